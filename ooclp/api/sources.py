"""The models that `solve` takes, as the driver reads them."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ooclp.api.problem import Problem, store_problem
from ooclp.api.staircase import Staircase, store_staircase
from ooclp.driver.source import HeldModel, Source
from ooclp.errors import InputError
from ooclp.model.named import NamedModel
from ooclp_storage.workspace import Workspace


def source_of(model: object) -> Source:
    if isinstance(model, HeldModel):  # an adapter's
        return model
    if isinstance(model, Problem):
        data_bytes = 24 * model.matrix.nnz + 128 * sum(model.matrix.shape)
        return HeldModel(lambda target, *_: store_problem(model, target), data_bytes)
    if isinstance(model, Staircase):
        return HeldModel(partial(_store_with_periods, model))
    if isinstance(model, str | os.PathLike):
        return Path(model)
    kind = type(model).__name__
    raise InputError(f"the model must be a path, a Problem or a Staircase, not {kind}")


def _store_with_periods(
    staircase: Staircase, target: NamedModel, workspace: Workspace, heartbeat: Callable[[], None]
) -> None:
    target.periods = store_staircase(staircase, target, workspace.store(), heartbeat)
