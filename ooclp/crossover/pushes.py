"""Megiddo's pushes, from a complementary point and any basis to an optimal basis.

Megiddo: "On finding primal- and dual-optimal bases".

A basis can have two faults, and each is pushed away in at most one pivot that keeps the point
optimal: a basic variable may have a reduced cost, and a nonbasic one may be off its bounds. The
simplex method then removes what rounding has left.

The longest primal pushes go first. Those that are blocked put a variable with much slack in the
basis, and the short ones then mostly pass without a pivot.

A dual push needs a row of the tableau, and a primal push a column. Of the other, which may be far
denser, it computes only what the exchange needs.
"""

import math
from math import log2
from typing import Final

from ooclp.control.monitor import Monitor
from ooclp.crossover.point import ComplementaryPoint
from ooclp.model.solution import BasisStatus
from ooclp.simplex.ranking import NOBODY
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau, Trust
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

INF: Final = math.inf
OCTAVES: Final = 64  # of a push's length, from the middle. Within one, variables keep their order
HARRIS_TOLERANCE: Final = 1e-9  # that a ratio test may use, to find a larger pivot
SMALLEST_PIVOT: Final = 1e-6
DOUBTFUL_PIVOT: Final = 1e-2  # below this, a pivot is judged by two whole solves


@compiled
class Pushes:
    """Pushes the reduced costs of basic variables to zero, and superbasic ones to a bound."""

    _point: ComplementaryPoint
    _state: State
    _tableau: Tableau
    _monitor: Monitor
    _value: Doubles  # the point's. During primal pushes, the state has those of the basic variables
    _octave: Bytes  # by variable: of its primal push, or zero if it needs none
    _blockers: Ints  # what the first pass of a ratio test leaves to the second

    def __init__(
        self, point: ComplementaryPoint, tableau: Tableau, monitor: Monitor, scratch: Store
    ) -> None:
        self._point = point
        self._state = point.state
        self._tableau = tableau
        self._monitor = monitor
        self._value = point.value
        self._octave = Bytes(scratch)
        self._blockers = Ints(scratch)

    @kernel
    @releasing_gil
    def push_duals(self) -> None:
        for position in range(self._state.m):
            if abs(self._state.dual[self._state.basic[position]]) > HARRIS_TOLERANCE:
                self._push_dual(position)
            else:  # no more than the ratio tests leave behind
                self._state.dual[self._state.basic[position]] = 0.0

    @kernel
    @releasing_gil
    def push_values(self) -> None:
        self._hand_over_values()
        octave = self._measure_pushes()
        while octave > 0:
            octave = self._push_octave(octave)
        self._take_back_values()

    @kernel
    def _measure_pushes(self) -> int:
        """Returns the highest octave."""
        highest = 0
        self._octave.reset(self._value.size, 0)
        for variable in range(self._value.size):
            if self._point.is_superbasic(variable):
                length = abs(self._state.nonbasic_value(variable) - self._value[variable])
                self._octave[variable] = int(max(1.0, min(OCTAVES / 2 + log2(length), OCTAVES)))
                highest = max(highest, self._octave[variable])
        return highest

    @kernel
    def _push_octave(self, octave: int) -> int:
        """Returns the next lower one that has any pushes, or zero."""
        following = 0
        for variable in range(self._value.size):
            if self._octave[variable] < octave:
                following = max(following, self._octave[variable])
            elif self._octave[variable] == octave and self._point.is_superbasic(variable):
                self._push_value(variable)
        return following

    @kernel
    def _hand_over_values(self) -> None:
        for position in range(self._state.m):
            variable = self._state.basic[position]
            self._state.basic_value[position] = self._value[variable]
            self._state.basic_lower[position] = self._state.lower[variable]
            self._state.basic_upper[position] = self._state.upper[variable]

    @kernel
    def _take_back_values(self) -> None:
        for position in range(self._state.m):
            self._value[self._state.basic[position]] = self._state.basic_value[position]

    @kernel
    def _push_dual(self, position: int) -> None:
        """Move y along this row of the tableau, until its variable or another loses its cost."""
        leaving = self._state.basic[position]
        excess = self._state.dual[leaving]
        self._tableau.compute_rho(position)
        self._tableau.compute_row()
        k = self._first_to_lose_cost(excess)
        if k == NOBODY:
            self._monitor.count_work(self._tableau.take_work())
            self._tableau.move_duals(excess)
            self._state.dual[leaving] = 0.0
            return
        entering, alpha = self._tableau.variables[k], self._tableau.alphas[k]
        step = excess * max(self._cost_left(k, excess), 0.0) / abs(alpha * excess)
        self._tableau.move_duals(step)
        self._state.dual[leaving] = excess - step
        self._state.dual[entering] = 0.0
        if abs(alpha) < DOUBTFUL_PIVOT:
            self._tableau.compute_column(entering)
        else:
            self._tableau.compute_pivot_of_column(entering, position)
        if not self._exchange(position, entering, alpha, excess < 0.0):
            self._state.refresh_factor()

    @inline
    def _cost_left(self, k: int, step: float) -> float:
        """How much of its reduced cost the row's k-th variable can lose to a step of this sign."""
        variable = self._tableau.variables[k]
        status = self._state.status[variable]
        if status == BasisStatus.ZERO or self._point.is_superbasic(variable):
            return 0.0
        if step * self._tableau.alphas[k] > 0.0:
            return self._state.dual[variable] if status == BasisStatus.LOWER else INF
        return -self._state.dual[variable] if status == BasisStatus.UPPER else INF

    @kernel
    def _first_to_lose_cost(self, step: float) -> int:
        """Harris's two passes. NOBODY if the whole step can be taken."""
        longest = abs(step)
        count = 0
        self._blockers.resize(max(self._blockers.size, self._tableau.variables.size))
        for k in range(self._tableau.variables.size):
            pivot = abs(self._tableau.alphas[k])
            if pivot > SMALLEST_PIVOT and self._cost_left(k, step) <= longest * pivot:
                left = max(self._cost_left(k, step), 0.0) + HARRIS_TOLERANCE
                longest = min(longest, left / pivot)
                self._blockers[count] = k
                count += 1
        if not longest < abs(step):
            return NOBODY
        best, largest = NOBODY, 0.0
        for blocker in range(count):
            k = self._blockers[blocker]
            pivot = abs(self._tableau.alphas[k])
            if pivot > largest and self._cost_left(k, step) <= longest * pivot:
                best, largest = k, pivot
        return best

    @kernel
    def _push_value(self, variable: int) -> None:
        """Move it to the bound that its status names, unless a basic variable gets to one first."""
        bound = self._state.nonbasic_value(variable)
        step = bound - self._value[variable]
        self._tableau.compute_column(variable)
        position = self._first_to_meet_bound(step)
        if position == NOBODY:
            self._monitor.count_work(self._tableau.take_work())
            self._move_values(step)
            self._value[variable] = bound
            return
        pivot = self._tableau.column.values[position]
        move = step * max(self._slack_left(position, step), 0.0) / abs(pivot * step)
        self._move_values(move)
        self._value[variable] += move
        if abs(pivot) < DOUBTFUL_PIVOT:
            self._tableau.compute_rho(position)
            alpha = self._state.basis.dot(variable, self._tableau.rho.values)
        else:
            alpha = self._tableau.compute_pivot_of_row(variable, position)
        if not self._exchange(position, variable, alpha, step * alpha < 0.0):
            self._take_back_values()
            self._state.refresh_factor()
            self._hand_over_values()

    @kernel
    def _move_values(self, step: float) -> None:
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            self._state.basic_value[position] -= step * self._tableau.column.values[position]

    @inline
    def _slack_left(self, position: int, step: float) -> float:
        if step * self._tableau.column.values[position] > 0.0:
            return self._state.basic_value[position] - self._state.basic_lower[position]
        return self._state.basic_upper[position] - self._state.basic_value[position]

    @kernel
    def _first_to_meet_bound(self, step: float) -> int:
        """Harris's two passes. Variables far from both bounds are passed over at once."""
        longest = abs(step)
        count = 0
        self._blockers.resize(max(self._blockers.size, self._tableau.column.count))
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            pivot = abs(self._tableau.column.values[position])
            if -self._state.primal_excess(position) <= longest * pivot and pivot > SMALLEST_PIVOT:
                left = max(self._slack_left(position, step), 0.0) + HARRIS_TOLERANCE
                longest = min(longest, left / pivot)
                self._blockers[count] = position
                count += 1
        if not longest < abs(step):
            return NOBODY
        best, largest = NOBODY, 0.0
        for blocker in range(count):
            position = self._blockers[blocker]
            pivot = abs(self._tableau.column.values[position])
            if pivot > largest and self._slack_left(position, step) <= longest * pivot:
                best, largest = position, pivot
        return best

    @kernel
    def _exchange(self, position: int, entering: int, alpha: float, to_upper: bool) -> bool:
        """Whether the factors will still do. A pivot in doubt is left out, to be made up later."""
        if self._tableau.judge_pivot(position, alpha) != Trust.SOUND:
            return False
        self._monitor.count_iteration(self._tableau.take_work())
        leaving = self._state.basic[position]
        value = self._value[entering]
        self._state.exchange(position, entering, value, to_upper, self._tableau.column)
        self._value[leaving] = self._state.nonbasic_value(leaving)
        return not self._state.needs_refactoring()
