"""From the elimination forest to supernodes in postorder.

A *supernode* is a run of pivots that share one dense front. A child joins its parent's while the
zeros that this stores cost less than a front of its own. In postorder, what the children leave is
on top of a stack when their parent needs it. The largest child goes first, so that a staircase is
still taken from its first period to its last.

The border's rows are one more supernode, the parent of all roots; its columns are the last.
"""

from typing import Final

from ooclp.barrier.ordering import MERGED, Forest
from ooclp.factor.lists import NONE
from ooclp.model.border import MatrixBorder
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

# What a front costs, as a number of zeros in the factor: in itself, and for each row that it leaves
FRONT_COST: Final = 6.0
ROW_COST: Final = 1.0
ENTRY_COST: Final = 0.03  # ... and for each of their number squared
BORDER_ZEROS: Final = 4  # a guess at the lines of the border that a parent has and its child lacks


@compiled
class Tree:
    position: Ints  # by row: its place in the pivot order
    start: Ints  # by supernode, and one more: its first position
    children: Ints  # by supernode
    _forest: Forest
    _width: Ints  # by row at the top of a supernode: its pivots ...
    _total: Ints  # ... those of its subtree ...
    _largest: Ints  # ... its largest child ...
    _next_pivot: Ints  # ... and the last free positions for its pivots and for its other children
    _next_child: Ints
    _children_at: Ints  # by position: those of the supernode that starts there, or NONE

    def __init__(self, forest: Forest, file: Store, store: Store, scratch: Store) -> None:
        self.position, self.children = Ints(store), Ints(store)
        self.start = Ints(file, "supernode_start")
        self._forest = forest
        self._width, self._total, self._largest = Ints(scratch), Ints(scratch), Ints(scratch)
        self._next_pivot, self._next_child = Ints(scratch), Ints(scratch)
        self._children_at = Ints(scratch)

    @kernel
    def build(self, border: MatrixBorder) -> None:
        self._amalgamate(min(border.rows + border.columns, BORDER_ZEROS))
        self._link_tops()
        roots = self._place_pivots()
        for position in range(self._children_at.size):
            if self._children_at[position] != NONE:
                self._add_supernode(position, self._children_at[position])
        position = self._children_at.size
        self._add_supernode(position, roots)
        for row in range(border.has_row.size):
            if border.has_row[row]:
                self.position[row] = position
                position += 1
        self._add_supernode(position, 1)
        self.start.append(position + border.columns)

    @kernel
    def _add_supernode(self, start: int, children: int) -> None:
        self.start.append(start)
        self.children.append(children)

    @kernel
    def _amalgamate(self, border_zeros: int) -> None:
        self._width.reset(self._forest.parent.size, 1)
        self._total.reset(self._width.size, 1)
        for k in range(self._forest.sequence.size):
            row = self._forest.sequence[k]
            parent, below = self._forest.parent[row], self._forest.below[row]
            if parent == NONE:
                continue
            self._total[parent] += self._total[row]
            if below != MERGED:
                zeros = self._width[row] * (self._forest.front[parent] - below + border_zeros)
                if zeros > FRONT_COST + ROW_COST * below + ENTRY_COST * below * below:
                    continue
                self._forest.below[row] = MERGED
                self._forest.front[parent] += self._width[row]
            self._width[parent] += self._width[row]

    @kernel
    def _link_tops(self) -> None:
        """Make each row's parent the top of a supernode, and find the largest children."""
        self._largest.reset(self._width.size, NONE)
        for k in range(self._forest.sequence.size - 1, -1, -1):
            row = self._forest.sequence[k]
            parent = self._forest.parent[row]
            if parent == NONE:
                continue
            if self._forest.below[parent] == MERGED:
                parent = self._forest.parent[parent]
                self._forest.parent[row] = parent
            rival = self._largest[parent]
            if self._forest.below[row] != MERGED and (
                rival == NONE or self._total[row] >= self._total[rival]
            ):
                self._largest[parent] = row

    @kernel
    def _place_pivots(self) -> int:
        """From the top down, and so from the last position to the first. Returns the roots."""
        self.position.resize(self._width.size)
        self._next_pivot.resize(self._width.size)
        self._next_child.resize(self._width.size)
        self._children_at.reset(self._forest.sequence.size, NONE)
        roots, next_root = 0, self._forest.sequence.size - 1
        for k in range(self._forest.sequence.size - 1, -1, -1):
            row = self._forest.sequence[k]
            parent = self._forest.parent[row]
            if parent == NONE:
                self._place_top(row, next_root)
                next_root -= self._total[row]
                roots += 1
            elif self._forest.below[row] == MERGED:
                self.position[row] = self._next_pivot[parent]
                self._next_pivot[parent] -= 1
            else:
                self._place_child(row, parent)
        return roots

    @kernel
    def _place_child(self, row: int, parent: int) -> None:
        self._children_at[self.position[parent] + 1 - self._width[parent]] += 1
        if row == self._largest[parent]:
            self._place_top(row, self.position[parent] - self._total[parent] + self._total[row])
        else:
            self._place_top(row, self._next_child[parent])
            self._next_child[parent] -= self._total[row]

    @kernel
    def _place_top(self, row: int, position: int) -> None:
        self.position[row] = position
        self._next_pivot[row] = position - 1
        self._next_child[row] = position - self._width[row]
        self._children_at[position + 1 - self._width[row]] = 0
