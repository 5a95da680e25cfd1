"""Cut the nucleus of a basis into *bands* of consecutive rows, to be eliminated one after another.

Markowitz's rule jumps all over its submatrix, which is slow beyond the processor's caches and
hopeless beyond the memory limit. On a horizon, few columns cross from one run of rows into the
next, so little is lost by finishing each run first. Where many cross, no cut is made.

A long row, such as an emission cap, would make all its columns cross. It waits for the last band
instead, and counts as one crossing of every cut.
"""

from typing import Final

from ooclp.factor.basis import Basis
from ooclp.factor.lu.triangles import UNPIVOTED, Triangles
from ooclp.model.groups import Groups
from ooclp.model.searches import last_at_most
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

SHORTEST_BAND: Final = 8192  # rows of the nucleus, whose submatrix takes a few megabytes
MOST_CROSSING: Final = 0.05  # at a cut, for each row of the band before it
LONG_ROW: Final = 256  # entries in the nucleus


@compiled
class Bands:
    """The rows of each band, and the basis positions whose columns begin in it."""

    count: int
    rows: Groups
    columns: Groups
    _basis: Basis
    _out: Triangles
    _length: Ints  # by row of the nucleus
    _first_row: Ints  # by position: its column's first short row
    _crossing: Ints  # by row: how many more cross the cut before it than cross the one before that
    _cuts: Ints  # the first row of each band
    _band: Ints  # by position, or by row

    def __init__(self, basis: Basis, out: Triangles, scratch: Store) -> None:
        self.rows = Groups(scratch)
        self.columns = Groups(scratch)
        self._basis = basis
        self._out = out
        self._length = Ints(scratch)
        self._first_row = Ints(scratch)
        self._crossing = Ints(scratch)
        self._cuts = Ints(scratch)
        self._band = Ints(scratch)

    @kernel
    def find(self) -> None:
        """For the rows and columns that have no pivot yet. The others get a group at the end."""
        size = self._basis.basic.size
        self._measure_rows()
        self._measure_columns()
        self._cut()
        self._band.reset(size, self.count)
        for position in range(size):
            if self._out.pivot_of_position[position] == UNPIVOTED:
                self._band[position] = self._band_of(self._first_row[position])
        self.columns.sort(self._band, self.count + 1)
        self._band.reset(size, self.count)
        for row in range(size):
            if self._out.pivot_of_row[row] == UNPIVOTED:
                self._band[row] = self._band_of(row if self._is_short(row) else size - 1)
        self.rows.sort(self._band, self.count + 1)

    @inline
    def _band_of(self, row: int) -> int:
        return last_at_most(self._cuts, self.count, row)

    @inline
    def _is_short(self, row: int) -> bool:
        return self._out.pivot_of_row[row] == UNPIVOTED and self._length[row] < LONG_ROW

    @kernel
    def _measure_rows(self) -> None:
        size = self._basis.basic.size
        self._length.reset(size, 0)
        for position in range(size):
            if self._out.pivot_of_position[position] == UNPIVOTED:
                variable = self._basis.basic[position]
                for k in range(self._basis.length(variable)):
                    self._length[self._basis.row(variable, k)] += 1
        self._crossing.reset(size + 1, 0)
        for row in range(size):
            if self._out.pivot_of_row[row] == UNPIVOTED and not self._is_short(row):
                self._crossing[0] += 1

    @kernel
    def _measure_columns(self) -> None:
        size = self._basis.basic.size
        self._first_row.resize(size)
        for position in range(size):
            if self._out.pivot_of_position[position] == UNPIVOTED:
                variable = self._basis.basic[position]
                first, last = size - 1, 0
                for k in range(self._basis.length(variable)):
                    row = self._basis.row(variable, k)
                    if self._is_short(row):
                        first, last = min(first, row), max(last, row)
                self._first_row[position] = first
                self._crossing[first + 1] += 1
                self._crossing[max(first, last) + 1] -= 1

    @kernel
    def _cut(self) -> None:
        self._cuts.reset(1, 0)
        rows = crossing = 0
        for row in range(self._basis.basic.size):
            crossing += self._crossing[row]
            if rows >= SHORTEST_BAND and crossing <= MOST_CROSSING * rows:
                self._cuts.append(row)
                rows = 0
            rows += self._is_short(row)
        self.count = self._cuts.size
