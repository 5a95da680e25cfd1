"""The preassigned pivot procedure P³ (Hellerman and Rarick), for a matrix that need not be square.

It orders an active submatrix's own rows from its pattern alone, so that it is lower triangular but
for a few *spikes*: columns with entries above the diagonal. While the shortest row has several
entries, the column that meets most of the shortest rows is set aside as a spike. A row with one
entry left pivots on it, and a row with none takes the latest spike. Spikes that no row takes go on
to the next submatrix.
"""

from ooclp.factor.lists import NONE, Buckets
from ooclp.factor.lu.active import ActiveSubmatrix
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class PreassignedPivots:
    """Orders the pivots of an active submatrix by P³, and then makes them."""

    _active: ActiveSubmatrix
    _count: Ints  # by row: entries in columns still free; NONE once the row is assigned
    _buckets: Buckets
    _taken: Bytes  # by column
    _tally: Ints  # by column; zero between uses
    _spikes: Ints  # a stack
    _rows: Ints  # the pivots, in order
    _columns: Ints

    def __init__(self, active: ActiveSubmatrix, scratch: Store) -> None:
        self._active = active
        self._count = Ints(scratch)
        self._buckets = Buckets(scratch)
        self._taken = Bytes(scratch)
        self._tally = Ints(scratch)
        self._spikes = Ints(scratch)
        self._rows = Ints(scratch)
        self._columns = Ints(scratch)

    @kernel
    def eliminate(self) -> None:
        """Pivot on the own rows. A preassigned pivot that proves too small is swapped."""
        self._active.pivot_column_singletons()
        if self._active.open_rows > 0:
            self._assign()
            for k in range(self._rows.size):
                self._active.pivot_in_row(self._rows[k], self._columns[k])
            self._active.pivot_by_markowitz()

    @kernel
    def _assign(self) -> None:
        columns = self._active.columns.count.size
        self._count.reset(self._active.own_rows, NONE)
        self._buckets.reset(self._active.own_rows, columns)
        self._taken.reset(columns, False)
        self._tally.reset(columns, 0)
        self._spikes.size = self._rows.size = self._columns.size = 0
        for row in range(self._active.own_rows):
            if self._active.is_open(row):
                self._count[row] = self._active.rows.count[row]
                self._buckets.file(row, self._count[row])
        while self._rows.size < self._active.open_rows:
            length = 0
            while self._buckets.first[length] == NONE:
                length += 1
            if length == 0:
                self._assign_spike(self._buckets.first[0])
            else:
                self._take(self._best_column(length), length == 1)

    @kernel
    def _assign_spike(self, row: int) -> None:
        if self._spikes.size == 0:
            self._record(row, NONE)
        else:
            self._record(row, self._spikes[self._spikes.size - 1])
            self._spikes.size -= 1

    @kernel
    def _best_column(self, length: int) -> int:
        """The free column with most entries in rows of this length; of those, the longest."""
        best, best_score = NONE, 0
        for sweep in range(2):  # tally, and then clear the tallies
            row = self._buckets.first[length]
            while row != NONE:
                for entry in range(self._active.rows.start[row], self._active.rows.end(row)):
                    column = self._active.rows.index[entry]
                    self._tally[column] = self._tally[column] + 1 if sweep == 0 else 0
                    score = (self._tally[column] << 31) + self._active.columns.count[column]
                    if score > best_score and not self._taken[column]:
                        best, best_score = column, score
                row = self._buckets.next[row]
        return best

    @kernel
    def _take(self, column: int, as_pivot: bool) -> None:
        self._taken[column] = True
        if not as_pivot:
            self._spikes.append(column)
        for entry in range(self._active.columns.start[column], self._active.columns.end(column)):
            row = self._active.columns.index[entry]
            if row < self._active.own_rows and self._count[row] != NONE:
                self._count[row] -= 1
                self._buckets.file(row, self._count[row])
                if as_pivot and self._count[row] == 0:
                    self._record(row, column)
                    as_pivot = False

    @kernel
    def _record(self, row: int, column: int) -> None:
        self._rows.append(row)
        self._columns.append(column)
        self._count[row] = NONE
        self._buckets.remove(row)
