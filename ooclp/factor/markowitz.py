"""Gaussian elimination of the nucleus: what is left of a basis after its singletons.

Each step takes the entry with the least (r − 1)(c − 1), for r entries in its row and c in its
column, among those at least `threshold` times the largest of their column. The search goes through
the shortest columns and rows, and ends after a few (Suhl and Suhl).

The nucleus has its own numbering of rows and columns, from 0.
"""

from typing import Final

from ooclp.factor.lists import NONE, Buckets, Lists
from ooclp.factor.triangles import SMALLEST_PIVOT, UNPIVOTED, Triangles
from ooclp.factor.vector import NEGLIGIBLE
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

FIRST_THRESHOLD: Final = 0.1
LINES_SEARCHED: Final = 6
NO_MERIT: Final = 2**62


@compiled
class Markowitz:
    threshold: float
    work: int  # entries touched by the last elimination
    _out: Triangles
    _row_of: Ints  # the basis row of each nucleus row ...
    _local_row: Ints  # ... and the reverse
    _position_of: Ints  # the basis position of each nucleus column
    _columns: Lists  # the active submatrix
    _rows: Lists  # its pattern by row
    _finished: Lists  # by column: its entries in pivoted rows, by slot
    _column_buckets: Buckets
    _row_buckets: Buckets
    _largest: Doubles  # by column
    _multiplier: Doubles  # by row, for the pivot column; zero elsewhere
    _visitor: Ints  # by row: the last column found to have an entry in it
    _best_row: int
    _best_column: int
    _best_merit: int

    def __init__(self, out: Triangles, scratch: Store) -> None:
        self.threshold = FIRST_THRESHOLD
        self._out = out
        self._row_of = Ints(scratch)
        self._local_row = Ints(scratch)
        self._position_of = Ints(scratch)
        self._columns = Lists(scratch)
        self._rows = Lists(scratch)
        self._finished = Lists(scratch)
        self._column_buckets = Buckets(scratch)
        self._row_buckets = Buckets(scratch)
        self._largest = Doubles(scratch)
        self._multiplier = Doubles(scratch)
        self._visitor = Ints(scratch)

    @kernel
    def eliminate(self, matrix: Matrix, basic: Ints) -> None:
        """Pivot until the nucleus is used up, or what remains of it is singular."""
        self.work = 0
        size = basic.size - self._out.diagonal.size
        if size > 0:
            self._number(basic.size)
            self._load(matrix, basic)
        for remaining in range(size, 0, -1):
            self._search(remaining)
            if self._best_merit == NO_MERIT:
                break
            self._pivot(self._best_row, self._best_column)

    @kernel
    def _number(self, size: int) -> None:
        self._row_of.resize(0)
        self._position_of.resize(0)
        self._local_row.resize(size)
        for k in range(size):
            if self._out.slot_of_row[k] == UNPIVOTED:
                self._local_row[k] = self._row_of.size
                self._row_of.append(k)
            if self._out.slot_of_position[k] == UNPIVOTED:
                self._position_of.append(k)

    @kernel
    def _load(self, matrix: Matrix, basic: Ints) -> None:
        size = self._row_of.size
        self._columns.reset(size)
        self._rows.reset(size)
        self._finished.reset(size)
        self._column_buckets.reset(size)
        self._row_buckets.reset(size)
        self._largest.resize(size)
        self._multiplier.reset(size, 0.0)
        self._visitor.resize(size)
        for column in range(size):
            variable = basic[self._position_of[column]]
            first, last = matrix.start[variable], matrix.start[variable + 1]
            self._columns.relocate(column, last - first + 1)
            for entry in range(first, last):
                row, value = matrix.index[entry], matrix.value[entry]
                if self._out.slot_of_row[row] == UNPIVOTED:
                    self._columns.push(column, self._local_row[row], value)
                    self._rows.push(self._local_row[row], column, 0.0)
                else:
                    self._finished.push(column, self._out.slot_of_row[row], value)
            self._refile_column(column)
            self.work += 8 * (last - first)
        for row in range(size):
            self._row_buckets.file(row, self._rows.count[row])

    @kernel
    def _refile_column(self, column: int) -> None:
        largest = 0.0
        for entry in range(self._columns.start[column], self._columns.end(column)):
            largest = max(largest, abs(self._columns.value[entry]))
        self._largest[column] = largest
        usable = largest >= SMALLEST_PIVOT
        self._column_buckets.file(column, self._columns.count[column] if usable else 0)

    @kernel
    def _search(self, longest: int) -> None:
        self._best_merit = NO_MERIT
        searched = 0
        for length in range(1, longest + 1):
            column = self._column_buckets.first[length]
            while column != NONE:
                for entry in range(self._columns.start[column], self._columns.end(column)):
                    self._consider(self._columns.index[entry], column, entry)
                searched += 1
                if self._is_settled(searched, (length - 1) * (length - 1)):
                    return
                column = self._column_buckets.next[column]
            row = self._row_buckets.first[length]
            while row != NONE:
                for entry in range(self._rows.start[row], self._rows.end(row)):
                    self._consider(row, self._rows.index[entry], NONE)
                searched += 1
                if self._is_settled(searched, (length - 1) * length):
                    return
                row = self._row_buckets.next[row]

    @kernel
    def _is_settled(self, searched: int, least_possible: int) -> bool:
        found = self._best_merit != NO_MERIT
        return self._best_merit <= least_possible or (found and searched >= LINES_SEARCHED)

    @kernel
    def _consider(self, row: int, column: int, entry: int) -> None:
        merit = (self._rows.count[row] - 1) * (self._columns.count[column] - 1)
        if merit < self._best_merit:
            if entry == NONE:
                entry = self._columns.find(column, row)
            size = abs(self._columns.value[entry])
            if size >= max(self.threshold * self._largest[column], SMALLEST_PIVOT):
                self._best_merit, self._best_row, self._best_column = merit, row, column

    @kernel
    def _pivot(self, pivot_row: int, pivot_column: int) -> None:
        pivot = self._extract(pivot_column, pivot_row)
        self._rows.remove(pivot_row, self._rows.find(pivot_row, pivot_column))
        self._column_buckets.remove(pivot_column)
        self._row_buckets.remove(pivot_row)
        first, last = self._columns.start[pivot_column], self._columns.end(pivot_column)
        for entry in range(first, last):
            row = self._columns.index[entry]
            self._multiplier[row] = self._columns.value[entry] / pivot
            self._visitor[row] = NONE
            self._out.lower.push(self._row_of[row], self._multiplier[row])
            self._rows.remove(row, self._rows.find(row, pivot_column))
        for entry in range(self._rows.start[pivot_row], self._rows.end(pivot_row)):
            column = self._rows.index[entry]
            value = self._extract(column, pivot_row)
            self._finished.push(column, self._out.diagonal.size, value)
            self._subtract(column, value, pivot_column)
            self._refile_column(column)
        for entry in range(first, last):
            row = self._columns.index[entry]
            self._multiplier[row] = 0.0
            self._row_buckets.file(row, self._rows.count[row])
        for entry in range(self._finished.start[pivot_column], self._finished.end(pivot_column)):
            self._out.upper.push(self._finished.index[entry], self._finished.value[entry])
        self._out.end_pivot(self._row_of[pivot_row], self._position_of[pivot_column], pivot)

    @kernel
    def _extract(self, column: int, row: int) -> float:
        entry = self._columns.find(column, row)
        value = self._columns.value[entry]
        self._columns.remove(column, entry)
        return value

    @kernel
    def _subtract(self, column: int, multiple: float, pivot_column: int) -> None:
        """column −= multiple · multipliers: first where both have entries, then the fill."""
        self.work += 2 * self._columns.count[column] + self._columns.count[pivot_column] + 16
        for entry in range(self._columns.end(column) - 1, self._columns.start[column] - 1, -1):
            row = self._columns.index[entry]
            value = self._columns.value[entry] - multiple * self._multiplier[row]
            self._columns.value[entry] = value
            self._visitor[row] = column
            if abs(value) < NEGLIGIBLE and self._multiplier[row] != 0.0:
                self._columns.remove(column, entry)
                self._rows.remove(row, self._rows.find(row, column))
        for entry in range(self._columns.start[pivot_column], self._columns.end(pivot_column)):
            row = self._columns.index[entry]
            if self._visitor[row] != column:
                self._columns.push(column, row, -multiple * self._multiplier[row])
                self._rows.push(row, column, 0.0)
