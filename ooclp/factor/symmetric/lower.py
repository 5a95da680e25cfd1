"""The factor L D Lᵀ as it lies in records, and the two sweeps that solve with it.

Supernode s has the pivots start[s] <= k < start[s + 1], and under them the sorted rows
`row[row_start[s] : row_start[s + 1]]`. Its columns follow one another in `value`, each from the
diagonal down, as `Panel` leaves them. A solve reads them forward, then backward.
"""

from typing import Any, Final

import numpy as np

from ooclp.factor.symmetric.front import dot, subtract
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles, Ints, Longs, element
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

VECTORIZED: Final = True


@compiled
class SupernodalLower:
    """The stored factor L D Lᵀ by supernode, and the sweeps that solve with it."""

    start: Ints
    row_start: Longs
    row: Ints
    value: Doubles
    largest_front: int
    _part: raw.p_double  # of the vector, in the rows of one front
    _spare: raw.p_double  # for a column that straddles two pages
    _memory: Any

    def __init__(self, start: Ints, store: Store) -> None:
        self.start = start
        self.row_start = Longs(store, "lower_row_start")
        self.row = Ints(store, "lower_row")
        self.value = Doubles(store, "lower_value")

    def prepare(self) -> None:
        self._memory = np.empty(2 * self.largest_front)
        self._point_at(self._memory.ctypes.data, self.largest_front)

    @kernel
    def _point_at(self, address: int, largest_front: int) -> None:
        self._part = raw.cast(raw.p_double, address)
        self._spare = self._part + largest_front

    @inline
    def width(self, supernode: int) -> int:
        return self.start[supernode + 1] - self.start[supernode]

    @inline
    def below(self, supernode: int) -> int:
        return self.row_start[supernode + 1] - self.row_start[supernode]

    @inline
    def view(self, array: Doubles, offset: int, length: int) -> raw.p_double:
        """Up to a front's worth of elements, until the next page fault or view."""
        if array.whole or (8 * offset) >> array.shift == (8 * (offset + length) - 1) >> array.shift:
            return raw.cast(raw.p_double, element(array, offset, 8, False))
        array.copy_out(offset, length, raw.cast(raw.p_uchar, self._spare))
        return self._spare

    @inline
    def copy(self, array: Doubles, offset: int, length: int) -> raw.p_double:
        """As `view`, but until the next copy or sweep."""
        if array.whole:
            return raw.cast(raw.p_double, array.whole) + offset
        array.copy_out(offset, length, raw.cast(raw.p_uchar, self._part))
        return self._part

    @kernel
    @releasing_gil
    def sweep_forward(self, vector: Doubles) -> None:
        offset = 0
        for supernode in range(self.start.size - 1):
            offset = self.forward(supernode, offset, vector)

    @kernel
    @releasing_gil
    def sweep_backward(self, vector: Doubles) -> None:
        offset = self.value.size
        for supernode in range(self.start.size - 2, -1, -1):
            offset = self._backward(supernode, offset, vector)

    @kernel
    def forward(self, supernode: int, offset: int, vector: Doubles) -> int:
        """With the columns of one supernode, which begin at this offset. Returns their end."""
        first = self.start[supernode]
        width = self.width(supernode)
        part = self._part
        size = width + self.below(supernode)
        rows = self.row_start[supernode] - width
        for k in range(width):
            part[k] = vector[first + k]
        for k in range(width, size):
            part[k] = 0.0
        for k in range(width):
            vector[first + k] = part[k]
            column = self.view(self.value, offset, size - k)
            subtract(part + k + 1, size - k - 1, column + 1, part[k] * column[0])
            offset += size - k
        for k in range(width, size):
            vector[self.row[rows + k]] += part[k]
        return offset

    @kernel
    def _backward(self, supernode: int, offset: int, vector: Doubles) -> int:
        first = self.start[supernode]
        width = self.width(supernode)
        part = self._part
        size = width + self.below(supernode)
        rows = self.row_start[supernode] - width
        for k in range(width, size):
            part[k] = vector[self.row[rows + k]]
        for k in range(width - 1, -1, -1):
            offset -= size - k
            known = vector[first + k]
            column = self.view(self.value, offset, size - k)
            part[k] = (known - dot(column + 1, part + k + 1, size - k - 1)) * column[0]
            vector[first + k] = part[k]
        return offset
