"""The barrier's factor and its assembly tree, streamed into square grids of pixels."""

from typing import Any, Final

from numpy.typing import NDArray

from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NARROW_BOX: Final = 8  # pixels


@compiled
class FactorShapes:
    """Draws a stored factor, in passes over its supernodes in order."""

    pivots: int
    height: int  # of the tree: the most pivots on a path from a root
    _lower: SupernodalLower
    _pixels: int
    _grid: Ints
    _parent: Ints  # by supernode, with one more above all roots ...
    _weight: Longs  # ... the pivots of its subtree ...
    _bottom: Longs  # ... its own and those above it ...
    _free: Longs  # ... and where the room under it ends that its children have not yet taken

    def __init__(self, lower: SupernodalLower, pixels: int, scratch: Store) -> None:
        self._lower = lower
        self._pixels = pixels
        self.pivots = lower.start[lower.start.size - 1]
        self._grid = Ints(scratch)
        self._parent = Ints(scratch)
        self._weight = Longs(scratch)
        self._bottom = Longs(scratch)
        self._free = Longs(scratch)
        self._find_parents(Ints(scratch))
        self._measure()

    def pattern(self) -> NDArray[Any]:
        """1 where L has an entry."""
        self._grid.reset(self._pixels**2, 0)
        self._draw_pattern()
        return self._grid.read().reshape(self._pixels, self._pixels)

    def tree(self) -> NDArray[Any]:
        """Each supernode is a box under its parent's. A pixel has the largest front there, or 0.

        A box's width is the number of pivots in its subtree, and its height that of its own.
        """
        self._grid.reset(self._pixels**2, 0)
        self._draw_tree()
        return self._grid.read().reshape(self._pixels, self._pixels)

    @kernel
    def _find_parents(self, supernode_of: Ints) -> None:
        """The parent has the first row below as a pivot."""
        count = self._lower.start.size - 1
        supernode_of.resize(self.pivots)
        self._parent.reset(count, count)
        for supernode in range(count - 1, -1, -1):
            for pivot in range(self._lower.start[supernode], self._lower.start[supernode + 1]):
                supernode_of[pivot] = supernode
            if self._lower.below(supernode) > 0:
                first_below = self._lower.row[self._lower.row_start[supernode]]
                self._parent[supernode] = supernode_of[first_below]

    @kernel
    def _measure(self) -> None:
        count = self._parent.size
        self._weight.reset(count + 1, 0)
        for supernode in range(count):
            self._weight[supernode] += self._lower.width(supernode)
            self._weight[self._parent[supernode]] += self._weight[supernode]
        self._bottom.reset(count + 1, 0)
        for supernode in range(count - 1, -1, -1):
            bottom = self._bottom[self._parent[supernode]] + self._lower.width(supernode)
            self._bottom[supernode] = bottom
            self.height = max(self.height, bottom)

    @kernel
    def _draw_tree(self) -> None:
        self._free.reset(self._parent.size + 1, self.pivots)
        for supernode in range(self._parent.size - 1, -1, -1):
            parent, width = self._parent[supernode], self._lower.width(supernode)
            right = self._free[parent]
            left = right - self._weight[supernode]
            self._free[parent], self._free[supernode] = left, right - width // 2
            first, end = self._pixel(left, self.pivots), self._end(right, self.pivots)
            if end - first > NARROW_BOX:  # leave a gap between it and its neighbours
                first, end = first + 1, end - 1
            top, bottom = self._bottom[parent], self._bottom[supernode]
            for y in range(self._pixel(top, self.height), self._end(bottom, self.height)):
                self._fill(y, first, end, width + self._lower.below(supernode))

    @kernel
    def _draw_pattern(self) -> None:
        for supernode in range(self._parent.size):
            left = self._pixel(self._lower.start[supernode], self.pivots)
            right = self._end(self._lower.start[supernode + 1], self.pivots)
            for y in range(left, right):
                self._fill(y, left, y + 1, 1)
            first = self._lower.row_start[supernode]
            for entry in range(first, first + self._lower.below(supernode)):
                row = self._lower.row[entry]
                for y in range(self._pixel(row, self.pivots), self._end(row + 1, self.pivots)):
                    self._fill(y, left, right, 1)

    @kernel
    def _fill(self, y: int, left: int, right: int, value: int) -> None:
        for pixel in range(y * self._pixels + left, y * self._pixels + right):
            self._grid[pixel] = max(self._grid[pixel], value)

    @inline
    def _pixel(self, position: int, length: int) -> int:
        return position * self._pixels // length

    @inline
    def _end(self, position: int, length: int) -> int:
        """The first pixel that has nothing before this position."""
        return (position * self._pixels + length - 1) // length
