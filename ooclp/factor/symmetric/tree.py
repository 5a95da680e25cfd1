"""From the elimination forest to supernodes in postorder.

A *supernode* is a run of pivots that share one dense front. A child joins its parent's while the
zeros that this stores cost less than a front of its own. In postorder, what the children leave is
on top of a stack when their parent needs it. The largest child goes first, so that a staircase is
still taken from its first period to its last.

The border's rows are one more supernode, the parent of all roots; its columns are the last.
"""

from typing import Final

from ooclp.factor.lists import NONE
from ooclp.factor.ordering.forest import Forest
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

# What a front costs, as a number of zeros in the factor: in itself, and for each row that it leaves
FRONT_COST: Final = 6.0
ROW_COST: Final = 1.0
ENTRY_COST: Final = 0.03  # ... and for each of their number squared


@compiled
class AssemblyTree:
    """The supernodes in postorder, and the position that this gives each pivot."""

    position: Ints  # by vertex: its position in the pivot order
    start: Ints  # by supernode, and one more: its first position
    children: Ints  # by supernode
    _forest: Forest
    _parent: Ints  # by pivot of the forest ...
    _merged: Bytes  # ... whether it goes with its parent ...
    _position: Ints
    _width: Ints  # ... and for one at the top of a supernode: its pivots ...
    _total: Ints  # ... those of its subtree ...
    _largest: Ints  # ... its largest child ...
    _next_pivot: Ints  # ... and the last free positions for its pivots and for its other children
    _next_child: Ints
    _children_at: Ints  # by position: those of the supernode that starts there, or NONE

    def __init__(self, forest: Forest, file: Store, store: Store, scratch: Store) -> None:
        self.position = Ints(store)
        self.children = Ints(store)
        self.start = Ints(file, "supernode_start")
        self._forest = forest
        self._parent = Ints(scratch)
        self._merged = Bytes(scratch)
        self._width = Ints(scratch)
        self._total = Ints(scratch)
        self._largest = Ints(scratch)
        self._next_pivot = Ints(scratch)
        self._next_child = Ints(scratch)
        self._position = Ints(scratch)
        self._children_at = Ints(scratch)

    @kernel
    def build(self, border_rows: int) -> None:
        self._amalgamate()
        self._link_tops()
        roots = self._place_pivots()
        inner = self._parent.size
        for position in range(inner):
            if self._children_at[position] != NONE:
                self._add_supernode(position, self._children_at[position])
        self._add_supernode(inner, roots)
        self._add_supernode(inner + border_rows, 1)
        self.start.append(self._forest.vertex.size)
        self.position.resize(self._forest.vertex.size)
        for pivot in range(self.position.size):
            position = self._position[pivot] if pivot < inner else pivot
            self.position[self._forest.vertex[pivot]] = position

    @kernel
    def _add_supernode(self, start: int, children: int) -> None:
        self.start.append(start)
        self.children.append(children)

    @kernel
    def _amalgamate(self) -> None:
        self._parent.assign(self._forest.parent)
        self._width.reset(self._parent.size, 1)
        self._total.reset(self._parent.size, 1)
        self._merged.reset(self._parent.size, False)
        for pivot in range(self._parent.size):
            parent = self._parent[pivot]
            below = self._forest.count[pivot] - 1
            if parent == NONE:
                continue
            self._total[parent] += self._total[pivot]
            front = self._width[parent] + self._forest.count[parent] - 1
            zeros = self._width[pivot] * (front - below)
            if zeros <= FRONT_COST + ROW_COST * below + ENTRY_COST * below * below:
                self._merged[pivot] = True
                self._width[parent] += self._width[pivot]

    @kernel
    def _link_tops(self) -> None:
        """Make each pivot's parent the top of a supernode, and find the largest children."""
        self._largest.reset(self._parent.size, NONE)
        for pivot in range(self._parent.size - 1, -1, -1):
            parent = self._parent[pivot]
            if parent == NONE:
                continue
            if self._merged[parent]:
                parent = self._parent[parent]
                self._parent[pivot] = parent
            if self._merged[pivot]:
                continue
            rival = self._largest[parent]
            if rival == NONE or self._total[pivot] >= self._total[rival]:
                self._largest[parent] = pivot

    @kernel
    def _place_pivots(self) -> int:
        """From the top down, and so from the last position to the first. Returns the roots."""
        self._position.resize(self._parent.size)
        self._next_pivot.resize(self._parent.size)
        self._next_child.resize(self._parent.size)
        self._children_at.reset(self._parent.size, NONE)
        roots = 0
        next_root = self._parent.size - 1
        for pivot in range(self._parent.size - 1, -1, -1):
            parent = self._parent[pivot]
            if parent == NONE:
                self._place_top(pivot, next_root)
                next_root -= self._total[pivot]
                roots += 1
            elif self._merged[pivot]:
                self._position[pivot] = self._next_pivot[parent]
                self._next_pivot[parent] -= 1
            else:
                self._place_child(pivot, parent)
        return roots

    @kernel
    def _place_child(self, pivot: int, parent: int) -> None:
        top = self._position[parent]
        self._children_at[top + 1 - self._width[parent]] += 1
        if pivot == self._largest[parent]:
            self._place_top(pivot, top - self._total[parent] + self._total[pivot])
        else:
            self._place_top(pivot, self._next_child[parent])
            self._next_child[parent] -= self._total[pivot]

    @kernel
    def _place_top(self, pivot: int, position: int) -> None:
        self._position[pivot] = position
        self._next_pivot[pivot] = position - 1
        self._next_child[pivot] = position - self._width[pivot]
        self._children_at[position + 1 - self._width[pivot]] = 0
