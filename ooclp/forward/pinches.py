"""Pinch blocks of the simplex tableau, and the planning horizon that they give.

Give each row and column of the tableau B⁻¹N the period of its variable. The *reach* of period t is
the earliest period that shares a nonzero with a row or column of period t or later; Aronson, Morton
and Thompson call its two parts IHMIN and JHMIN. Where the reach of t lies past the start of the
current block, the tableau falls into two extended blocks, which overlap only in the periods from
the reach up to t: their *pinch block*. A pivot beyond it cannot change what lies before it, so each
pinch block shields the first decisions from the end of the horizon by one pivot more.

The tableau is never formed. One solve with a random mix of a period's columns, and one with a mix
of its rows, have the patterns of them all.
"""

from typing import Final

from ooclp.factor.vector import SparseVector
from ooclp.model.jitter import jitter
from ooclp.model.solution import BasisStatus
from ooclp.model.structure.periods import Periods
from ooclp.simplex.engine import Simplex
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

SMALLEST_ENTRY: Final = 1e-9


@compiled
class Pinches:
    """Finds the pinch blocks in the tableau of a window that has just been solved."""

    starts: Ints  # the first period of each pinch block
    _state: State
    _tableau: Tableau
    _mix: SparseVector
    _position: Ints  # by variable, for the basic ones
    _reach: Ints
    _carried: int

    def __init__(self, simplex: Simplex, scratch: Store) -> None:
        self._state = simplex.state
        self._tableau = simplex.tableau
        self.starts = Ints(scratch)
        self._position = Ints(scratch)
        self._reach = Ints(scratch)
        self._mix = SparseVector(scratch)

    def planning_horizon(self, periods: Periods, count: int, pinches: int, carried: int = 0) -> int:
        """The number of periods that lie before at least this many pinch blocks.

        The simplex has just solved the first `count` periods, with `carried` columns before them.
        """
        self._carried = carried
        self._find(periods, count)
        return self.starts[self.starts.size - pinches] if self.starts.size >= pinches else 0

    @kernel
    def _find(self, periods: Periods, count: int) -> None:
        self._mix.reset(self._state.m)
        self._position.resize(self._state.status.size)
        for position in range(self._state.m):
            self._position[self._state.basic[position]] = position
        self._reach.resize(count)
        reach = count
        for period in range(count - 1, -1, -1):
            reach = min(reach, self._reach_of(periods, period))
            self._reach[period] = reach
        self.starts.resize(0)
        block_start = 0
        for period in range(1, count):
            if self._reach[period] > block_start:
                self.starts.append(self._reach[period])
                block_start = period

    @kernel
    def _reach_of(self, periods: Periods, period: int) -> int:
        self._mix.clear()
        self._tableau.rho.clear()
        for column in range(periods.column_start[period], periods.column_start[period + 1]):
            self._mix_in(self._carried + column)
        for row in range(periods.row_start[period], periods.row_start[period + 1]):
            self._mix_in(self._state.n + row)
        self._state.factor.ftran(self._mix, False)
        self._state.factor.btran(self._tableau.rho, False)
        self._tableau.compute_row()
        reach = period
        for k in range(self._mix.count):
            position = self._mix.nonzeros[k]
            if abs(self._mix.values[position]) > SMALLEST_ENTRY:
                reach = min(reach, self._period_of(periods, self._state.basic[position]))
        for k in range(self._tableau.variables.size):
            if abs(self._tableau.alphas[k]) > SMALLEST_ENTRY:
                reach = min(reach, self._period_of(periods, self._tableau.variables[k]))
        return reach

    @kernel
    def _mix_in(self, variable: int) -> None:
        if self._state.status[variable] == BasisStatus.BASIC:
            self._tableau.rho.put(self._position[variable], 1.0 + jitter(variable))
        elif self._state.status[variable] != BasisStatus.FIXED:
            self._state.basis.add_column(variable, 1.0 + jitter(variable), self._mix)

    @kernel
    def _period_of(self, periods: Periods, variable: int) -> int:
        if variable >= self._state.n:
            return periods.of_row(variable - self._state.n)
        return periods.of_variable(variable - self._carried)
