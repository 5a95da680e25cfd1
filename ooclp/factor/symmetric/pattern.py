"""The rows of each front, found once for all factorizations."""

from typing import Final

from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

UNSEEN: Final = -1


@compiled
class FrontPattern:
    """The symbolic factorization: lists each front's rows, and counts entries and flops."""

    entries: int  # of the factor as it is stored, with the zeros of its supernodes
    flops: float  # in one factorization
    _constraints: Constraints
    _lower: SupernodalLower
    _waiting: Ints  # the supernodes whose parent is yet to come
    _seen_in: Ints  # by row: the last supernode that has it
    _column: int  # the next to be listed
    _long_entry: int

    def __init__(self, constraints: Constraints, lower: SupernodalLower, scratch: Store) -> None:
        self._constraints = constraints
        self._lower = lower
        self._waiting = Ints(scratch)
        self._seen_in = Ints(scratch)

    @kernel
    def find(self, children: Ints) -> None:
        self._seen_in.reset(self._lower.start[children.size], UNSEEN)
        self._lower.row_start.reset(1, 0)
        for supernode in range(children.size):
            first = self._lower.row.size
            self._list_rows(supernode, children[supernode])
            _sort(self._lower.row, first)
            self._lower.row_start.append(self._lower.row.size)
            self._waiting.append(supernode)
            size = self._lower.width(supernode) + self._lower.below(supernode)
            self._lower.largest_front = max(self._lower.largest_front, size)
            for length in range(self._lower.below(supernode) + 1, size + 1):
                self.entries += length
                self.flops += float(length) * length

    @kernel
    def _list_rows(self, supernode: int, children: int) -> None:
        end = self._lower.start[supernode + 1]
        for _ in range(children):
            child = self._waiting[self._waiting.size - 1]
            self._waiting.size -= 1
            for k in range(self._lower.row_start[child], self._lower.row_start[child + 1]):
                self._add(self._lower.row[k], supernode)
        while self._constraints.has_column_before(self._column, end):
            first = self._constraints.matrix.start[self._column]
            for entry in range(first, self._constraints.matrix.start[self._column + 1]):
                self._add(self._constraints.matrix.index[entry], supernode)
            self._column += 1
        while self._constraints.has_long_entry_before(self._long_entry, end):
            self._add(self._constraints.long_row[self._long_entry], supernode)
            self._add(self._constraints.long_node[self._long_entry], supernode)
            self._long_entry += 1

    @kernel
    def _add(self, row: int, supernode: int) -> None:
        """Unless it is a pivot, or there already."""
        if row >= self._lower.start[supernode + 1] and self._seen_in[row] != supernode:
            self._seen_in[row] = supernode
            self._lower.row.append(row)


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
