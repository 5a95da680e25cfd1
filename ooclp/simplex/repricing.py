"""The papers' pricing rules, which compute the prices y anew for each iteration.

- Dantzig's rule takes the greatest reduced cost.
- Ho's rule divides it by the number of entries in the column, which leads to sparser bases.
- Fourer's partial pricing takes the greatest of one period, and goes on to the period before it
  next time. A period needs y only from its own rows on, so the last sweep of BTRAN stops there, and
  resumes if the period has no candidate.
- Saunders's sub-optimization, for wide models, copies the best columns of one pass through A to a
  small resident matrix, and prices only those until none of them is attractive.
"""

from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from ooclp.model.solution import BasisStatus
from ooclp.model.structure.periods import Periods
from ooclp.simplex.primal_pricing import PrimalPricing
from ooclp.simplex.ranking import NOBODY, Ranking
from ooclp.simplex.state import State
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Repricing(PrimalPricing):
    """Dantzig's rule, or Ho's if `by_length`."""

    _by_length: bool
    _prices: SparseVector
    _banned: Ints
    _best: int
    _best_merit: float

    def __init__(self, state: State, scratch: Store, by_length: bool = False) -> None:
        PrimalPricing.__init__(self, state)
        self._by_length = by_length
        self._prices = SparseVector(scratch)
        self._banned = Ints(scratch)

    @kernel
    def begin(self) -> None:
        self._prices.reset(self._state.m)
        self._banned.resize(0)

    @kernel
    def set_aside(self, variable: int) -> None:
        self._banned.append(variable)

    @kernel
    def update(self, position: int, entering: int, leaving: int) -> None:
        self._banned.resize(0)

    @kernel
    def choose_column(self) -> int:
        self._best, self._best_merit = NOBODY, 0.0
        self._state.factor.begin_prices(self._prices)
        self._search()
        return self._best

    @kernel
    def _search(self) -> None:
        self._state.factor.extend_prices(self._prices, 0)
        self._price(0, self._state.n + self._state.m)

    @kernel
    def _price(self, first: int, last: int) -> None:
        for variable in range(first, last):
            if self._can_move(variable):
                price = self._state.basis.dot(variable, self._prices.values)
                self._offer(variable, price, self._state.basis.length(variable))

    @kernel
    def _can_move(self, variable: int) -> bool:
        status = self._state.status[variable]
        return status != BasisStatus.BASIC and status != BasisStatus.FIXED

    @kernel
    def _offer(self, variable: int, price: float, length: int) -> float:
        """Consider a variable, and return its merit."""
        self._state.dual[variable] = self._state.cost[variable] - price
        excess = self._state.dual_excess(variable)
        if not excess > self._state.dual_tolerance:
            return 0.0
        merit = excess / max(length, 1) if self._by_length else excess
        if merit > self._best_merit:
            for k in range(self._banned.size):
                if self._banned[k] == variable:
                    return 0.0
            self._best, self._best_merit = variable, merit
        return merit


@compiled
class PeriodPricing(Repricing):
    """Fourer's partial pricing, one period at a time."""

    periods: Periods
    _period: int  # the last one priced

    def __init__(self, state: State, scratch: Store) -> None:
        Repricing.__init__(self, state, scratch)
        self.periods = Periods(scratch)

    def study(self, rows: int) -> None:
        self.periods.find(self._state.matrix, rows, higher_order=True)
        self._period = 0

    @kernel
    def _search(self) -> None:
        for _ in range(self.periods.count()):
            period = self._period - 1 if self._period > 0 else self.periods.count() - 1
            self._period = period
            first_row, last_row = self.periods.row_start[period], self.periods.row_start[period + 1]
            self._state.factor.extend_prices(self._prices, first_row)
            self._price(self.periods.column_start[period], self.periods.column_start[period + 1])
            self._price(self._state.n + first_row, self._state.n + last_row)
            if self._best != NOBODY:
                return


@compiled
class Suboptimization(Repricing):
    """Saunders's pricing, on a resident copy of the most attractive columns."""

    _resident: Matrix
    _variables: Ints  # of the resident columns
    _ranking: Ranking

    def __init__(self, state: State, scratch: Store, by_length: bool) -> None:
        Repricing.__init__(self, state, scratch, by_length)
        self._resident = Matrix(scratch)
        self._variables = Ints(scratch)
        self._ranking = Ranking(scratch)

    def study(self, rows: int) -> None:
        self._variables.resize(0)

    @kernel
    def _search(self) -> None:
        self._state.factor.extend_prices(self._prices, 0)
        self._price(self._state.n, self._state.n + self._state.m)
        for k in range(self._variables.size):
            if self._can_move(self._variables[k]):
                price = self._resident.dot(k, self._prices.values)
                length = self._resident.start[k + 1] - self._resident.start[k]
                self._offer(self._variables[k], price, length)
        if self._best == NOBODY:
            self._choose_residents()

    @kernel
    def _choose_residents(self) -> None:
        """Price all of A, and keep up to as many of its best columns as there are rows."""
        self._ranking.reset(self._state.n)
        for column in range(self._state.n):
            if self._can_move(column):
                price = self._state.matrix.dot(column, self._prices.values)
                merit = self._offer(column, price, self._state.basis.length(column))
                self._ranking.set(column, merit)
        self._resident.clear()
        self._variables.resize(0)
        column = self._ranking.best()
        while column != NOBODY and self._variables.size < self._state.m:
            for k in range(self._state.basis.length(column)):
                row = self._state.basis.row(column, k)
                self._resident.push(row, self._state.basis.value(column, k))
            self._resident.end_line()
            self._variables.append(column)
            self._ranking.set(column, 0.0)
            column = self._ranking.best()
