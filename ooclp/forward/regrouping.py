"""The model with its rows and columns grouped by their place within the period.

In a model with a long memory, a pivot runs along a chain, such as a reservoir's level, through
thousands of periods. In period order that touches one element of every page of every array.
Regrouped, like rows and columns of successive periods lie side by side, so the pivot touches only
the pages of its chain.
"""

from typing import Final

from ooclp.factor.lists import Groups
from ooclp.model.model import Bounds, Model
from ooclp.model.periods import Periods
from ooclp.model.solution import Solution
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

MOST_GROUPS: Final = 128  # a pass in period order keeps a page of each group at hand


@compiled
class Regrouping:
    model: Model
    _rows: Groups  # `member` lists the original numbers in the new order
    _columns: Groups
    _scratch: Ints

    def __init__(self, original: Model, periods: Periods, store: Store) -> None:
        self.model = Model(store)
        self._rows, self._columns, self._scratch = Groups(store), Groups(store), Ints(store)
        self._sort(periods.row_start, self._rows)
        self._sort(periods.column_start, self._columns)
        self._copy(original)
        self._scratch.close()

    @kernel
    def read_basis(self, solution: Solution, place: Bytes) -> None:
        columns = self._columns.member.size
        place.resize(columns + self._rows.member.size)
        for k in range(columns):
            place[k] = solution.columns.place[self._columns.member[k]]
        for k in range(self._rows.member.size):
            place[columns + k] = solution.rows.place[self._rows.member[k]]

    @kernel
    def write_basis(self, place: Bytes, solution: Solution) -> None:
        columns = self._columns.member.size
        for k in range(columns):
            solution.columns.place[self._columns.member[k]] = place[k]
        for k in range(self._rows.member.size):
            solution.rows.place[self._rows.member[k]] = place[columns + k]

    @kernel
    def _sort(self, start: Ints, groups: Groups) -> None:
        longest = 0
        for period in range(start.size - 1):
            longest = max(longest, start[period + 1] - start[period])
        width = longest // MOST_GROUPS + 1
        self._scratch.resize(start[start.size - 1])
        for period in range(start.size - 1):
            for k in range(start[period], start[period + 1]):
                self._scratch[k] = (k - start[period]) // width
        groups.sort(self._scratch, MOST_GROUPS)

    @kernel
    def _copy(self, original: Model) -> None:
        """The original is read once, in its own order, and written to every group at once."""
        self._invert(self._columns)
        self._scatter(original.cost, self.model.cost)
        self._scatter_bounds(original.columns, self.model.columns)
        self.model.matrix.start.reset(original.cost.size + 1, 0)
        for j in range(original.cost.size):
            length = original.matrix.start[j + 1] - original.matrix.start[j]
            self.model.matrix.start[self._scratch[j] + 1] = length
        for j in range(original.cost.size):
            self.model.matrix.start[j + 1] += self.model.matrix.start[j]
        self.model.matrix.index.resize(original.matrix.index.size)
        self.model.matrix.value.resize(original.matrix.index.size)
        for j in range(original.cost.size):
            shift = self.model.matrix.start[self._scratch[j]] - original.matrix.start[j]
            for entry in range(original.matrix.start[j], original.matrix.start[j + 1]):
                self.model.matrix.index[shift + entry] = original.matrix.index[entry]
                self.model.matrix.value[shift + entry] = original.matrix.value[entry]
        self._invert(self._rows)
        self._scatter_bounds(original.rows, self.model.rows)
        for entry in range(self.model.matrix.index.size):
            self.model.matrix.index[entry] = self._scratch[self.model.matrix.index[entry]]

    @kernel
    def _invert(self, groups: Groups) -> None:
        self._scratch.resize(groups.member.size)
        for k in range(groups.member.size):
            self._scratch[groups.member[k]] = k

    @kernel
    def _scatter_bounds(self, source: Bounds, target: Bounds) -> None:
        self._scatter(source.lower, target.lower)
        self._scatter(source.upper, target.upper)

    @kernel
    def _scatter(self, source: Doubles, target: Doubles) -> None:
        target.resize(source.size)
        for k in range(source.size):
            target[self._scratch[k]] = source[k]
