"""Checkpoints: what a killed solve needs to go on, saved durably beside the problem.

A checkpoint is a basis of the prepared model. For the forward method it also has the blocks' bounds
and the spikes of those spilled, from which their factors are made again without a pivot. Any basis
is a valid start, so a checkpoint can cost time but never correctness.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ooclp.errors import InputError
from ooclp.forward.plan import Progress
from ooclp.model.solution import Solution
from ooclp.simplex.monitor import Stopped
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.store import opened
from ooclp_storage.workspace import Workspace

DEFAULT_INTERVAL = 1.0  # seconds
TIMES_THE_COST = 30  # the least time between two saves, so that they take about 3% of it
PROGRESS_ARRAYS = ("period_start", "spike_counts", "spikes")

Snapshot = Callable[[], Progress | None]  # brings the solution's basis up to date


class Checkpoints:
    def __init__(self, workspace: Workspace, interval: float | None) -> None:
        self.workspace = workspace
        self.path: Path = workspace.folder / "checkpoint.h5"
        self.interval = DEFAULT_INTERVAL if interval is None else interval
        self.identity = ""  # of the model and its preparation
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
        pool = self.workspace.cache.pool
        heartbeat, pool.heartbeat = pool.heartbeat, lambda: None  # no stop may cut a save short
        try:
            self._write(solution, snapshot())
        finally:
            pool.heartbeat = heartbeat
        now = time.monotonic()
        self._due = now + max(self.interval, TIMES_THE_COST * (now - start))

    def load(self, solution: Solution) -> Progress | None:
        """Put the saved basis in the solution, and return the forward method's progress, if any."""
        with opened(self.path, "checkpoint", self.workspace.cache.budget) as store:
            if store.attributes["identity"] != self.identity:
                raise InputError(
                    f"{self.path} is of a solve with another presolve or order of periods: resume "
                    "with that solve's options, or start afresh"
                )
            for side, name in ((solution.columns, "column"), (solution.rows, "row")):
                side.place.transcribe(Bytes(store, f"{name}_status"))
            if store.attributes["stage"] != "forward":
                return None
            return Progress(*(Ints(store, name).read() for name in PROGRESS_ARRAYS))

    def _write(self, solution: Solution, progress: Progress | None) -> None:
        with self.workspace.store("checkpoint") as store:
            for side, name in ((solution.columns, "column"), (solution.rows, "row")):
                places = Bytes(store, f"{name}_status")
                places.page_out()
                places.assign(side.place)
            for name in PROGRESS_ARRAYS if progress else ():
                Ints(store, name).replace(getattr(progress, name))
            store.attributes["identity"] = self.identity
            store.attributes["stage"] = "forward" if progress else "simplex"
            store.seal()
