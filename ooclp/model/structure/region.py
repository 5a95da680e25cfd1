"""A run of the horizon, copied out of the matrix so that a flow can search it again and again.

A breadth-first search goes from some *sources* through the rows that have no period yet. Its levels
run ahead along the links and lag in the far corners of a network, and they grow until they have
been to every corner. That depth is how far they slant, and the region is several times as deep.
"""

from typing import Final

from ooclp.model.matrix import Matrix
from ooclp.model.pattern import transpose_pattern
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NO_PERIOD: Final = -1
GROWTH: Final = 1.1  # a level that is not so much taller than the earlier ones has not grown
LEAST_MARGIN: Final = 8  # levels, beside twice the slant
MARGINS: Final = 4  # in a region; the last is searched again with the next


@compiled
class Region:
    """Rows and columns have numbers of the region's own, in the order in which they were met."""

    period: Ints  # by row of the model; for one in the region, −2 − its number here
    is_closed: Bytes  # by column of the model: the search does not pass it
    rows: Ints  # their numbers in the model ...
    columns: Ints
    by_column: Matrix  # patterns
    by_row: Matrix
    level_start: Ints
    source_of: Ints  # by row: whose search met it
    tallest: int  # the most rows in a level
    margin: int  # levels at its end, in which a period may be incomplete
    is_whole: bool  # there is nothing beyond it
    _model_by_column: Matrix
    _model_by_row: Matrix

    def __init__(self, by_column: Matrix, by_row: Matrix, scratch: Store) -> None:
        self._model_by_column = by_column
        self._model_by_row = by_row
        self.period = Ints(scratch)
        self.is_closed = Bytes(scratch)
        self.rows = Ints(scratch)
        self.columns = Ints(scratch)
        self.by_column = Matrix(scratch)
        self.by_row = Matrix(scratch)
        self.level_start = Ints(scratch)
        self.source_of = Ints(scratch)
        self.period.reset(by_row.start.size - 1, NO_PERIOD)
        self.is_closed.reset(by_column.start.size - 1, False)

    @inline
    def number_of(self, row: int) -> int:
        """For a row of the model. Negative, if it is not here or has been given a period."""
        return -2 - self.period[row]

    @inline
    def levels(self) -> int:
        return self.level_start.size - 1

    @kernel
    def explore(self, sources: Ints) -> None:
        """They become the first rows."""
        self.leave()
        for k in range(sources.size):
            self._add_row(sources[k], k)
        self.level_start.reset(1, 0)
        self.tallest = 0
        grown = 0
        while True:
            first, end = self.level_start[self.levels()], self.rows.size
            self.is_whole = first == end
            if self.is_whole:
                break
            self.tallest = max(self.tallest, end - first)
            if end - first > GROWTH * grown:
                grown = end - first
                self.margin = LEAST_MARGIN + 2 * self.levels()
            self.level_start.append(end)
            if self.levels() >= MARGINS * self.margin:
                break
            for row in range(first, end):
                self._visit(row)
        transpose_pattern(self.by_column, self.rows.size, self.by_row)
        for column in range(self.columns.size):
            self.is_closed[self.columns[column]] = False

    @kernel
    def leave(self) -> None:
        for row in range(self.rows.size):
            self.period[self.rows[row]] = max(self.period[self.rows[row]], NO_PERIOD)
        self.rows.size = self.source_of.size = self.columns.size = 0
        self.by_column.clear()

    @kernel
    def _visit(self, row: int) -> None:
        line = self.rows[row]
        for k in range(self._model_by_row.start[line], self._model_by_row.start[line + 1]):
            column = self._model_by_row.index[k]
            if not self.is_closed[column]:
                self.is_closed[column] = True
                self._add_column(column, self.source_of[row])

    @inline
    def _add_column(self, column: int, source: int) -> None:
        """Unless it has just one entry, and so joins nothing."""
        first, end = self._model_by_column.start[column], self._model_by_column.start[column + 1]
        if end - first == 1:
            self.is_closed[column] = False
            return
        for entry in range(first, end):
            row = self._model_by_column.index[entry]
            if self.period[row] == NO_PERIOD:
                self._add_row(row, source)
            if self.number_of(row) >= 0:
                self.by_column.index.append(self.number_of(row))
        self.by_column.end_line()
        self.columns.append(column)

    @inline
    def _add_row(self, row: int, source: int) -> None:
        self.period[row] = -2 - self.rows.size
        self.rows.append(row)
        self.source_of.append(source)
