"""The order of the rows, fixed before the first basis, and the cold start that it allows.

L depends on the order of B's rows but not of its columns, so one order serves every basis if it
makes all of A nearly lower triangular. Rows are put in groups, and each group is triangularized:
the row with the fewest entries in columns not yet met comes next. The groups are the periods of a
staircase. Otherwise the dense rows go last, and the groups are what falls apart without them: the
blocks of a block-angular model, or the single rows of its generalized upper bounds.
"""

import math
from math import isfinite
from typing import Final

from ooclp.factor.lists import NONE, Buckets
from ooclp.model.groups import Groups
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.searches import root_of
from ooclp.model.solution import BasisStatus
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
FEWEST_PERIODS: Final = 4
DENSE_ROW: Final = 4.0  # times the mean number of entries
SMALLEST_COLD_PIVOT: Final = 0.5  # as a share of its column's largest entry


@compiled
class RowOrder:
    """The fixed order of the rows in L, and a triangular first basis in that order."""

    row_at: Ints  # by rank
    rank: Ints  # by row
    _matrix: Matrix
    _by_row: Matrix
    _periods: Periods
    _group: Ints  # by row; while blocks are being found, its parent in a forest
    _groups: Groups
    _count: Ints  # by row: entries in columns not yet met
    _buckets: Buckets
    _leading_row: Ints  # by column: its first row in the order, or NONE
    _activity: Doubles

    def __init__(self, matrix: Matrix, store: Store, scratch: Store) -> None:
        self.row_at = Ints(store, "pivot_row")
        self.rank = Ints(scratch)
        self._matrix = matrix
        self._by_row = Matrix(scratch)
        self._periods = Periods(scratch)
        self._group = Ints(scratch)
        self._count = Ints(scratch)
        self._leading_row = Ints(scratch)
        self._groups = Groups(scratch)
        self._buckets = Buckets(scratch)
        self._activity = Doubles(scratch)

    def choose(self, rows: int) -> None:
        self._periods.find(self._matrix, rows, higher_order=True)
        self._by_row.transpose(self._matrix, rows)
        self._form_groups(rows)
        self._triangularize(rows)

    @kernel
    def _form_groups(self, rows: int) -> None:
        self._group.resize(rows)
        self._count.resize(rows)
        staircase = self._periods.count() >= FEWEST_PERIODS
        dense = DENSE_ROW * self._matrix.index.size / max(rows, 1)
        for row in range(rows):
            self._count[row] = self._by_row.start[row + 1] - self._by_row.start[row]
            if staircase:
                self._group[row] = self._periods.of_row(row)
            else:
                self._group[row] = rows if self._count[row] > dense else row
        if not staircase:
            self._join_blocks(rows)
        self._groups.sort(self._group, max(rows, self._periods.count()) + 1)

    @kernel
    def _join_blocks(self, rows: int) -> None:
        """Give rows that share a column the same group: the first row of their block."""
        for column in range(self._matrix.lines()):
            block = NONE
            for entry in range(self._matrix.start[column], self._matrix.start[column + 1]):
                if self._group[self._matrix.index[entry]] != rows:
                    other = root_of(self._group, self._matrix.index[entry])
                    if block != NONE:
                        self._group[max(block, other)] = min(block, other)
                    block = other if block == NONE else min(block, other)
        for row in range(rows):
            if self._group[row] != rows:
                self._group[row] = self._group[self._group[row]]

    @kernel
    def _triangularize(self, rows: int) -> None:
        self.row_at.resize(0)
        self.rank.reset(rows, NONE)
        self._leading_row.reset(self._matrix.lines(), NONE)
        self._buckets.reset(rows, self._matrix.lines())
        for group in range(self._groups.start.size - 1):
            first, last = self._groups.start[group], self._groups.start[group + 1]
            for k in range(last - 1, first - 1, -1):
                self._buckets.file(self._groups.member[k], self._count[self._groups.member[k]])
            for _ in range(first, last):
                length = 0
                while self._buckets.first[length] == NONE:
                    length += 1
                self._put_next(self._buckets.first[length])

    @kernel
    def _put_next(self, row: int) -> None:
        self._buckets.remove(row)
        self.rank[row] = self.row_at.size
        self.row_at.append(row)
        for k in range(self._by_row.start[row], self._by_row.start[row + 1]):
            column = self._by_row.index[k]
            if self._leading_row[column] == NONE:
                self._leading_row[column] = row
                for entry in range(self._matrix.start[column], self._matrix.start[column + 1]):
                    other = self._matrix.index[entry]
                    self._count[other] -= 1
                    if self.rank[other] == NONE and self._group[other] == self._group[row]:
                        self._buckets.file(other, self._count[other])

    @kernel
    def cold_start(self, model: Model, status: Bytes) -> None:
        """A triangular basis, by forward substitution in the order of the rows.

        A row that is violated, or an equation, takes the cheapest column that starts in it and can
        satisfy it within its own bounds. Failing that, it keeps its logical.
        """
        self._activity.reset(self.rank.size, 0.0)
        for column in range(self._matrix.lines()):
            self._matrix.add_to(column, _start_value(model, column), self._activity)
        for rank in range(self.rank.size):
            row = self.row_at[rank]
            lower, upper = model.rows.lower[row], model.rows.upper[row]
            change = min(max(self._activity[row], lower), upper) - self._activity[row]
            entry = self._cheapest(model, row, change) if change != 0.0 or lower == upper else NONE
            if entry != NONE:
                column = self._by_row.index[entry]
                self._matrix.add_to(column, change / self._by_row.value[entry], self._activity)
                status[column] = BasisStatus.BASIC
                logical = self._matrix.lines() + row
                status[logical] = BasisStatus.LOWER if change >= 0.0 else BasisStatus.UPPER

    @kernel
    def _cheapest(self, model: Model, row: int, change: float) -> int:
        best, best_cost = NONE, INF
        for entry in range(self._by_row.start[row], self._by_row.start[row + 1]):
            column, pivot = self._by_row.index[entry], self._by_row.value[entry]
            lower, upper = model.columns.lower[column], model.columns.upper[column]
            value = _start_value(model, column) + change / pivot
            if change == 0.0:
                cost = model.cost[column] / abs(pivot)
            else:
                cost = model.cost[column] * change / pivot
            fits = self._leading_row[column] == row and lower <= value <= upper and lower < upper
            is_better = fits and cost < best_cost
            if is_better and abs(pivot) >= SMALLEST_COLD_PIVOT * self._largest(column):
                best, best_cost = entry, cost
        return best

    @kernel
    def _largest(self, column: int) -> float:
        largest = 0.0
        for entry in range(self._matrix.start[column], self._matrix.start[column + 1]):
            largest = max(largest, abs(self._matrix.value[entry]))
        return largest


@kernel
def _start_value(model: Model, column: int) -> float:
    lower, upper = model.columns.lower[column], model.columns.upper[column]
    if isfinite(lower):
        return lower
    return upper if isfinite(upper) else 0.0
