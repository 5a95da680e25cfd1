"""`ooclp.stream`: decisions from a horizon that may never end.

A window of periods is solved with the decisions so far held fixed. The periods that enough pinch
blocks shield from its end are settled, handed out and forgotten. The decisions are feasible, but
an endless horizon has no optimum to prove: they are a heuristic.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ooclp.api.staircase import (
    Period,
    Staircase,
    append_period,
    checked_periods,
    held_bytes,
    linked_activity,
)
from ooclp.control.options import Options, check_count, size_in_bytes
from ooclp.driver import memory
from ooclp.errors import InputError, SolveError
from ooclp.forward.rolling import RollingWindow
from ooclp.model.solution import Verdict
from ooclp_storage import system
from ooclp_storage.errors import BudgetError

FEWEST_NEW_PERIODS = 8
LONGEST_WINDOW = 4096  # periods, beyond the look-ahead
PERIOD_SHARE = 0.4  # of the budget, for the periods in the window


@dataclass(frozen=True)
class Decision:
    """The settled values of one period, counted from 0."""

    period: int
    x: NDArray[np.float64]
    row_activities: NDArray[np.float64]
    forecast_horizon: int  # the number of periods that had been seen
    pinches: int  # that shield it. Fewer than asked for: the periods or the memory ran out.


def stream(
    model: Staircase, *, pinches: int = 3, lookahead: int = 0, memory_limit: str | int | None = None
) -> Iterator[Decision]:
    """Yield each period's decision once it has settled, in constant memory.

    Args:
        model: The periods. They are drawn only as far ahead as is needed.
        pinches: The pinch blocks that must follow a period.
        lookahead: The fewest periods that must follow it, whatever the pinch blocks say.
        memory_limit: As for `solve`.

    Raises:
        InputError: A period or an option cannot be used.
        SolveError: The periods in view are infeasible after the decisions so far, or unbounded.
    """
    if not isinstance(model, Staircase):
        raise InputError(f"the model must be a Staircase, not {type(model).__name__}")
    check_count("look-ahead", lookahead, Integral)
    check_count("number of pinches", pinches, Integral, 1)
    limit = size_in_bytes(memory_limit)
    before = system.resident_bytes()
    options = Options(memory_limit=limit, resident_before=before)
    return _stream(model, options, pinches, lookahead)


def _stream(model: Staircase, options: Options, pinches: int, lookahead: int) -> Iterator[Decision]:
    with memory.open_workspace(options, 0) as workspace, memory.own_errors(workspace, options):
        budget = workspace.cache.budget
        room = int(PERIOD_SHARE * budget.free)
        budget.grant(room, "the periods in view")
        view = _PeriodsInView(model.lag, RollingWindow(workspace, model.maximize))
        source = checked_periods(model)
        while True:
            ended = not view.draw(source, room, lookahead)
            if not view.run:
                return
            view.solve(cut_off=not ended)
            count = len(view.run)
            settled = min(view.planning_horizon(pinches), count - lookahead)
            if ended:
                settled = count
            elif view.is_full(room, lookahead) and settled <= 0:
                if count <= lookahead + model.lag:
                    needed = 2 * room / count * (lookahead + model.lag + 1) / PERIOD_SHARE
                    raise BudgetError(budget.limit + int(needed), "the periods of the look-ahead")
                settled = max((count - lookahead) // 4, 1)
            yield from view.settle(max(settled, 0))


class _PeriodsInView:
    """The caller's periods drawn and not yet settled, and what earlier ones add to them."""

    def __init__(self, lag: int, window: RollingWindow) -> None:
        self.lag = lag
        self.window = window
        self.run: deque[Period] = deque()
        self.first = 0  # the number of the run's first period
        self.earlier: deque[NDArray[np.float64]] = deque(maxlen=self.lag)  # x, the latest first
        self._bytes = 0

    def is_full(self, room: int, lookahead: int) -> bool:
        return self._bytes >= room or len(self.run) >= lookahead + LONGEST_WINDOW

    def draw(self, source: Iterator[Period], room: int, lookahead: int) -> bool:
        """Lengthen the run by half. False if the periods have run out."""
        for _ in range(max(len(self.run) // 2, lookahead - len(self.run), FEWEST_NEW_PERIODS)):
            if self.is_full(room, lookahead):
                break
            if (period := next(source, None)) is None:
                return False
            self.run.append(period)
            self._bytes += held_bytes(period)
        return True

    def solve(self, cut_off: bool) -> None:
        self._build()
        verdict = self.window.solve(self.lag if cut_off else 0)
        where = f"periods {self.first} to {self.first + len(self.run) - 1}"
        if verdict == Verdict.UNDECIDED:
            raise SolveError(f"numerical trouble in {where}: no answer passed the check")
        if verdict != Verdict.OPTIMAL:
            message = f"{where} are {verdict.name.lower()}"
            if self.first > 0:
                message += " after the decisions so far; a longer look-ahead may help"
            raise SolveError(message)

    def planning_horizon(self, pinches: int) -> int:
        return self.window.pinches.planning_horizon(self.window.periods, len(self.run), pinches)

    def settle(self, count: int) -> Iterator[Decision]:
        seen = self.first + len(self.run)
        starts = self.window.pinches.starts.read()
        periods, solution = self.window.periods, self.window.solution
        rows, columns = periods.row_start.read(), periods.column_start.read()
        fixed = self._fixed_activities()
        for t in range(count):
            x = solution.columns.value.read(columns[t], columns[t + 1])
            activities = solution.rows.value.read(rows[t], rows[t + 1])
            self._bytes -= held_bytes(self.run.popleft())
            self.earlier.appendleft(x.copy())
            self.first += 1
            activities += fixed[t] if t < len(fixed) else 0
            yield Decision(self.first - 1, x, activities, seen, int((starts > t).sum()))
        self.window.drop(count)

    def _fixed_activities(self) -> list[NDArray[np.float64]]:
        """What the settled decisions add to the rows of the first periods."""
        reached = enumerate(islice(self.run, self.lag))
        return [linked_activity(period, self.earlier, t + 1) for t, period in reached]

    def _build(self) -> None:
        model, periods = self.window.model, self.window.periods
        model.clear()
        periods.forget()
        run = list(self.run)
        for t in range(len(run)):
            append_period(run[t : t + self.lag + 1], model, periods)
        fixed = np.concatenate(self._fixed_activities())
        for bound in (model.rows.lower, model.rows.upper):
            bound.write(0, bound.read(0, len(fixed)) - fixed)
        if model.rows.first_crossed() >= 0 or model.columns.first_crossed() >= 0:
            raise SolveError(
                f"a lower bound lies above its upper bound, from period {self.first} on"
            )
