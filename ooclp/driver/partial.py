"""Partial solutions: what a solve has to offer before its answer is in, in the user's terms.

The forward method adds periods as its window moves. The barrier method offers its best point, as
one period that has all rows and columns. Neither is an answer, so they have two files of their own.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ooclp.control.kept_files import WRITE_FAILURES, if_possible
from ooclp.control.monitor import Stopped
from ooclp.driver.outcome import Report
from ooclp.driver.task import Task
from ooclp.driver.work_folder import PARTIAL_FILES, PartialFile
from ooclp.errors import OoclpWarning
from ooclp.model.solution import Verdict
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.errors import StorageError
from ooclp_storage.store import read_attributes
from ooclp_storage.workspace import Workspace

if TYPE_CHECKING:  # these load h5py and kernels, which a solve without a work folder may not need
    from ooclp.forward.provisional import Listener
    from ooclp.presolve.by_period import PeriodPostsolve
    from ooclp_storage.live import LiveVector

PARTIAL_SOLUTION = "the partial solution"


@contextmanager
def until_the_answer(workspace: Workspace, report: Report) -> Iterator[None]:
    """An answer outdates the partial solution. Any other ending reports the periods that it has."""
    try:
        yield
    except BaseException:
        report.partial_periods = held_periods(workspace.folder) if workspace.keeps_files else 0
        raise
    for path in (file.path(workspace.folder) for file in PARTIAL_FILES):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            warnings.warn(f"cannot remove {path}: {error.strerror}", OoclpWarning, stacklevel=2)


def held_periods(folder: Path, method: str | None = None) -> int:
    """Those that both files have, if they are of one method, or of this one."""
    from ooclp_storage.live import read_progress

    paths = [file.path(folder) for file in PARTIAL_FILES]
    with suppress(StorageError):
        primal, dual = (read_attributes(path).get("method") for path in paths)
        if primal == dual and method in (None, primal):
            return min(read_progress(path).pieces for path in paths)
    return 0


@contextmanager
def keeping_periods(task: Task) -> Iterator[Listener | None]:
    """For a forward pass. None, unless the user keeps files."""
    with closing(_PeriodWriter(task)) as writer:
        try:
            yield writer.write if task.workspace.keeps_files else None
        except Stopped:
            writer.sync()
            raise


def keep_point(task: Task) -> None:
    """The interior point that is in the solution, with the errors that the final check finds."""
    figures = task.measure_point()
    if not np.isfinite(list(figures.values())).all():
        return
    vectors = (task.answer.columns.value, task.answer.rows.dual)
    cache, folder = task.workspace.cache, task.workspace.folder
    with cache.sparing(), cache.uninterrupted(), task.workspace.store() as scratch:
        outdated = [file.path(folder) for file in PARTIAL_FILES[1:]]
        for file, values in zip(PARTIAL_FILES, vectors, strict=True):
            start, number = Ints(scratch), Ints(scratch)
            start.replace([0, values.size])
            for span in values.spans():
                number.extend(np.arange(*span))
            attributes = figures | {"method": "barrier"}
            _publish(task, file, (start, number, values), 1, attributes, outdated).close()
            outdated = []


class _PeriodWriter:
    """Writes the periods of a forward pass. After a failure, the files stay as they are."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._resources = ExitStack()
        self._postsolve: PeriodPostsolve | None = None
        self._vectors: list[LiveVector] = []
        self._has_failed = False

    def write(self, periods: range) -> None:
        if self._has_failed:
            return
        with if_possible(PARTIAL_SOLUTION), self._task.workspace.cache.sparing():
            try:
                self._write(periods)
            except WRITE_FAILURES:
                self._has_failed = True
                self.close()
                raise

    def sync(self) -> None:
        with if_possible(PARTIAL_SOLUTION):
            for vector in self._vectors:
                vector.sync()

    def close(self) -> None:
        self._close_files()
        self._resources.close()

    def _write(self, periods: range) -> None:
        task = self._task
        self._postsolve = postsolve = self._postsolve or self._arrange()
        postsolve.restore(task.solution, periods.start, periods.stop)
        is_whole_horizon = len(periods) == postsolve.rows.start.size - 1
        with task.workspace.cache.uninterrupted():
            if self._vectors and not is_whole_horizon:
                for vector in self._vectors:
                    vector.write(periods)
                return
            self._close_files()  # they stay in the folder until the new ones take their place
            for file, lines in zip(PARTIAL_FILES, (postsolve.columns, postsolve.rows), strict=True):
                arrays = (lines.start, lines.number, lines.value)
                vector = _publish(task, file, arrays, periods.stop, {"method": "forward"}, [])
                self._vectors.append(vector)

    def _arrange(self) -> PeriodPostsolve:
        from ooclp.presolve.by_period import PeriodPostsolve

        task, prepared = self._task, self._task.prepared
        assert prepared.periods is not None
        store = self._resources.enter_context(task.workspace.store())
        postsolve = PeriodPostsolve(prepared.named.model, task.scaling, store)
        prepared.restore(Verdict.UNDECIDED)  # for the values of the columns that were dropped
        with task.user_numbering() as (user, scratch):
            numberings = user.rows.numbering, user.columns.numbering
            postsolve.arrange(prepared.periods, *numberings, task.answer.columns.value, scratch)
        return postsolve

    def _close_files(self) -> None:
        while self._vectors:
            self._vectors.pop().close()


def _publish(
    task: Task,
    file: PartialFile,
    arrays: tuple[Ints, Ints, Doubles],
    periods: int,
    attributes: dict[str, Any],
    outdated: list[Path],
) -> LiveVector:
    """Put a new file with the first periods in the old one's place. The caller may add more."""
    from ooclp_storage.live import LiveVector

    start, number, values = arrays
    with task.workspace.store(file.name) as store, ExitStack() as on_failure:
        vector = LiveVector(store.file(), file.values, values, start)
        on_failure.callback(vector.close)
        vector.begin(periods)
        store.add_copy(start, "period_start")
        store.add_copy(number, file.numbers)
        fingerprint = task.prepared.named.store.attributes["fingerprint"]
        store.attributes.update(
            attributes, status="provisional", horizon=start.size - 1, fingerprint=fingerprint
        )
        store.seal(outdated)
        on_failure.pop_all()
    return vector
