"""A panel of a dense symmetric front, and the arithmetic on its columns.

A *panel* is as many of the front's columns as fit in memory, from the diagonal of the first down.
Most fronts are one panel. Entry (i, j) of it is `entries[i + size * j]`. Behind the columns of any
other are a few *spare* columns, into which pivots of earlier panels are read to update this one.

Elimination leaves in a pivot's column not L but L D, with 1 / d on the diagonal, so nothing is ever
scaled. A pivot that cancellation has left meaningless is replaced. The factor is then that of a
nearby matrix, and refinement makes up the difference.
"""

from math import fabs
from typing import Any, Final

import numpy as np

from ooclp_storage import raw
from ooclp_storage.buffer import Buffer
from ooclp_storage.kernel import compiled, gil, inline, kernel
from ooclp_storage.libc import memset

VECTORIZED: Final = True

# As shares of a pivot's original
REGULARIZATION: Final = 1e-15
SMALLEST_PIVOT: Final = 1e-15
SAFE_PIVOT: Final = 1e-9  # leaves the long columns seven digits
REPLACEMENT: Final = 1e-10

VANISHING: Final = 1e-100  # fill fades along the horizon, and subnormal products would be slow

STEP: Final = 24  # pivots that are eliminated by loops, between two matrix products
STRIP: Final = 128  # a product is this many columns ...
TILE: Final = 1024  # ... by this many rows, and of this many pivots
LEAST_PRODUCT: Final = 100_000  # multiplications, to be worth a call to BLAS
BLAS_BYTES: Final = 6 * 1024 * 1024  # its code and buffers and NumPy's temporaries stay resident
MOST_SPARES: Final = 128
FEWEST_COLUMNS: Final = 4  # with the spare ones
VECTORS: Final = 5  # as long as a front: three here, and two for the sweeps


@compiled
class Panel:
    """The columns of a front that are in memory, and their dense elimination."""

    size: int  # rows
    columns: int
    spares: int
    entries: raw.p_double
    originals: raw.p_double  # by pivot: what it is judged against, with the sign it must have
    inverses: raw.p_double  # by pivot or spare column
    smallest_pivot: float  # of a row, as a share of its original
    _cells: int
    _uses_blas: bool
    _buffer: Buffer
    _view: Any

    def __init__(self, largest: int, cells: int, uses_blas: bool) -> None:
        self._cells = cells
        self._uses_blas = uses_blas
        self._buffer = Buffer()
        self.smallest_pivot = SMALLEST_PIVOT
        self._buffer.resize(8 * (cells + 3 * largest))
        self._view = np.frombuffer(self._buffer.memory(), np.float64)
        self._point_at(self._buffer.address, largest)

    @kernel
    def _point_at(self, address: int, largest: int) -> None:
        self.entries = raw.cast(raw.p_double, address)
        self.inverses = self.entries + self._cells
        self.originals = self.inverses + 2 * largest

    def distrust_small_pivots(self) -> bool:
        """Rows that only long columns keep independent have pivots of noise, which swamp those.

        False if there is no more to distrust.
        """
        before = self.smallest_pivot
        self.smallest_pivot = min(100 * before, SAFE_PIVOT)
        return self.smallest_pivot > before

    @inline
    def column(self, j: int) -> raw.p_double:
        """From the diagonal down."""
        return self.entries + j * (self.size + 1)

    @kernel
    def clear(self, size: int, is_first: bool) -> None:
        """For the front's last `size` rows and columns."""
        self.size = size
        self.columns = size
        self.spares = 0
        if size > 0 and not (is_first and size * size <= self._cells):
            fitting = self._cells // size
            self.spares = 0 if is_first else min(fitting // 4, MOST_SPARES, size)
            self.columns = min(fitting - self.spares, size)
        memset(self.entries, 0, 8 * size * self.columns)

    @kernel
    def eliminate(self, pivots: int) -> None:
        first = 0
        while first < pivots:
            last = min(first + STEP, pivots)
            self.update(first, last, 0, first)
            for j in range(first, last):
                self._update_column(j, first, j)
                self._invert_pivot(j)
            first = last
        self.update(pivots, self.columns, 0, pivots)

    @kernel
    def update(self, start: int, stop: int, first: int, last: int) -> None:
        """The columns from `start`, by the pivots from `first`."""
        product = (last - first) * (stop - start) * (self.size - (start + stop) // 2)
        if self._uses_blas and product >= LEAST_PRODUCT and last - first > 4:
            with gil:
                self._update_by_blas(start, stop, first, last)
        elif last > first:
            for j in range(start, stop):
                self._update_column(j, first, last)

    @kernel
    def _invert_pivot(self, j: int) -> None:
        original = self.originals[j]
        column = self.column(j)
        for i in range(1, self.size - j):
            column[i] = column[i] if fabs(column[i]) > VANISHING else 0.0
        inverse = 0.0  # for an empty row
        if original != 0.0:
            share = column[0] / original + REGULARIZATION
            smallest = self.smallest_pivot if original > 0.0 else SMALLEST_PIVOT
            if not share > smallest:
                share = max(REPLACEMENT, smallest)
            inverse = 1.0 / (share * original)
        column[0] = self.inverses[j] = inverse

    @kernel
    def _update_column(self, j: int, first: int, last: int) -> None:
        """By these pivots, four at a time."""
        target = self.column(j)
        length = self.size - j
        stride = self.size
        for k in range(first, last - 3, 4):
            source = self.entries + j + stride * k
            a = source[0] * self.inverses[k]
            b = source[stride] * self.inverses[k + 1]
            c = source[2 * stride] * self.inverses[k + 2]
            d = source[3 * stride] * self.inverses[k + 3]
            _subtract_four(target, length, source, stride, a, b, c, d)
        for k in range(last - (last - first) % 4, last):
            source = self.entries + j + stride * k
            subtract(target, length, source, source[0] * self.inverses[k])

    def _update_by_blas(self, start: int, stop: int, first: int, last: int) -> None:
        columns = self._view[: self.size * max(stop, last)].reshape(-1, self.size)
        for k in range(first, last, TILE):
            pivots = slice(k, min(k + TILE, last))
            sources = columns[pivots]
            inverses = self._view[self._cells :][pivots]
            for j in range(start, stop, STRIP):
                strip = slice(j, min(j + STRIP, stop))
                multiples = sources[:, strip].T * inverses
                for i in range(j, self.size, TILE):
                    columns[strip, i : i + TILE] -= multiples @ sources[:, i : i + TILE]


def is_worth_blas(largest: int, room: int) -> bool:
    """A cache with little room gives some up only for a large front."""
    least_front = 64 if room >= 4 * BLAS_BYTES else 256
    return largest >= least_front and room >= 1.5 * BLAS_BYTES


def panel_cells(largest: int, room: int) -> int:
    """For the largest front if it fits in so many bytes, and else for a few of its columns."""
    return min(largest * largest, max(room // 8, FEWEST_COLUMNS * largest))


def panel_bytes(largest: int, cells: int) -> int:
    return 8 * (cells + VECTORS * largest)


@inline
def subtract(target: raw.p_double, length: int, source: raw.p_double, a: float) -> None:
    for i in range(length):
        target[i] -= a * source[i]


@inline
def dot(first: raw.p_double, second: raw.p_double, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@inline
def _subtract_four(
    target: raw.p_double,
    length: int,
    source: raw.p_double,
    stride: int,
    a: float,
    b: float,
    c: float,
    d: float,
) -> None:
    for i in range(length):
        near = a * source[i] + b * source[i + stride]
        target[i] -= near + (c * source[i + 2 * stride] + d * source[i + 3 * stride])
