"""Checkpoints: what a killed solve needs to go on, saved durably beside the problem.

A checkpoint is a basis. For the forward method it also has the blocks' bounds and the spikes of
those spilled, from which their factors are made again without a pivot. For the barrier method it is
the iterate. Any basis and any interior point is a valid start, so a checkpoint can cost time but
never correctness.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from ooclp.control.kept_files import WRITE_FAILURES
from ooclp.control.monitor import Stopped
from ooclp.errors import OoclpWarning, SolveError
from ooclp_storage.store import Store, opened, read_attributes
from ooclp_storage.workspace import Workspace

DEFAULT_INTERVAL = 1.0  # seconds
TIMES_THE_COST = 30  # the least time between two saves, so that they take about 3% of it


class Stage(StrEnum):
    """The kind of state that a checkpoint holds."""

    SIMPLEX = "simplex"  # on the whole model
    FORWARD = "forward"
    BARRIER = "barrier"


Save = Callable[[Store], Stage]


@dataclass(frozen=True)
class CheckpointHeader:
    """What a checkpoint says of itself."""

    method: str
    stage: Stage
    identity: str
    is_user_numbered: bool  # format 1 numbers the model as it was solved
    wants_basis: bool  # of the barrier method


class Checkpoints:
    """Saves the running method's state when that is due, and opens the last checkpoint."""

    def __init__(self, workspace: Workspace, interval: float | None) -> None:
        self.workspace = workspace
        self.path: Path = workspace.folder / "checkpoint.h5"
        self.interval = DEFAULT_INTERVAL if interval is None else interval
        self.identity = ""  # of the model and its preparation
        self.method = ""  # that the solve has come to
        self._due = time.monotonic() + self.interval
        self._source: Save | None = None
        self._has_warned = False

    @contextmanager
    def watching(self, save: Save) -> Iterator[None]:
        """Inside, `save_if_due` may save; and a stop always does."""
        self._source = save if self.workspace.keeps_files else None
        try:
            yield
        except Stopped as stop:
            self.workspace.cache.pool.heartbeat = lambda: None
            try:
                self._write()
            except WRITE_FAILURES as error:
                start = "the last one" if self.path.exists() else "the start"
                raise SolveError(
                    f"stopped ({stop}), but cannot save a checkpoint: {error}; "
                    f"resuming will go on from {start}"
                ) from error
            raise
        finally:
            self._source = None

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """The solve goes on if this fails, and tries again when the next is due."""
        if self._source is None:
            return
        start = time.monotonic()
        try:
            self._write()
        except WRITE_FAILURES as error:
            if not self._has_warned:
                self._has_warned = True
                message = f"cannot save a checkpoint: {error}; the solve goes on"
                warnings.warn(message, OoclpWarning, stacklevel=2)
        now = time.monotonic()
        self._due = now + max(self.interval, TIMES_THE_COST * (now - start))

    def describe(self) -> CheckpointHeader:
        stored = read_attributes(self.path, "checkpoint")
        return CheckpointHeader(
            method=stored.get("method", ""),
            stage=Stage(stored["stage"]),
            identity=stored["identity"],
            is_user_numbered=bool(stored["format_version"] > 1),
            wants_basis=bool(stored.get("wants_basis", False)),
        )

    def reading(self) -> AbstractContextManager[Store]:
        return opened(self.path, "checkpoint", self.workspace.cache.budget, self.workspace.folder)

    def _write(self) -> None:
        if self._source is None:
            return
        with self.workspace.cache.uninterrupted(), self.workspace.store("checkpoint") as store:
            stage = self._source(store)
            store.attributes.update(identity=self.identity, method=self.method, stage=stage.value)
            store.seal()
