"""Undo scaling, period order and the streaming presolve for a few periods at a time.

The user's rows and columns are listed period by period. Those that presolve has dropped are given
the first period in which all that they depend on is known:

    a column    that of its last row, as its reduced cost needs that row's dual
    a row       that of its column, whose reduced cost it takes if the column rests on its bound

The user's order may be any at all, so the model is copied in this one. Every pass then streams.
"""

from ooclp.model.model import Model
from ooclp.model.scaling import Scaling
from ooclp.model.searches import last_at_most
from ooclp.model.selection import DROPPED, Numbering, Selection
from ooclp.model.solution import Solution
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.sorting import Sorter
from ooclp_storage.store import Store


@compiled
class Listing:
    """The user's rows, or columns, by period: those of period t are listed from `start[t]` on."""

    start: Ints
    number: Ints  # in the user's model
    solved: Ints  # in the model as it is solved, or DROPPED
    value: Doubles  # a column's value, or a row's dual

    def __init__(self, number: Ints, store: Store) -> None:
        self.start = Ints(store)
        self.number = number
        self.solved = Ints(store)
        self.value = Doubles(store)

    @kernel
    def arrange(self, period: Ints, periods: int, solved: Ints, sorter: Sorter) -> None:
        """Both arrays are by the user's number. `period` is used up."""
        self.start.reset(periods + 1, 0)
        for k in range(period.size):
            self.start[period[k]] += 1
        for t in range(periods):
            self.start[t + 1] += self.start[t]
        sorter.begin(period.size)
        for k in range(period.size - 1, -1, -1):
            position = self.start[period[k]] - 1
            self.start[period[k]] = position
            period[k] = position
            sorter.put(position, k)
        sorter.finish_ints(self.number)
        sorter.begin(period.size)
        for k in range(period.size):
            sorter.put(period[k], solved[k])
        sorter.finish_ints(self.solved)


@compiled
class PeriodPostsolve:
    """Turns the x and y of some periods, as they are solved, into the user's."""

    rows: Listing
    columns: Listing
    _selection: Selection
    _listed: Model  # the user's, in the order of the listings; empty if no row was dropped
    _scaling: Scaling
    _sense: float

    def __init__(self, original: Model, scaling: Scaling, store: Store) -> None:
        self._selection = Selection(original, store)
        self._listed = self._selection.model
        self._scaling = scaling
        self._sense = -1.0 if original.maximize else 1.0
        self.rows = Listing(self._selection.rows.old, store)
        self.columns = Listing(self._selection.columns.old, store)

    def arrange(
        self, periods: Periods, rows: Numbering, columns: Numbering, x: Doubles, scratch: Store
    ) -> None:
        """The numberings lead from the user's model to that which is solved.

        `x` has the values of the dropped columns, by the user's number.
        """
        selection, sorter = self._selection, Sorter(scratch)
        row_period, column_period = Ints(scratch), Ints(scratch)
        _find_periods(selection.original, periods, rows, columns, row_period, column_period)
        self.rows.arrange(row_period, len(periods), rows.new, sorter)
        self.columns.arrange(column_period, len(periods), columns.new, sorter)
        self.rows.value.resize(rows.new.size)
        selection.columns.invert(columns.new.size)
        selection.columns.select(x, self.columns.value)
        if rows.old.size < rows.new.size:
            selection.build()

    @kernel
    def restore(self, solution: Solution, first: int, last: int) -> None:
        """Fill the listings' values, from period `first` up to `last`, whose duals it reads too."""
        for row in range(self.rows.start[first], self.rows.start[last]):
            self.rows.value[row] = self._dual(solution, row)
        for column in range(self.columns.start[first], self.columns.start[last]):
            j = self.columns.solved[column]
            if j != DROPPED:
                scale = self._scaling.column_scale[j]
                self.columns.value[column] = scale * solution.columns.value[j]
            if self._listed.cost.size > 0:
                self._price_bound(solution, column)

    @kernel
    def _dual(self, solution: Solution, row: int) -> float:
        i = self.rows.solved[row]
        if i == DROPPED:
            return 0.0
        return solution.rows.dual[i] * self._scaling.row_scale[i] / self._scaling.cost_scale

    @kernel
    def _price_bound(self, solution: Solution, column: int) -> None:
        """If a dropped row holds the column back, that row takes its reduced cost."""
        first, last = self._listed.matrix.start[column], self._listed.matrix.start[column + 1]
        reduced = self._listed.cost[column]
        for entry in range(first, last):
            dual = self._dual(solution, self._listed.matrix.index[entry])
            reduced -= self._listed.matrix.value[entry] * dual
        x, multiplier = self.columns.value[column], self._sense * reduced
        if x == self._listed.columns.pressed_by(column, multiplier):
            return
        for entry in range(first, last):
            row, value = self._listed.matrix.index[entry], self._listed.matrix.value[entry]
            is_dropped = self.rows.solved[row] == DROPPED
            if is_dropped and x == self._listed.rows.pressed_by(row, multiplier * value) / value:
                self.rows.value[row] = reduced / value
                return


@kernel
def _find_periods(
    original: Model,
    periods: Periods,
    rows: Numbering,
    columns: Numbering,
    row_period: Ints,
    column_period: Ints,
) -> None:
    row_period.resize(rows.new.size)
    for row in range(rows.new.size):
        row_period[row] = 0 if rows.new[row] == DROPPED else periods.of_row(rows.new[row])
    column_period.resize(columns.new.size)
    for j in range(columns.new.size):
        first, last = original.matrix.start[j], original.matrix.start[j + 1]
        period = 0
        if columns.new[j] != DROPPED:
            period = last_at_most(periods.column_start, periods.count(), columns.new[j])
        else:
            for entry in range(first, last):
                if rows.new[original.matrix.index[entry]] != DROPPED:
                    period = max(period, row_period[original.matrix.index[entry]])
        column_period[j] = period
        for entry in range(first, last):
            if rows.new[original.matrix.index[entry]] == DROPPED:
                row_period[original.matrix.index[entry]] = period
