"""Fourer's period partitions of L and U, which tell a sweep where to start and where to stop.

    λ[t]   the first pivot position whose row lies in period t or later
    μ[t]   the first pivot position whose column does

An update only ever moves a column to a new last pivot, so both stay valid. `balance[t]` is the
excess of basic columns over rows before period t. Where it is zero the earlier periods form a
square sub-staircase, and a right-hand side that starts at t has a solution that is zero in them.
"""

from ooclp.factor.basis import Basis
from ooclp.factor.lu.triangles import Triangles
from ooclp.factor.vector import SparseVector
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class PeriodPartitions:
    """The pivot at which each period begins. Without periods, every answer is pivot 0."""

    row_pivot: Ints  # λ
    column_pivot: Ints  # μ
    balance: Ints
    _periods: Periods
    _basis: Basis

    def __init__(self, periods: Periods, basis: Basis, store: Store, scratch: Store) -> None:
        self._periods = periods
        self._basis = basis
        self.row_pivot = Ints(store, "period_row_slot")
        self.column_pivot = Ints(store, "period_column_slot")
        self.balance = Ints(scratch)

    @kernel
    def measure(self, triangles: Triangles) -> None:
        count = self._periods.count()
        size = triangles.diagonal.size
        self.row_pivot.reset(count, size)
        self.column_pivot.reset(count, size)
        self.balance.reset(count + 1, 0)
        if count == 0:
            return
        for pivot in range(size - 1, -1, -1):
            period = self._periods.of_variable(self._basis.basic[triangles.position_of[pivot]])
            self.column_pivot[period] = pivot
            self.balance[period + 1] += 1
            period = self._periods.of_row(triangles.row_of[pivot])
            self.row_pivot[period] = pivot
            self.balance[period + 1] -= 1
        for t in range(count - 1, 0, -1):
            self.row_pivot[t - 1] = min(self.row_pivot[t - 1], self.row_pivot[t])
            self.column_pivot[t - 1] = min(self.column_pivot[t - 1], self.column_pivot[t])
        for period in range(count):
            self.balance[period + 1] += self.balance[period]

    @kernel
    def exchange(self, entering: int, leaving: int) -> None:
        if self.row_pivot.size > 0:
            gains, loses = self._periods.of_variable(entering), self._periods.of_variable(leaving)
            for period in range(min(gains, loses) + 1, max(gains, loses) + 1):
                self.balance[period] += 1 if gains < loses else -1

    @kernel
    def first_row(self, by_row: SparseVector) -> int:
        row = by_row.values.size - 1
        if self.row_pivot.size > 0:
            for k in range(by_row.count):
                row = min(row, by_row.nonzeros[k])
        return row

    @kernel
    def pivot_from_row(self, row: int) -> int:
        """No row from this one on has a pivot before this."""
        return self.row_pivot[self._periods.of_row(row)] if self.row_pivot.size > 0 else 0

    @kernel
    def solution_start(self, row: int) -> int:
        """For a right-hand side that starts at this row, the solution is zero before this pivot."""
        if self.row_pivot.size == 0:
            return 0
        period = self._periods.of_row(row)
        while self.balance[period] != 0:
            period -= 1
        return self.column_pivot[period]

    @kernel
    def pivot_from_columns(self, by_position: SparseVector) -> int:
        """None of the vector's columns has a pivot before this."""
        if self.row_pivot.size == 0:
            return 0
        variable_period = self.row_pivot.size - 1
        for k in range(by_position.count):
            variable = self._basis.basic[by_position.nonzeros[k]]
            variable_period = min(variable_period, self._periods.of_variable(variable))
        return self.column_pivot[variable_period]
