"""Put a model in period order, whatever order it came in.

Rows are neighbours if they share a column. A breadth-first search from one end of the horizon meets
them level by level, and a column never spans more than two levels: the levels are a staircase. The
end is found by two searches before it, each starting where the last one ended (George and Liu).

A cyclic horizon folds in two by itself, as the search goes round it both ways. Independent parts
follow one another. Rows and columns that span the horizon would leave just a few huge levels; they
can be set aside as a *border*, and then come last. `true_periods` improves on levels that fold
or slant.
"""

from typing import Final

from ooclp.model.matrix import Matrix
from ooclp.model.pattern import transpose_pattern
from ooclp.model.selection import Selection
from ooclp.model.structure.border import MatrixBorder
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

SEARCHES: Final = 3
BORDER: Final = 255  # in place of the last search to meet a row or column


@compiled
class Levels:
    """Orders the rows and columns by the levels of a breadth-first search."""

    rows: Ints  # in the new order
    columns: Ints
    start: Ints  # of each level, in `rows`
    count: int
    tallest: int  # the most rows in a level
    main_start: int  # of the independent part with the most rows: its first row ...
    main_rows: int
    main_levels: int
    matrix: Matrix
    by_row: Matrix  # its pattern
    _row_seen: Bytes
    _column_seen: Bytes

    def __init__(self, matrix: Matrix, rows: int, scratch: Store) -> None:
        self.rows = Ints(scratch)
        self.columns = Ints(scratch)
        self.start = Ints(scratch)
        self.matrix = matrix
        self.by_row = Matrix(scratch)
        self._row_seen = Bytes(scratch)
        self._column_seen = Bytes(scratch)
        transpose_pattern(matrix, rows, self.by_row)

    def reorder(self, selection: Selection) -> None:
        selection.rows.old.assign(self.rows)
        selection.columns.old.assign(self.columns)

    def find(self, border: MatrixBorder | None = None) -> None:
        self._row_seen.reset(self.by_row.start.size - 1, 0)
        self._column_seen.reset(self.matrix.start.size - 1, 0)
        if border:
            _set_aside(border.has_row, self._row_seen)
            _set_aside(border.has_column, self._column_seen)
        self._order_all()

    @kernel
    def _order_all(self) -> None:
        self.rows.size = self.columns.size = self.count = self.tallest = self.main_rows = 0
        self.start.reset(1, 0)
        for row in range(self._row_seen.size):
            if self._row_seen[row] == 0:
                self._order_part(row)
        for row in range(self._row_seen.size):
            if self._row_seen[row] == BORDER:
                self.rows.append(row)
        for column in range(self._column_seen.size):
            if self._column_seen[column] != SEARCHES:
                self.columns.append(column)

    @kernel
    def _order_part(self, start: int) -> None:
        """Two searches there and back end at the end that is nearer to `start`."""
        first_row, first_column, first_level = self.rows.size, self.columns.size, self.count
        for search in range(1, SEARCHES + 1):
            self.rows.size, self.columns.size = first_row, first_column
            self._search(start, search)
            start = self.rows[self.rows.size - 1]
        if self.rows.size - first_row > self.main_rows:
            self.main_start = self.rows[first_row]
            self.main_rows = self.rows.size - first_row
            self.main_levels = self.count - first_level

    @kernel
    def _search(self, start: int, search: int) -> None:
        first = self.rows.size
        self.rows.append(start)
        self._row_seen[start] = search
        while first < self.rows.size:
            last = self.rows.size
            for k in range(first, last):
                self._visit(self.rows[k], search)
            if search == SEARCHES:
                self.count += 1
                self.start.append(last)
                self.tallest = max(self.tallest, last - first)
            first = last

    @kernel
    def _visit(self, row: int, search: int) -> None:
        for k in range(self.by_row.start[row], self.by_row.start[row + 1]):
            column = self.by_row.index[k]
            if self._column_seen[column] < search:
                self._column_seen[column] = search
                self.columns.append(column)
                for entry in range(self.matrix.start[column], self.matrix.start[column + 1]):
                    other = self.matrix.index[entry]
                    if self._row_seen[other] < search:
                        self._row_seen[other] = search
                        self.rows.append(other)


@kernel
def _set_aside(in_border: Bytes, seen: Bytes) -> None:
    for k in range(seen.size):
        seen[k] = BORDER if in_border[k] else 0
