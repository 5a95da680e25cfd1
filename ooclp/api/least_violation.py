"""`Result.least_violation`: the smallest total change of bounds that makes a model feasible."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

from ooclp.api.vectors import SolveHandle
from ooclp.control.deadline import monitoring
from ooclp.control.monitor import Stopped
from ooclp.control.wording import counted
from ooclp.errors import SolveError
from ooclp.formats.output import check_writable
from ooclp.formats.table import as_text, check_table_ending, csv_table
from ooclp.model.named import NamedModel

HEADER = ("kind", "name", "side", "bound", "change")

log = logging.getLogger("ooclp")


class OutOfTime(SolveError):
    """The time limit came before the least violation was found."""


class Violation(NamedTuple):
    """One bound, and what must be added to it."""

    kind: str  # "row", or "column" if its own bounds cross
    number: int  # in the model, from 0
    name: str
    side: str  # "lower" or "upper"
    bound: float
    change: float  # negative for a lower bound


class LeastViolation:
    """Changes of bounds with the least `total` size. Iterate over it for them, largest first.

    It stays behind the page cache, and can be used until its result is closed.
    """

    def __init__(self, named: NamedModel, handle: SolveHandle, time_limit: float | None) -> None:
        from ooclp.driver.least_violation import find_least_violation

        self._named = named
        self._handle = handle
        with handle.working() as workspace:
            store = workspace.store()
            try:
                with monitoring(workspace.cache, time_limit) as monitor:
                    monitor.heartbeat()
                    self._violations = find_least_violation(
                        named, handle.options, monitor, workspace, store
                    )
            except BaseException as error:
                store.close()
                if isinstance(error, Stopped):
                    raise OutOfTime("the time limit came before the least violation") from None
                raise
        self.total: float = self._violations.total
        self._count: int = self._violations.bound.size
        log.info("the least violation is %s", self._describe())

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Violation]:
        model = self._named.model
        self._handle.check()
        for code, amount in self._violations.largest_first():
            variable, is_upper = divmod(code, 2)
            if variable < model.row_count:
                kind, number, bounds = "row", variable, model.rows
            else:
                kind, number, bounds = "column", variable - model.row_count, model.columns
            name = self._named.spelled(kind, number)
            if is_upper:
                yield Violation(kind, number, name, "upper", bounds.upper[number], amount)
            else:
                yield Violation(kind, number, name, "lower", bounds.lower[number], -amount)
            self._handle.check()

    def __repr__(self) -> str:
        return f"<LeastViolation: {self._describe()}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a least violation cannot be pickled: take its result, or a list of it")

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the changes as a .csv table, largest first."""
        check_violation_path(Path(path))
        with self._handle.working(), csv_table(Path(path), HEADER) as table:
            for each in self:
                table.writerow((each.kind, as_text(each.name), each.side, each.bound, each.change))

    def _describe(self) -> str:
        return f"{self.total:.9g}, in {counted(len(self), 'bound')}"


def check_violation_path(path: Path) -> None:
    check_table_ending(path, "violations")
    check_writable(path)
