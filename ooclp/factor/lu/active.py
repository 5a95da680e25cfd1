"""Gaussian elimination in an active submatrix: some rows of the basis, and columns that meet them.

Only the submatrix's *own* rows may be pivoted on. Its columns may have entries in further rows,
which are kept up to date. Columns left without a pivot are carried into the next submatrix as
*spikes*, and rows left without one stay on too. It numbers its rows and columns from 0, own rows
first.

Markowitz's rule takes the entry with the least (r − 1)(c − 1), for r entries in its row and c in
its column, among those at least `threshold` times the largest of their column. The search goes
through the shortest columns and rows, and ends after a few (Suhl and Suhl). A row with no
acceptable entry is left out of the search until a pivot changes it.
"""

from typing import Final

from ooclp.factor.basis import Basis
from ooclp.factor.lists import NONE, Buckets, Lists
from ooclp.factor.lu.triangles import SMALLEST_PIVOT, UNPIVOTED, Triangles
from ooclp.factor.vector import NEGLIGIBLE
from ooclp.model.groups import Groups
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

MARKOWITZ_THRESHOLD: Final = 0.1
SPIKE_THRESHOLD: Final = 0.01  # for preassigned pivots, which a stricter one would often upset
LINES_SEARCHED: Final = 6
NO_MERIT: Final = 2**62


