"""A dense symmetric front, and the arithmetic on its columns.

Entry (i, j) of the lower triangle is `entries[i + size * j]`. Elimination leaves in a pivot's
column not L but L D, with 1 / d on the diagonal, so nothing is ever scaled.

A pivot that cancellation has left meaningless is replaced. The factor is then that of a nearby
matrix, and refinement makes up the difference.
"""

from math import fabs
from typing import Any, Final

import cython
import numpy as np
from cython.cimports.libc.string import memset

from ooclp_storage.kernel import compiled, gil, inline, kernel

# As shares of a pivot's value before any elimination
REGULARIZATION: Final = 1e-15
SMALLEST_PIVOT: Final = 1e-15
REPLACEMENT: Final = 1e-10

VANISHING: Final = 1e-100  # fill fades along the horizon, and subnormal products would be slow

PANEL: Final = 48  # pivots whose update is one matrix product ...
STRIP: Final = 96  # ... for this many columns at a time
LEAST_PRODUCT: Final = 200_000  # pivots times the rest squared, to be worth a call to BLAS
BLAS_BYTES: Final = 3 * 1024 * 1024  # its code and buffers, which stay resident


@compiled
class DenseFront:
    size: int
    entries: cython.p_double
    originals: cython.p_double  # by pivot: its value before any elimination
    _uses_blas: bool
    _memory: Any

    def __init__(self, largest: int, uses_blas: bool) -> None:
        self._uses_blas = uses_blas
        self._memory = np.empty(largest * (largest + 1))
        self._point_at(self._memory.ctypes.data, largest)

    @kernel
    def _point_at(self, address: int, largest: int) -> None:
        self.entries = cython.cast(cython.p_double, address)
        self.originals = self.entries + largest * largest

    @inline
    def column(self, j: int) -> cython.p_double:
        """From the diagonal down."""
        return self.entries + j * (self.size + 1)

    @kernel
    def clear(self, size: int) -> None:
        self.size = size
        memset(self.entries, 0, 8 * size * size)

    @kernel
    def eliminate(self, pivots: int) -> None:
        first = 0
        while first < pivots:
            last = min(first + PANEL, pivots)
            for j in range(first, last):
                self._update_column(j, first, j)
                self._invert_pivot(j)
            product = (last - first) * (self.size - last) * (self.size - last)
            if self._uses_blas and product >= LEAST_PRODUCT:
                with gil:
                    self._update_by_blas(first, last)
            else:
                for j in range(last, self.size):
                    self._update_column(j, first, last)
            first = last

    @kernel
    def _invert_pivot(self, j: int) -> None:
        original, column = self.originals[j], self.column(j)
        for i in range(1, self.size - j):
            column[i] = column[i] if fabs(column[i]) > VANISHING else 0.0
        if original == 0.0:  # an empty row
            column[0] = 0.0
            return
        share = column[0] / original + REGULARIZATION
        if not share > SMALLEST_PIVOT:
            share = REPLACEMENT
        column[0] = 1.0 / (share * original)

    @kernel
    def _update_column(self, j: int, first: int, last: int) -> None:
        """By these pivots, four at a time."""
        target, length, stride = self.column(j), self.size - j, self.size
        for k in range(first, last - 3, 4):
            source = self.entries + j + stride * k
            a = source[0] * self.column(k)[0]
            b = source[stride] * self.column(k + 1)[0]
            c = source[2 * stride] * self.column(k + 2)[0]
            d = source[3 * stride] * self.column(k + 3)[0]
            _subtract_four(target, length, source, stride, a, b, c, d)
        for k in range(last - (last - first) % 4, last):
            source = self.entries + j + stride * k
            subtract(target, length, source, source[0] * self.column(k)[0])

    def _update_by_blas(self, first: int, last: int) -> None:
        columns = self._memory[: self.size**2].reshape(self.size, self.size)
        panel, inverses = columns[first:last], columns.diagonal()[first:last]
        for j in range(last, self.size, STRIP):
            columns[j : j + STRIP, j:] -= (panel[:, j : j + STRIP].T * inverses) @ panel[:, j:]


def is_worth_blas(largest: int, room: int) -> bool:
    """A cache with little room gives some up only for a large front."""
    return largest >= (64 if room >= 5 * BLAS_BYTES else 256)


def front_bytes(largest: int, uses_blas: bool) -> int:
    return 8 * largest * (largest + 1) + (8 * largest * STRIP + BLAS_BYTES) * uses_blas


@inline
def subtract(target: cython.p_double, length: int, source: cython.p_double, a: float) -> None:
    for i in range(length):
        target[i] -= a * source[i]


@inline
def dot(first: cython.p_double, second: cython.p_double, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@inline
def _subtract_four(
    target: cython.p_double,
    length: int,
    source: cython.p_double,
    stride: int,
    a: float,
    b: float,
    c: float,
    d: float,
) -> None:
    for i in range(length):
        near = a * source[i] + b * source[i + stride]
        target[i] -= near + (c * source[i + 2 * stride] + d * source[i + 3 * stride])
