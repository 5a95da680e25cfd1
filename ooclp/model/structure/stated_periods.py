"""Put a model in the order of periods that are known for its rows.

A column goes to the first period that it is in. But one that is only in the first and the last few
periods *wraps* round a cyclic horizon, and goes to the end. Its early rows follow it there, and
come last of all as the *closing rows*. So every column still reaches only forward: most of them
into the next periods, and a few of the first ones into the closing rows.
"""

from typing import Final

from ooclp.model.matrix import Matrix
from ooclp.model.selection import Selection
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.sorting import Sorter
from ooclp_storage.store import Store

UNSTATED: Final = -1  # in place of a row's period
ENDS: Final = 8  # a column that wraps lies in the first and the last of so many parts


@compiled
class StatedPeriods:
    """The periods of a model's rows, and those that follow for its columns."""

    count: int
    lag: int  # the most periods that a column reaches on, be it round the end
    _matrix: Matrix
    _of_row: Ints
    _of_column: Ints
    _links: Ints  # by period: its entries in later ones
    _closes: Bytes  # by row
    _row_start: Ints  # by period, and for the closing rows
    _column_start: Ints
    _sorter: Sorter

    def __init__(self, matrix: Matrix, of_row: Ints, count: int, scratch: Store) -> None:
        """A row whose period is UNSTATED gets that of its latest column."""
        self.count = count
        self._matrix = matrix
        self._of_row = of_row
        self._of_column = Ints(scratch)
        self._links = Ints(scratch)
        self._closes = Bytes(scratch)
        self._row_start = Ints(scratch)
        self._column_start = Ints(scratch)
        self._sorter = Sorter(scratch)
        if any(of_row.read(*span).min() == UNSTATED for span in of_row.spans()):
            self._place_unstated_rows()
        self._place_columns()

    def reorder(self, selection: Selection, store: Store) -> Periods:
        """Fill in the selection. Within a period, rows and columns keep their order."""
        self._set_closing_rows_apart()
        self._sort(self._of_row, self._row_start, selection.rows.old)
        self._sort(self._of_column, self._column_start, selection.columns.old)
        rows = self._of_row.size
        periods = Periods(store)
        periods.lag = self.lag
        periods.closing_rows = rows - self._row_start[self.count]
        self._row_start[self.count] = rows
        for end in range(1, self.count + 1):
            periods.declare(self._row_start[end], self._column_start[end], self._links[end - 1])
        return periods

    @kernel
    def _place_unstated_rows(self) -> None:
        """Meanwhile, period t is written as UNSTATED − t."""
        for column in range(self._matrix.lines()):
            first = self._first_period(column, 0)
            for entry in range(self._matrix.start[column], self._matrix.start[column + 1]):
                row = self._matrix.index[entry]
                if self._of_row[row] <= UNSTATED and first < self.count:
                    self._of_row[row] = min(self._of_row[row], UNSTATED - first)
        for row in range(self._of_row.size):
            self._of_row[row] = max(self._of_row[row], UNSTATED - self._of_row[row])

    @kernel
    def _place_columns(self) -> None:
        self.lag = 1
        self._links.reset(self.count, 0)
        self._closes.reset(self._of_row.size, False)
        self._of_column.resize(self._matrix.lines())
        early = self.count // ENDS
        for column in range(self._matrix.lines()):
            period = min(self._first_period(column, 0), self.count - 1)
            if period < early:
                onward = self._first_period(column, early)
                period = onward if self.count - early <= onward < self.count else period
            self._of_column[column] = period
            for entry in range(self._matrix.start[column], self._matrix.start[column + 1]):
                row = self._matrix.index[entry]
                distance = self._of_row[row] - period
                if distance < 0:
                    self._closes[row] = True
                    distance += self.count
                self.lag = max(self.lag, distance)
                self._links[period] += distance > 0

    @kernel
    def _first_period(self, column: int, least: int) -> int:
        """Of those from `least` on, in which the column has an entry; else `count`."""
        first = self.count
        for entry in range(self._matrix.start[column], self._matrix.start[column + 1]):
            period = self._of_row[self._matrix.index[entry]]
            if period >= least:
                first = min(first, period)
        return first

    @kernel
    def _set_closing_rows_apart(self) -> None:
        for row in range(self._of_row.size):
            if self._closes[row]:
                self._of_row[row] = self.count

    @kernel
    def _sort(self, period_of: Ints, start: Ints, order: Ints) -> None:
        """start[t + 1] is the cursor of period t, and so ends as the start of the next."""
        start.reset(self.count + 3, 0)
        for item in range(period_of.size):
            start[period_of[item] + 2] += 1
        for period in range(2, start.size):
            start[period] += start[period - 1]
        self._sorter.begin(period_of.size)
        for item in range(period_of.size):
            self._sorter.put(start[period_of[item] + 1], item)
            start[period_of[item] + 1] += 1
        self._sorter.finish_ints(order)
