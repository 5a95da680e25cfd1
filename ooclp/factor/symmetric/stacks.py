"""Where each front's update lies until its parent takes it.

Each branch has two stacks, and so has the trunk: for the fronts at even and at odd depths. So a
front never writes over its children. All of them are parts of one array. What a branch leaves for
the trunk is not popped, but found by its place.

An update is a lower triangle by columns, the places of its rows in the parent's front, and their
number. A front with no rows below its pivots leaves none.
"""

from ooclp.factor.symmetric.lower import SupernodalLower, trapezoid
from ooclp_storage.arrays import Bytes, Ints, Longs
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.slices import MARGIN
from ooclp_storage.store import Store


@compiled
class StackLayout:
    """Goes through the factorization's pushes and pops, without the numbers."""

    size: int
    is_odd: Bytes  # by supernode ...
    end: Longs  # ... of its update ...
    children_end: Longs  # ... and the top of the other stack, before it pops its children
    _lower: SupernodalLower
    _popped: Longs  # by supernode: the cells of its children so far

    def __init__(self, lower: SupernodalLower, scratch: Store) -> None:
        self._lower = lower
        self.is_odd = Bytes(scratch)
        self.end = Longs(scratch)
        self.children_end = Longs(scratch)
        self._popped = Longs(scratch)

    @kernel
    def lay_out(self, parent: Ints, first_of_branch: Longs) -> None:
        self.is_odd.reset(parent.size + 1, False)
        for supernode in range(parent.size - 1, -1, -1):
            self.is_odd[supernode] = not self.is_odd[parent[supernode]]
        self.end.resize(parent.size)
        self.children_end.resize(parent.size)
        self._popped.reset(parent.size, 0)
        for branch in range(first_of_branch.size - 1):
            self._lay_out_branch(parent, first_of_branch[branch], first_of_branch[branch + 1])

    @kernel
    def update_start(self, supernode: int) -> int:
        return self.end[supernode] - update_cells(self._lower.below(supernode))

    @kernel
    def _lay_out_branch(self, parent: Ints, first: int, end: int) -> None:
        even = odd = most_even = most_odd = 0
        for supernode in range(first, end):
            cells = update_cells(self._lower.below(supernode))
            if self.is_odd[supernode]:
                self.end[supernode], self.children_end[supernode] = odd + cells, even
                odd, even = odd + cells, even - self._popped[supernode]
            else:
                self.end[supernode], self.children_end[supernode] = even + cells, odd
                even, odd = even + cells, odd - self._popped[supernode]
            most_even, most_odd = max(most_even, even), max(most_odd, odd)
            if parent[supernode] < end:
                self._popped[parent[supernode]] += cells
        even, odd = self.size, self.size + most_even + MARGIN
        self.size = odd + most_odd + MARGIN
        for supernode in range(first, end):
            self.end[supernode] += odd if self.is_odd[supernode] else even
            self.children_end[supernode] += even if self.is_odd[supernode] else odd


@inline
def place_cells(rows: int) -> int:
    """Two places share a cell."""
    return (rows + 1) // 2


@inline
def update_cells(rows: int) -> int:
    return trapezoid(rows, rows) + place_cells(rows) + 1 if rows > 0 else 0