@compiled
class ActiveSubmatrix:
    """The part of the basis that is being eliminated, with the choice of its pivots."""

    threshold: float
    work: int  # entries touched since `begin`
    spikes_carried: int  # from one submatrix to the next, ever
    spikes_swapped: int
    own_rows: int
    open_rows: int  # own rows without a pivot
    columns: Lists  # the entries that are still to be eliminated
    rows: Lists  # their pattern by row
    _basis: Basis
    _out: Triangles
    _row_of: Ints  # the basis row of each row of the submatrix ...
    _local_row: Ints  # ... and the reverse, where that agrees
    _position_of: Ints  # the basis position of each column; the carried spikes come first
    _finished: Lists  # by column: its entries in pivoted rows, by pivot
    _spikes: Matrix  # as carried: by basis row, or by ~pivot for a finished entry
    _column_buckets: Buckets
    _row_buckets: Buckets
    _largest: Doubles  # by column
    _multiplier: Doubles  # by row, for the pivot column; zero elsewhere
    _last_column: Ints  # by row: the last column found to have an entry in it
    _leniency: float  # on the threshold
    _best_row: int
    _best_column: int
    _best_merit: int

    def __init__(self, basis: Basis, out: Triangles, scratch: Store) -> None:
        self.threshold = MARKOWITZ_THRESHOLD
        self._basis = basis
        self._out = out
        self.columns = Lists(scratch)
        self.rows = Lists(scratch)
        self._finished = Lists(scratch)
        self._row_of = Ints(scratch)
        self._local_row = Ints(scratch)
        self._position_of = Ints(scratch)
        self._last_column = Ints(scratch)
        self._spikes = Matrix(scratch)
        self._column_buckets = Buckets(scratch)
        self._row_buckets = Buckets(scratch)
        self._largest = Doubles(scratch)
        self._multiplier = Doubles(scratch)

    # Making a submatrix

    @kernel
    def begin(self) -> None:
        self.work = 0
        self._row_of.size = self._position_of.size = 0
        self._spikes.clear()
        self._local_row.reset(self._basis.basic.size, 0)

    @kernel
    def add_row(self, row: int) -> None:
        self._local_row[row] = self._row_of.size
        self._row_of.append(row)

    @kernel
    def add_column(self, position: int) -> None:
        """Any entries that it has in pivoted rows must need no elimination."""
        self._position_of.append(position)

    @kernel
    def add_group(self, rows: Groups, columns: Groups, group: int) -> None:
        for k in range(rows.start[group], rows.start[group + 1]):
            self.add_row(rows.member[k])
        for k in range(columns.start[group], columns.start[group + 1]):
            self.add_column(columns.member[k])

    @kernel
    def load(self) -> None:
        """Read the columns. The rows added so far are the own rows."""
        self.own_rows = self.open_rows = self._row_of.size
        self.rows.reset(self.own_rows)
        self.columns.reset(self._position_of.size)
        self._finished.reset(self._position_of.size)
        for column in range(self._spikes.lines()):
            for entry in range(self._spikes.start[column], self._spikes.start[column + 1]):
                self._enter(column, self._spikes.index[entry], self._spikes.value[entry])
        for column in range(self._spikes.lines(), self._position_of.size):
            variable = self._basis.basic[self._position_of[column]]
            self.columns.relocate(column, self._basis.length(variable) + 1)
            for k in range(self._basis.length(variable)):
                row = self._basis.row(variable, k)
                pivot = self._out.pivot_of_row[row]
                index = row if pivot == UNPIVOTED else ~pivot
                self._enter(column, index, self._basis.value(variable, k))
        longest = max(self._row_of.size, self._position_of.size)
        self._column_buckets.reset(self._position_of.size, longest)
        self._row_buckets.reset(self.own_rows, longest)
        self._largest.resize(self._position_of.size)
        self._multiplier.reset(self._row_of.size, 0.0)
        self._last_column.resize(self._row_of.size)
        self._leniency = 1.0
        for column in range(self._position_of.size):
            self._measure_column(column)
        for row in range(self.own_rows):
            self._row_buckets.file(row, self.rows.count[row])

    @kernel
    def _enter(self, column: int, row: int, value: float) -> None:
        self.work += 8
        if row < 0:
            self._finished.push(column, ~row, value)
            return
        local = self._local_row[row]
        if local >= self._row_of.size or self._row_of[local] != row:
            local = self._row_of.size
            self.add_row(row)
            self.rows.add_line()
        self.columns.push(column, local, value)
        self.rows.push(local, column, 0.0)

    @kernel
    def advance(self) -> None:
        """Start the next submatrix with what this one has left."""
        self._spikes.clear()
        for column in range(self._position_of.size):
            if self._is_active(column):
                for entry in range(self.columns.start[column], self.columns.end(column)):
                    row = self._row_of[self.columns.index[entry]]
                    self._spikes.push(row, self.columns.value[entry])
                for entry in range(self._finished.start[column], self._finished.end(column)):
                    self._spikes.push(~self._finished.index[entry], self._finished.value[entry])
                self._position_of[self._spikes.lines()] = self._position_of[column]
                self._spikes.end_line()
        self._position_of.size = self._spikes.lines()
        self.spikes_carried += self._spikes.lines()
        kept = 0
        for row in range(self.own_rows):
            if self.is_open(row):
                self._local_row[self._row_of[row]] = kept
                self._row_of[kept] = self._row_of[row]
                kept += 1
        self._row_of.size = kept

    @kernel
    def is_open(self, row: int) -> bool:
        return self._out.pivot_of_row[self._row_of[row]] == UNPIVOTED

    @kernel
    def _is_active(self, column: int) -> bool:
        return self._out.pivot_of_position[self._position_of[column]] == UNPIVOTED

    # Choosing pivots

    @kernel
    def pivot_by_markowitz(self) -> None:
        """Pivot on all own rows but singular ones. The threshold yields when nothing meets it."""
        while self.open_rows > 0 and self._leniency > 1e-10:
            self._search()
            if not self._pivot_on_best():
                self._leniency *= 0.1

    @kernel
    def pivot_within_threshold(self) -> None:
        """Rows that it leaves may find a better pivot in the next submatrix."""
        while self.open_rows > 0:
            self._search()
            if not self._pivot_on_best():
                return

    @kernel
    def pivot_carried_spikes(self) -> None:
        """So that columns, too, are pivoted in the order of their periods where they can be."""
        for column in range(self._spikes.lines()):
            self._best_merit = NO_MERIT
            self._consider_column(column)
            self._pivot_on_best()

    @kernel
    def pivot_column_singletons(self) -> None:
        for column in range(self._position_of.size):
            if self.columns.count[column] == 1:
                self._best_merit = NO_MERIT
                self._consider_column(column)
                self._pivot_on_best()

    @kernel
    def pivot_in_row(self, row: int, preferred: int) -> None:
        """On the preferred column if its entry will do; else on the row's best, if any will."""
        self._best_merit = NO_MERIT
        for entry in range(self.rows.start[row], self.rows.end(row)):
            if self.rows.index[entry] == preferred:
                self._consider(row, preferred, NONE)
        if self._best_merit == NO_MERIT:
            self.spikes_swapped += 1
            self._consider_row(row)
        self._pivot_on_best()

    @kernel
    def _search(self) -> None:
        self._best_merit = NO_MERIT
        pivots = self.own_rows - self.open_rows
        searched = 0
        lines = self.open_rows + self._position_of.size - pivots
        for length in range(1, self._row_buckets.first.size):
            column = self._column_buckets.first[length]
            while column != NONE:
                self._consider_column(column)
                searched += 1
                if self._is_settled(searched, (length - 1) * (length - 1)):
                    return
                column = self._column_buckets.next[column]
            row = self._row_buckets.first[length]
            while row != NONE:
                self._consider_row(row)
                searched += 1
                if self._is_settled(searched, (length - 1) * length):
                    return
                following = self._row_buckets.next[row]
                if self._best_merit == NO_MERIT:
                    self._row_buckets.remove(row)
                row = following
            if searched >= lines:
                return

    @kernel
    def _is_settled(self, searched: int, least_possible: int) -> bool:
        found = self._best_merit != NO_MERIT
        return self._best_merit <= least_possible or (found and searched >= LINES_SEARCHED)

    @kernel
    def _consider_column(self, column: int) -> None:
        for entry in range(self.columns.start[column], self.columns.end(column)):
            if self.columns.index[entry] < self.own_rows:
                self._consider(self.columns.index[entry], column, entry)

    @kernel
    def _consider_row(self, row: int) -> None:
        """Its shortest column first, which often spares the search for its entry in a long one."""
        shortest = NONE
        for entry in range(self.rows.start[row], self.rows.end(row)):
            column = self.rows.index[entry]
            if shortest == NONE or self.columns.count[column] < self.columns.count[shortest]:
                shortest = column
        if shortest != NONE:
            self._consider(row, shortest, NONE)
        for entry in range(self.rows.start[row], self.rows.end(row)):
            if self.rows.index[entry] != shortest:
                self._consider(row, self.rows.index[entry], NONE)

    @kernel
    def _consider(self, row: int, column: int, entry: int) -> None:
        """A pivot alone in its row changes no other column, so rows out of reach do not veto it."""
        merit = (self.rows.count[row] - 1) * (self.columns.count[column] - 1)
        if merit < self._best_merit:
            if entry == NONE:
                entry = self.columns.find(column, row)
            alone = self.rows.count[row] == 1 and self.own_rows < self._row_of.size
            least = 0.0 if alone else self._leniency * self.threshold * self._largest[column]
            if abs(self.columns.value[entry]) >= max(least, SMALLEST_PIVOT):
                self._best_merit = merit
                self._best_row = row
                self._best_column = column

    # Eliminating

    @kernel
    def _pivot_on_best(self) -> bool:
        if self._best_merit == NO_MERIT:
            return False
        self._pivot(self._best_row, self._best_column)
        return True

    @kernel
    def _pivot(self, pivot_row: int, pivot_column: int) -> None:
        pivot_value = self._extract(pivot_column, pivot_row)
        self.rows.remove(pivot_row, self.rows.find(pivot_row, pivot_column))
        self._column_buckets.remove(pivot_column)
        self._row_buckets.remove(pivot_row)
        first, last = self.columns.start[pivot_column], self.columns.end(pivot_column)
        for entry in range(first, last):
            row = self.columns.index[entry]
            self._multiplier[row] = self.columns.value[entry] / pivot_value
            self._last_column[row] = NONE
            self._out.lower.push(self._row_of[row], self._multiplier[row])
            self.rows.remove(row, self.rows.find(row, pivot_column))
        for entry in range(self.rows.start[pivot_row], self.rows.end(pivot_row)):
            column = self.rows.index[entry]
            value = self._extract(column, pivot_row)
            self._finished.push(column, self._out.diagonal.size, value)
            self._file_column(column, self._subtract(column, value, pivot_column))
        for entry in range(first, last):
            row = self.columns.index[entry]
            self._multiplier[row] = 0.0
            if row < self.own_rows:
                self._row_buckets.file(row, self.rows.count[row])
        for entry in range(self._finished.start[pivot_column], self._finished.end(pivot_column)):
            self._out.upper.push(self._finished.index[entry], self._finished.value[entry])
        self._out.end_pivot(self._row_of[pivot_row], self._position_of[pivot_column], pivot_value)
        self.open_rows -= 1

    @kernel
    def _measure_column(self, column: int) -> None:
        largest = 0.0
        for entry in range(self.columns.start[column], self.columns.end(column)):
            largest = max(largest, abs(self.columns.value[entry]))
        self._file_column(column, largest)

    @kernel
    def _file_column(self, column: int, largest: float) -> None:
        self._largest[column] = largest
        usable = largest >= SMALLEST_PIVOT
        self._column_buckets.file(column, self.columns.count[column] if usable else 0)

    @kernel
    def _extract(self, column: int, row: int) -> float:
        entry = self.columns.find(column, row)
        value = self.columns.value[entry]
        self.columns.remove(column, entry)
        return value

    @kernel
    def _subtract(self, column: int, multiple: float, pivot_column: int) -> float:
        """column −= multiple · multipliers. Returns the size of its largest entry."""
        self.work += 2 * self.columns.count[column] + self.columns.count[pivot_column] + 16
        largest, smallest = 0.0, 1.0
        shared = 0
        for entry in range(self.columns.start[column], self.columns.end(column)):
            multiplier = self._multiplier[self.columns.index[entry]]
            value = self.columns.value[entry] - multiple * multiplier
            self.columns.value[entry] = value
            largest, smallest = max(largest, abs(value)), min(smallest, abs(value))
            shared += multiplier != 0.0
        fills = shared < self.columns.count[pivot_column]
        if fills:
            for entry in range(self.columns.start[column], self.columns.end(column)):
                self._last_column[self.columns.index[entry]] = column
        if smallest < NEGLIGIBLE:
            self._drop_cancelled(column)
        return max(largest, self._fill(column, multiple, pivot_column)) if fills else largest

    @kernel
    def _drop_cancelled(self, column: int) -> None:
        for entry in range(self.columns.end(column) - 1, self.columns.start[column] - 1, -1):
            row = self.columns.index[entry]
            if abs(self.columns.value[entry]) < NEGLIGIBLE and self._multiplier[row] != 0.0:
                self.columns.remove(column, entry)
                self.rows.remove(row, self.rows.find(row, column))

    @kernel
    def _fill(self, column: int, multiple: float, pivot_column: int) -> float:
        """Add the entries that only the pivot column has. Returns the size of the largest."""
        largest = 0.0
        for entry in range(self.columns.start[pivot_column], self.columns.end(pivot_column)):
            row = self.columns.index[entry]
            if self._last_column[row] != column:
                value = -multiple * self._multiplier[row]
                largest = max(largest, abs(value))
                self.columns.push(column, row, value)
                self.rows.push(row, column, 0.0)
        return largest
