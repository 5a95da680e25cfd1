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

from ooclp import memory
from ooclp.control.tolerances import DEFAULT_TOLERANCE, Tolerances
from ooclp.errors import InputError, SolveError
from ooclp.forward.pinches import Pinches
from ooclp.forward.window import leashed
from ooclp.model.model import Model
from ooclp.model.periods import Periods
from ooclp.model.proof import Proof
from ooclp.model.scaling import Scaling
from ooclp.model.solution import Solution, Verdict
from ooclp.options import Options, check_count, size_in_bytes
from ooclp.simplex.engine import Simplex
from ooclp.simplex.monitor import Monitor
from ooclp.simplex.recipe import Recipe
from ooclp.staircase import (
    Period,
    Staircase,
    append_period,
    checked_periods,
    held_bytes,
    linked_activity,
)
from ooclp_storage import system
from ooclp_storage.errors import BudgetError
from ooclp_storage.store import Store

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
    limit, before = size_in_bytes(memory_limit), system.resident_bytes()
    options = Options(memory_limit=limit, resident_before=before)
    return _stream(model, options, pinches, lookahead)


def _stream(model: Staircase, options: Options, pinches: int, lookahead: int) -> Iterator[Decision]:
    with memory.open_workspace(options, 0) as workspace, memory.own_errors(workspace, options):
        budget = workspace.cache.budget
        room = int(PERIOD_SHARE * budget.free)
        budget.grant(room, "the periods in view")
        window = _Window(model, workspace.store(), workspace.store(), workspace.store())
        source = checked_periods(model)
        while True:
            ended = not window.draw(source, room, lookahead)
            if not window.run:
                return
            window.solve(cut_off=not ended)
            count = len(window.run)
            settled = min(
                window.finder.planning_horizon(window.periods, count, pinches), count - lookahead
            )
            if ended:
                settled = count
            elif window.is_full(room, lookahead) and settled <= 0:
                if count <= lookahead + model.lag:
                    needed = 2 * room / count * (lookahead + model.lag + 1) / PERIOD_SHARE
                    raise BudgetError(budget.limit + int(needed), "the periods of the look-ahead")
                settled = max((count - lookahead) // 4, 1)
            yield from window.settle(max(settled, 0))


class _Window:
    def __init__(self, staircase: Staircase, plain: Store, scaled: Store, engine: Store) -> None:
        self.lag = staircase.lag
        self.run: deque[Period] = deque()
        self.first = 0  # the number of the run's first period
        self.earlier: deque[NDArray[np.float64]] = deque(maxlen=self.lag)  # x, the latest first
        self.model, self.periods, self.solution = (
            Model(plain),
            Periods(plain),
            Solution(plain, plain),
        )
        self.model.maximize = staircase.maximize
        self.proof = Proof(self.model, self.solution, DEFAULT_TOLERANCE, plain)
        self.scaling, self.scaled = Scaling(scaled), Model(scaled)
        self.scaled.matrix.start, self.scaled.matrix.index = (
            self.model.matrix.start,
            self.model.matrix.index,
        )
        self.simplex = Simplex(self.scaled, Recipe(), Monitor(), engine, engine)
        self.simplex.state.set_tolerance(Tolerances().window)
        self.finder = Pinches(self.simplex, engine)
        self._bytes = 0
        self._dropped = (0, 0)  # rows and columns settled since the last solve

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
        self.simplex.read_basis(self.solution)
        verdict = self._solve_scaled()
        if verdict == Verdict.UNBOUNDED and cut_off:
            self._leash()
            verdict = self._solve_scaled()
        self.simplex.write_basis(self.solution)
        self.simplex.write_solution(verdict, self.solution)
        self.scaling.undo(self.solution)
        where = f"periods {self.first} to {self.first + len(self.run) - 1}"
        if verdict == Verdict.UNDECIDED or not self.proof.confirms(verdict):
            raise SolveError(f"numerical trouble in {where}: no answer passed the check")
        if verdict != Verdict.OPTIMAL:
            given = (
                " after the decisions so far; a longer look-ahead may help" if self.first else ""
            )
            raise SolveError(f"{where} are {verdict.name.lower()}{given}")

    def settle(self, count: int) -> Iterator[Decision]:
        seen, starts = self.first + len(self.run), self.finder.starts.read()
        rows, columns = self.periods.row_start.read(), self.periods.column_start.read()
        fixed = self._fixed_activities()
        for t in range(count):
            x = self.solution.columns.value.read(columns[t], columns[t + 1])
            activities = self.solution.rows.value.read(rows[t], rows[t + 1])
            self._bytes -= held_bytes(self.run.popleft())
            self.earlier.appendleft(x.copy())
            self.first += 1
            activities += fixed[t] if t < len(fixed) else 0
            yield Decision(self.first - 1, x, activities, seen, int((starts > t).sum()))
        self._dropped = (rows[count], columns[count])

    def _fixed_activities(self) -> list[NDArray[np.float64]]:
        """What the settled decisions add to the rows of the first periods."""
        reached = enumerate(islice(self.run, self.lag))
        return [linked_activity(period, self.earlier, t + 1) for t, period in reached]

    def _build(self) -> None:
        self.model.clear()
        self.periods.forget()
        run = list(self.run)
        for t in range(len(run)):
            append_period(run[t : t + self.lag + 1], self.model, self.periods)
        fixed = np.concatenate(self._fixed_activities())
        for bound in (self.model.rows.lower, self.model.rows.upper):
            bound.write(0, bound.read(0, len(fixed)) - fixed)
        if self.model.rows.first_crossed() >= 0 or self.model.columns.first_crossed() >= 0:
            raise SolveError(
                f"a lower bound lies above its upper bound, from period {self.first} on"
            )
        sides = (self.solution.rows, self.solution.columns)
        kept = [side.place.read(start) for side, start in zip(sides, self._dropped, strict=True)]
        self.solution.reset(self.model)
        for side, places in zip(sides, kept, strict=True):
            side.place.write(0, places)

    def _solve_scaled(self) -> Verdict:
        self.scaling.fit(self.model)
        self.scaling.apply(self.model, self.scaled)
        return self.simplex.solve()

    def _leash(self) -> None:
        """Bound the last periods' columns, whose later entries are not yet in view."""
        first, bounds = (
            self.periods.column_start[max(len(self.run) - self.lag, 0)],
            self.model.columns,
        )
        lower, upper = leashed(bounds.lower.read(first), bounds.upper.read(first))
        bounds.lower.write(first, lower)
        bounds.upper.write(first, upper)
