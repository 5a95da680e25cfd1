"""A panel of a dense symmetric front, and the arithmetic on its columns.

A *panel* is as many of the front's columns as fit in memory, from the diagonal of the first down.
Most fronts are one panel. Entry (i, j) of it is `entries[i + stride * j]`, with rows and columns
padded to whole quads. Behind the columns of any later panel are a few *spare* columns, into which
pivots of earlier panels are read to update this one.

Elimination leaves in a pivot's column not L but L D, with 1 / d on the diagonal, so nothing is ever
scaled. A pivot that cancellation has left meaningless is replaced. The factor is then that of a
nearby matrix, and refinement makes up the difference.
"""

from typing import Final

from ooclp.factor.symmetric.blas import DEPTH, LEAST_PRODUCT, STRIP, Blas
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.simd import load_quad, store_quad, zero_quad
from ooclp_storage.slices import Room, Slice

VECTORIZED: Final = True

# As shares of a pivot's original
REGULARIZATION: Final = 1e-15
SMALLEST_PIVOT: Final = 1e-15
SAFE_PIVOT: Final = 1e-9  # leaves the long columns seven digits
REPLACEMENT: Final = 1e-10

MOST_SPARES: Final = 192
FEWEST_COLUMNS: Final = 8  # with the spare ones
AMPLE_CELLS: Final = 2**20  # a larger panel only leaves the processor's cache ...
AMPLE_COLUMNS: Final = 640  # ... unless it would have fewer columns than this


