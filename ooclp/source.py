"""Where a model comes from: a file, arrays, or an iterator of periods."""

import os
from collections.abc import Callable
from pathlib import Path

from ooclp.errors import InputError
from ooclp.formats.output import COMPRESSIONS
from ooclp.formats.reading import read_model
from ooclp.model.named import NamedModel
from ooclp.problem import Problem, store_problem
from ooclp.staircase import Staircase, store_staircase
from ooclp_storage.sizes import GB
from ooclp_storage.workspace import Workspace

Source = Path | Problem | Staircase


def source_of(model: object) -> Source:
    if isinstance(model, Problem | Staircase):
        return model
    if isinstance(model, str | os.PathLike):
        return Path(model)
    kind = type(model).__name__
    raise InputError(f"the model must be a path, a Problem or a Staircase, not {kind}")


def guess_data_bytes(source: Source) -> int:
    """Roughly what the work files will hold."""
    if isinstance(source, Problem):
        return 24 * source.matrix.nnz + 128 * sum(source.matrix.shape)
    try:
        if isinstance(source, Path) and source.is_file():
            is_compressed = source.suffix.lower() in (*COMPRESSIONS, ".zip")
            return source.stat().st_size * (20 if is_compressed else 3)
    except OSError:
        pass  # the reader will say what is wrong
    return 4 * GB  # an iterator or a pipe does not tell


def load(
    source: Source,
    target: NamedModel,
    maximize: bool | None,
    workspace: Workspace,
    tick: Callable[[], None],
) -> None:
    """`tick` is called now and then."""
    if isinstance(source, Problem):
        store_problem(source, target)
    elif isinstance(source, Staircase):
        target.periods = store_staircase(source, target, workspace.store(), tick)
    else:
        with workspace.store() as scratch:
            read_model(source, target, scratch, tick)
    if maximize is not None:
        target.model.maximize = maximize
    target.record_attributes()
