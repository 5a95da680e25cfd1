"""Find the periods of a model whose rows and columns come in period order.

A *cut* (r, c) says that no column from c on has an entry in a row before r. The entries of earlier
columns in later rows *cross* it. Periods are what lies between cuts, chosen so that a column
reaches no further than the next period (Fourer's staircase form); lags of several periods thus
give fewer, longer ones. Among cuts too close to coexist, the one with the fewest crossings wins.
"""

from typing import Final

from ooclp.model.matrix import Matrix
from ooclp.model.searches import last_at_most
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import bit, compiled, highest_bit, kernel
from ooclp_storage.store import Store

OUTLIER_SHARE: Final = 0.01


@compiled
class Periods:
    """Period t has the rows from `row_start[t]` and the columns from `column_start[t]`."""

    row_start: Ints
    column_start: Ints
    widest_link: int  # the most entries that cross one cut
    lag: int  # the most periods that a column reaches on; 1 for periods that were found
    closing_rows: int  # of a cyclic horizon: its last rows, which the first periods reach too
    _first_row: Ints  # by column: the first row in which it or any later one has an entry
    _row_count: Ints
    _spans: Ints  # entries, by the bit length of their distance from their column's first row

    def __init__(self, store: Store) -> None:
        self.row_start = Ints(store)
        self.column_start = Ints(store)
        self.lag = 1
        self._first_row = Ints(store)
        self._row_count = Ints(store)
        self._spans = Ints(store)

    def __len__(self) -> int:
        return self.count()

    def find(self, matrix: Matrix, rows: int, higher_order: bool = False) -> None:
        """With `higher_order`, the few entries that reach furthest may pass the next period."""
        self._survey(matrix, rows, self._first_row, self._row_count)
        self.widest_link = 0
        span = self._usual_span(matrix) if higher_order else rows
        self._choose_cuts(matrix, self._first_row, self._row_count, span)

    def declare(self, rows: int, columns: int, links: int) -> None:
        """State a further period, by the rows and columns up to its end."""
        if self.row_start.size == 0:
            self._cut(0, 0, 0)
        self._cut(rows, columns, self.lag * links)

    def drop_work_arrays(self) -> None:
        self._first_row.close()
        self._row_count.close()

    def forget(self) -> None:
        self.row_start.size = self.column_start.size = 0

    @kernel
    def count(self) -> int:
        return max(self.row_start.size - 1, 0)

    @kernel
    def tallest(self) -> int:
        """The most rows in a period."""
        rows = 0
        for period in range(self.count()):
            rows = max(rows, self.row_start[period + 1] - self.row_start[period])
        return rows

    @kernel
    def of_row(self, row: int) -> int:
        return last_at_most(self.row_start, self.count(), row)

    @kernel
    def of_variable(self, variable: int) -> int:
        columns = self.column_start[self.count()]
        if variable >= columns:
            return self.of_row(variable - columns)
        return last_at_most(self.column_start, self.count(), variable)

    @kernel
    def end_of_run(self, matrix: Matrix, first: int, weight: int) -> int:
        """How far a run of periods may go with this many rows, columns and nonzeros together."""
        last, limit = first + 1, self._weight_before(matrix, first) + weight
        while last + 1 < self.row_start.size and self._weight_before(matrix, last + 1) <= limit:
            last += 1
        return last

    @kernel
    def _weight_before(self, matrix: Matrix, period: int) -> int:
        column = self.column_start[period]
        return self.row_start[period] + column + matrix.start[column]

    @kernel
    def _survey(self, matrix: Matrix, rows: int, first_row: Ints, row_count: Ints) -> None:
        """The first row in which any column from c on has an entry, and the entries per row."""
        row_count.reset(rows, 0)
        first_row.resize(matrix.lines())
        first = rows
        for column in range(matrix.lines() - 1, -1, -1):
            for entry in range(matrix.start[column], matrix.start[column + 1]):
                first = min(first, matrix.index[entry])
                row_count[matrix.index[entry]] += 1
            first_row[column] = first

    @kernel
    def _usual_span(self, matrix: Matrix) -> int:
        """A power of two: how far below its column's first row all but a few entries lie."""
        self._spans.reset(64, 0)
        for column in range(matrix.lines()):
            for entry in range(matrix.start[column], matrix.start[column + 1]):
                distance = matrix.index[entry] - self._first_row[column]
                self._spans[highest_bit(2 * distance + 1)] += 1  # by its bit length
        length, beyond = 32, 0
        while length > 0 and beyond + self._spans[length] <= OUTLIER_SHARE * matrix.index.size:
            beyond += self._spans[length]
            length -= 1
        return bit(length)

    @kernel
    def _choose_cuts(self, matrix: Matrix, first_row: Ints, row_count: Ints, span: int) -> None:
        self.row_start.reset(1, 0)
        self.column_start.reset(1, 0)
        row, entries_above, reach = 0, 0, 0  # reach: one past the last row of any earlier column
        required = 0  # the reach at the last cut made
        best, best_crossing, best_reach = 0, 0, 0  # the best cut so far, if `best` is not 0 ...
        deadline = 0  # ... among those before this row
        for column in range(1, matrix.lines()):
            for entry in range(matrix.start[column - 1], matrix.start[column]):
                if matrix.index[entry] - first_row[column - 1] < span:
                    reach = max(reach, matrix.index[entry] + 1)
            if first_row[column] == first_row[column - 1] or first_row[column] == row_count.size:
                continue
            while row < first_row[column]:
                entries_above += row_count[row]
                row += 1
            if best and row >= deadline:
                self._cut(first_row[best], best, best_crossing)
                best, required = 0, best_reach
            crossing = matrix.start[column] - entries_above
            if row >= required and (not best or crossing < best_crossing):
                deadline = deadline if best else reach
                best, best_crossing, best_reach = column, crossing, reach
        if best:
            self._cut(first_row[best], best, best_crossing)
        self._cut(row_count.size, matrix.lines(), 0)

    @kernel
    def _cut(self, row: int, column: int, crossing: int) -> None:
        self.row_start.append(row)
        self.column_start.append(column)
        self.widest_link = max(self.widest_link, crossing)