@compiled
class Panel:
    """The columns of a front that are in memory, and their dense elimination."""

    size: int  # rows
    stride: int
    columns: int
    spares: int
    entries: raw.p_double
    originals: Slice  # by pivot: what it is judged against, with the sign it must have
    inverses: Slice  # by pivot or spare column
    smallest_pivot: float  # of a row, as a share of its original
    blas: Blas
    _memory: Slice
    _multipliers: Slice  # by pivot: its rows in the columns being updated, over d

    def __init__(self, largest: int, cells: int, blas: Blas, room: Room) -> None:
        self.smallest_pivot = SMALLEST_PIVOT
        self.blas = blas
        self._memory = Slice(cells, room)
        self.originals = Slice(largest, room)
        self.inverses = Slice(largest + MOST_SPARES, room)
        self._multipliers = Slice(DEPTH * (STRIP if blas.dgemm else 4), room)

    @inline
    def column(self, j: int) -> raw.p_double:
        """From the diagonal down."""
        return self.entries + j * (self.stride + 1)

    @inline
    def clear(self, size: int, is_first: bool) -> None:
        """For the front's last `size` rows and columns."""
        self.entries = self._memory.at
        self.size = self.columns = size
        self.stride = stride = padded(size)
        self.spares = 0
        if not is_first or stride * stride > self._memory.cells:
            fitting = self._memory.cells // stride & -4
            self.spares = 0 if is_first else min(padded(fitting // 4), MOST_SPARES)
            self.columns = min(fitting - self.spares, size)
        for j in range(0, self.columns, 4):
            group = self.entries + j * stride
            for i in range(j, stride, 4):
                store_quad(group + i, zero_quad())
                store_quad(group + stride + i, zero_quad())
                store_quad(group + 2 * stride + i, zero_quad())
                store_quad(group + 3 * stride + i, zero_quad())

    @inline
    def eliminate(self, pivots: int) -> None:
        """Each strip is updated by the pivots before it, and then factored."""
        self._factor_strip(0, min(STRIP, self.columns), pivots)
        for start in range(STRIP, self.columns, STRIP):
            stop = min(start + STRIP, self.columns)
            self.update(start, stop, 0, min(start, pivots))
            if start < pivots:
                self._factor_strip(start, stop, pivots)

    @kernel
    def update(self, start: int, stop: int, first: int, last: int) -> None:
        """At most a strip of columns from `start`, by the pivots from `first`."""
        for near in range(first, last, DEPTH):
            far = min(near + DEPTH, last)
            if self.blas.dgemm and (far - near) * (self.size - start) >= LEAST_PRODUCT:
                self._update_by_blas(start, stop, near, far)
            else:
                for j in range(start, stop, 4):
                    self._update_group(j, near, far)

    @kernel
    def _factor_strip(self, start: int, stop: int, pivots: int) -> None:
        for group in range(start, stop, 4):
            if group > start and pivots > start:
                self._update_group(group, start, min(group, pivots))
            for pivot in range(group, min(group + 4, pivots)):
                self._eliminate_in_group(pivot, group)

    @inline
    def _eliminate_in_group(self, pivot: int, group: int) -> None:
        source = self.entries + pivot * self.stride
        inverse = self._inverse_of(source[pivot], self.originals.at[pivot])
        for j in range(pivot + 1, group + 4):
            target, multiple = self.entries + j * self.stride, source[j] * inverse
            for i in range(group, self.stride, 4):
                store_quad(target + i, load_quad(target + i) - load_quad(source + i) * multiple)
        source[pivot] = self.inverses.at[pivot] = inverse

    @inline
    def _inverse_of(self, pivot: float, original: float) -> float:
        if original == 0.0:  # an empty row, whose dual must run if its right-hand side is not zero
            return 1.0 / REPLACEMENT
        sign = 1.0 if original > 0.0 else -1.0
        smallest = self.smallest_pivot if original > 0.0 else SMALLEST_PIVOT
        pivot += REGULARIZATION * original
        if not sign * pivot > sign * smallest * original:
            pivot = max(REPLACEMENT, smallest) * original
        return 1.0 / pivot

    @inline
    def _update_group(self, group: int, first: int, last: int) -> None:
        """Four columns, by tiles of eight rows that stay in registers."""
        stride, multipliers = self.stride, self._multipliers.at
        source, target = self.entries + first * stride, self.entries + group * stride
        for k in range(last - first):
            rows = load_quad(source + k * stride + group)
            store_quad(multipliers + 4 * k, rows * self.inverses.at[first + k])
        if (stride - group) % 8 != 0:
            _subtract_four_rows(target + group, source + group, stride, multipliers, last - first)
        for i in range(group + (stride - group) % 8, stride, 8):
            _subtract_eight_rows(target + i, source + i, stride, multipliers, last - first)

    @kernel
    def _update_by_blas(self, start: int, stop: int, first: int, last: int) -> None:
        source = self.entries + first * self.stride + start
        for k in range(last - first):
            multipliers, inverse = self._multipliers.at + STRIP * k, self.inverses.at[first + k]
            for j in range(0, stop - start, 4):
                store_quad(multipliers + j, load_quad(source + k * self.stride + j) * inverse)
        self.blas.set_shape(self.size - start, stop - start, last - first, self.stride)
        self.blas.subtract(self.column(start), source, self._multipliers.at)


def panel_cells(largest: int, room: int) -> int:
    """For the largest front if it fits in so many bytes, and else for a few of its columns."""
    stride = padded(largest)
    wanted = min(stride * stride, max(AMPLE_CELLS, AMPLE_COLUMNS * stride), room // 8)
    return max(wanted, FEWEST_COLUMNS * stride)


@inline
def padded(count: int) -> int:
    return (count + 3) & -4


@inline
def _subtract_four_rows(
    target: raw.p_double, source: raw.p_double, stride: int, multipliers: raw.p_double, count: int
) -> None:
    a, b = load_quad(target), load_quad(target + stride)
    c, d = load_quad(target + 2 * stride), load_quad(target + 3 * stride)
    for _ in range(count):
        rows = load_quad(source)
        a -= rows * multipliers[0]
        b -= rows * multipliers[1]
        c -= rows * multipliers[2]
        d -= rows * multipliers[3]
        source += stride
        multipliers += 4
    store_quad(target, a)
    store_quad(target + stride, b)
    store_quad(target + 2 * stride, c)
    store_quad(target + 3 * stride, d)


@inline
def _subtract_eight_rows(
    target: raw.p_double, source: raw.p_double, stride: int, multipliers: raw.p_double, count: int
) -> None:
    a, b, c, d = target, target + stride, target + 2 * stride, target + 3 * stride
    a_top, b_top, c_top, d_top = load_quad(a), load_quad(b), load_quad(c), load_quad(d)
    a_low, b_low = load_quad(a + 4), load_quad(b + 4)
    c_low, d_low = load_quad(c + 4), load_quad(d + 4)
    for _ in range(count):
        top, low = load_quad(source), load_quad(source + 4)
        a_top, a_low = a_top - top * multipliers[0], a_low - low * multipliers[0]
        b_top, b_low = b_top - top * multipliers[1], b_low - low * multipliers[1]
        c_top, c_low = c_top - top * multipliers[2], c_low - low * multipliers[2]
        d_top, d_low = d_top - top * multipliers[3], d_low - low * multipliers[3]
        source += stride
        multipliers += 4
    store_quad(a, a_top)
    store_quad(a + 4, a_low)
    store_quad(b, b_top)
    store_quad(b + 4, b_low)
    store_quad(c, c_top)
    store_quad(c + 4, c_low)
    store_quad(d, d_top)
    store_quad(d + 4, d_low)
