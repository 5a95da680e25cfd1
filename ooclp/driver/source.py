"""Where a model comes from: a file, or the caller's own objects."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ooclp.formats.output import COMPRESSIONS
from ooclp.formats.reading import read_model
from ooclp.model.named import NamedModel
from ooclp_storage.sizes import GB
from ooclp_storage.workspace import Workspace

UNKNOWN_BYTES = 4 * GB  # an iterator or a pipe does not tell


@dataclass(frozen=True)
class HeldModel:
    """A model that the caller holds, with the way to copy it into paged arrays."""

    copy_into: Callable[[NamedModel, Workspace, Callable[[], None]], None]  # called as in `load`
    data_bytes: int = UNKNOWN_BYTES


Source = Path | HeldModel


def guess_data_bytes(source: Source) -> int:
    """Roughly what the work files will hold."""
    if isinstance(source, HeldModel):
        return source.data_bytes
    try:
        if source.is_file():
            is_compressed = source.suffix.lower() in (*COMPRESSIONS, ".zip")
            return source.stat().st_size * (20 if is_compressed else 3)
    except OSError:
        pass  # the reader will say what is wrong
    return UNKNOWN_BYTES


def load(
    source: Source,
    target: NamedModel,
    maximize: bool | None,
    workspace: Workspace,
    heartbeat: Callable[[], None],
) -> None:
    """`heartbeat` is called now and then."""
    if isinstance(source, HeldModel):
        source.copy_into(target, workspace, heartbeat)
    else:
        with workspace.store() as scratch:
            read_model(source, target, scratch, heartbeat)
    if maximize is not None:
        target.model.maximize = maximize
    target.record_attributes()
