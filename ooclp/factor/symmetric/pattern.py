"""The rows of each front, found once for all factorizations."""

from typing import Final

from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.model.groups import Groups
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

UNSEEN: Final = -1


@compiled
class FrontPattern:
    """The symbolic factorization: lists each front's rows, and counts entries and flops."""

    entries: int  # of the factor as it is stored, with the zeros of its supernodes
    flops: float  # in one factorization
    constraints: Constraints
    lower: SupernodalLower
    children: Groups
    first_column: Ints  # by supernode, and one more: of those that it assembles ...
    first_long: Longs  # ... of the long entries ...
    first_value: Longs  # ... and of its entries in the factor
    place: Ints  # beside `lower.row`: that row's place in the parent's front
    _given: Matrix
    _seen_in: Ints  # by row: the last supernode that has it ...
    _place_of: Ints  # ... and its place there
    _column: int  # the next to be listed
    _long_entry: int

    def __init__(
        self, constraints: Constraints, lower: SupernodalLower, given: Matrix, scratch: Store
    ) -> None:
        """The first supernodes may stand for other parts. `given` has a line of rows for each."""
        self._given = given
        self.constraints = constraints
        self.lower = lower
        self.children = Groups(scratch)
        self.first_column = Ints(scratch)
        self.first_long = Longs(scratch)
        self.first_value = Longs(scratch)
        self.place = Ints(scratch)
        self._seen_in = Ints(scratch)
        self._place_of = Ints(scratch)

    @kernel
    def find(self, parent: Ints) -> None:
        self.children.sort(parent, parent.size + 1)
        self._seen_in.reset(self.lower.row_count(), UNSEEN)
        self._place_of.resize(self._seen_in.size)
        self._note_ends()
        for supernode in range(parent.size):
            first = self.lower.row.size
            self._list_rows(supernode)
            _sort(self.lower.row, first)
            self._place_children(supernode, first)
            below = self.lower.row.size - first
            size = self.lower.width(supernode) + below
            self.lower.largest_front = max(self.lower.largest_front, size)
            for length in range(below + 1, size + 1):
                self.entries += length
                self.flops += float(length) * length
            self._note_ends()

    @kernel
    def _note_ends(self) -> None:
        self.lower.row_start.append(self.lower.row.size)
        self.first_column.append(self._column)
        self.first_long.append(self._long_entry)
        self.first_value.append(self.entries)

    @kernel
    def _place_children(self, supernode: int, first: int) -> None:
        """Its own rows below begin at `first`."""
        start, width = self.lower.start[supernode], self.lower.width(supernode)
        self.place.resize(self.lower.row.size)
        for k in range(first, self.lower.row.size):
            self._place_of[self.lower.row[k]] = width + k - first
        for c in range(self.children.start[supernode], self.children.start[supernode + 1]):
            child = self.children.member[c]
            for k in range(self.lower.row_start[child], self.lower.row_start[child + 1]):
                row = self.lower.row[k]
                self.place[k] = row - start if row < start + width else self._place_of[row]

    @kernel
    def _list_rows(self, supernode: int) -> None:
        end = self.lower.start[supernode + 1]
        if supernode < self._given.lines():
            for k in range(self._given.start[supernode], self._given.start[supernode + 1]):
                self._add(self._given.index[k], supernode)
        for c in range(self.children.start[supernode], self.children.start[supernode + 1]):
            child = self.children.member[c]
            for k in range(self.lower.row_start[child], self.lower.row_start[child + 1]):
                self._add(self.lower.row[k], supernode)
        while self.constraints.has_column_before(self._column, end):
            first = self.constraints.matrix.start[self._column]
            for entry in range(first, self.constraints.matrix.start[self._column + 1]):
                self._add(self.constraints.matrix.index[entry], supernode)
            self._column += 1
        while self.constraints.has_long_entry_before(self._long_entry, end):
            self._add(self.constraints.long_row[self._long_entry], supernode)
            self._add(self.constraints.long_node[self._long_entry], supernode)
            self._long_entry += 1

    @kernel
    def _add(self, row: int, supernode: int) -> None:
        """Unless it is a pivot, or there already."""
        if row >= self.lower.start[supernode + 1] and self._seen_in[row] != supernode:
            self._seen_in[row] = supernode
            self.lower.row.append(row)


@kernel
def _sort(rows: Ints, first: int) -> None:
    """From `first` on, by Shell's method with Knuth's gaps."""
    gap = 1
    while 9 * gap < rows.size - first:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(first + gap, rows.size):
            row, hole = rows[k], k
            while hole - gap >= first and rows[hole - gap] > row:
                rows[hole] = rows[hole - gap]
                hole -= gap
            rows[hole] = row
        gap //= 3
