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
    parent: Ints  # by supernode; for the last, their number ...
    below: Ints  # ... and the rows below its pivots
    _forest: Forest
    _parent: Ints  # by pivot of the forest ...
    _merged: Bytes  # ... whether it goes with its parent ...
    _position: Ints
    _width: Ints  # ... and for one at the top of a supernode: its pivots ...
    _total: Ints  # ... those of its subtree ...
    _largest: Ints  # ... its largest child ...
    _next_pivot: Ints  # ... and the last free positions for its pivots and for its other children
    _next_child: Ints
    _top_at: Ints  # by position: the top of the supernode that starts there, or NONE
    _supernode: Ints  # by top

    def __init__(self, forest: Forest, file: Store, store: Store, scratch: Store) -> None:
        self.position = Ints(store)
        self.parent = Ints(store)
        self.below = Ints(store)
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
        self._top_at = Ints(scratch)
        self._supernode = Ints(scratch)

    def renumber(self, order: Ints, scratch: Store) -> None:
        """Put the supernodes in this order."""
        start, new_position, new_supernode = Ints(scratch), Ints(scratch), Ints(scratch)
        self._move(order, start, new_position, new_supernode)
        self.start.assign(start)
        self.position.look_up(new_position)
        for by_supernode in (self.parent, self.below):
            start.assign(order)
            start.look_up(by_supernode)
            by_supernode.assign(start)
        self.parent.look_up(new_supernode)

    @kernel
    def _move(self, order: Ints, start: Ints, new_position: Ints, new_supernode: Ints) -> None:
        new_position.resize(self.position.size)
        new_supernode.reset(order.size + 1, order.size)
        start.resize(order.size + 1)
        position = start[0] = 0
        for k in range(order.size):
            new_supernode[order[k]] = k
            for old in range(self.start[order[k]], self.start[order[k] + 1]):
                new_position[old] = position
                position += 1
            start[k + 1] = position

    @kernel
    def build(self, border_rows: int) -> None:
        self._amalgamate()
        self._link_tops()
        self._place_pivots()
        self._list_supernodes(border_rows)
        inner = self._parent.size
        self.position.resize(self._forest.vertex.size)
        for pivot in range(self.position.size):
            position = self._position[pivot] if pivot < inner else pivot
            self.position[self._forest.vertex[pivot]] = position

    @kernel
    def _list_supernodes(self, border_rows: int) -> None:
        inner, pivots = self._parent.size, self._forest.vertex.size
        self._supernode.resize(inner)
        for position in range(inner):
            top = self._top_at[position]
            if top != NONE:
                self._supernode[top] = self.start.size
                self._add_supernode(position, self._parent[top], self._forest.count[top] - 1)
        count = self.start.size
        for supernode in range(count):
            top = self.parent[supernode]
            self.parent[supernode] = count if top == NONE else self._supernode[top]
        self._add_supernode(inner, count + 1, pivots - inner - border_rows)
        self._add_supernode(inner + border_rows, count + 2, 0)
        self.start.append(pivots)

    @kernel
    def _add_supernode(self, start: int, parent: int, below: int) -> None:
        self.start.append(start)
        self.parent.append(parent)
        self.below.append(below)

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
    def _place_pivots(self) -> None:
        """From the top down, and so from the last position to the first."""
        self._position.resize(self._parent.size)
        self._next_pivot.resize(self._parent.size)
        self._next_child.resize(self._parent.size)
        self._top_at.reset(self._parent.size, NONE)
        next_root = self._parent.size - 1
        for pivot in range(self._parent.size - 1, -1, -1):
            parent = self._parent[pivot]
            if parent == NONE:
                self._place_top(pivot, next_root)
                next_root -= self._total[pivot]
            elif self._merged[pivot]:
                self._position[pivot] = self._next_pivot[parent]
                self._next_pivot[parent] -= 1
            else:
                self._place_child(pivot, parent)

    @kernel
    def _place_child(self, pivot: int, parent: int) -> None:
        top = self._position[parent]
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
        self._top_at[position + 1 - self._width[pivot]] = pivot
