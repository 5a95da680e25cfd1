"""Checkpoints: what a killed solve needs to go on, saved durably beside the problem.

A checkpoint is a basis of the prepared model. For the forward method it also has the blocks' bounds
and the spikes of those spilled, from which their factors are made again without a pivot. For the
barrier method it has the iterate. Any basis and any interior point is a valid start, so a
checkpoint can cost time but never correctness.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from ooclp.errors import InputError
from ooclp.model.solution import Solution
from ooclp.simplex.monitor import Stopped
from ooclp_storage.arrays import Bytes
from ooclp_storage.store import Store, opened
from ooclp_storage.workspace import Workspace

DEFAULT_INTERVAL = 1.0  # seconds
TIMES_THE_COST = 30  # the least time between two saves, so that they take about 3% of it


class Stage(Protocol):
    """What a method adds to the basis."""

    @property
    def stage(self) -> str: ...

    def save(self, store: Store) -> None: ...


Snapshot = Callable[[], Stage | None]  # brings the solution's basis up to date


class Checkpoints:
    def __init__(self, workspace: Workspace, interval: float | None) -> None:
        self.workspace = workspace
        self.path: Path = workspace.folder / "checkpoint.h5"
        self.interval = DEFAULT_INTERVAL if interval is None else interval
        self.identity = ""  # of the model and its preparation
        self.method = ""  # that the solve has come to
        self._due = time.monotonic() + self.interval
        self._source: tuple[Solution, Snapshot] | None = None

    @contextmanager
    def watching(self, solution: Solution, snapshot: Snapshot) -> Iterator[None]:
        """Inside, `save_if_due` may save; and a stop always does."""
        self._source = (solution, snapshot) if self.workspace.keeps_files else None
        try:
            yield
        except Stopped:
            self.workspace.cache.pool.heartbeat = lambda: None
            self.save()
            raise
        finally:
            self._source = None

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if self._source is None:
            return
        start, (solution, snapshot) = time.monotonic(), self._source
        with self.workspace.cache.uninterrupted():
            self._write(solution, snapshot())
        now = time.monotonic()
        self._due = now + max(self.interval, TIMES_THE_COST * (now - start))

    @contextmanager
    def reading(self) -> Iterator[Store]:
        with opened(self.path, "checkpoint", self.workspace.cache.budget) as store:
            if store.attributes["identity"] != self.identity:
                raise InputError(
                    f"{self.path} is of a solve with another presolve or order of periods: resume "
                    "with that solve's options, or start afresh"
                )
            yield store

    def load_basis(self, solution: Solution) -> tuple[str, str]:
        """Put the saved basis in the solution. Returns the method that saved it, and its stage."""
        with self.reading() as store:
            for side, name in ((solution.columns, "column"), (solution.rows, "row")):
                side.place.transcribe(Bytes(store, f"{name}_status"))
            return store.attributes.get("method", ""), store.attributes["stage"]

    def _write(self, solution: Solution, stage: Stage | None) -> None:
        with self.workspace.store("checkpoint") as store:
            for side, name in ((solution.columns, "column"), (solution.rows, "row")):
                store.add_copy(side.place, f"{name}_status")
            if stage:
                stage.save(store)
            store.attributes.update(identity=self.identity, method=self.method)
            store.attributes["stage"] = stage.stage if stage else "simplex"
            store.seal()
