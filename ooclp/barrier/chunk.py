"""A run of columns, copied into small arrays for one step of a pass.

A pass reads a dozen arrays side by side. Copying a chunk of each costs far less than finding the
page of every element, since the small arrays stay whole and the loop runs on bare pointers.
"""

from __future__ import annotations

from typing import Final

from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

COLUMNS: Final = 512


@compiled
class ColumnChunk:
    """A few hundred consecutive columns of the standard form, copied for one step of a pass."""

    size: int
    kind: Bytes
    _form: StandardForm
    _matrix: Matrix
    _first: int
    _first_boxed: int
    _boxed: int

    def __init__(self, form: StandardForm, store: Store) -> None:
        self._form = form
        self.kind = Bytes(store)
        self._matrix = Matrix(store)

    @kernel
    def rewind(self) -> None:
        self._first = self.size = self._first_boxed = self._boxed = 0

    @kernel
    def move_on(self) -> bool:
        """False after the last column."""
        self._first += self.size
        self._first_boxed += self._boxed
        self.size = min(self._form.kind.size - self._first, COLUMNS)
        self.kind.resize(self.size)
        self.kind.copy_from(0, self._form.kind, self._first, self.size)
        self._copy_columns(self._form.matrix)
        boxed = 0
        for j in range(self.size):
            boxed += self.kind[j] == Kind.BOXED  # branch-free
        self._boxed = boxed
        return self.size > 0

    @kernel
    def _copy_columns(self, source: Matrix) -> None:
        self._matrix.start.resize(self.size + 1)
        self._matrix.start.copy_from(0, source.start, self._first, self.size + 1)
        first = self._matrix.start[0]
        entries = self._matrix.start[self.size] - first
        self._matrix.index.resize(entries)
        self._matrix.value.resize(entries)
        self._matrix.index.copy_from(0, source.index, first, entries)
        self._matrix.value.copy_from(0, source.value, first, entries)
        for j in range(self.size + 1):
            self._matrix.start[j] -= first

    @kernel
    def take(self, part: Doubles, by_column: Doubles) -> None:
        part.resize(self.size)
        part.copy_from(0, by_column, self._first, self.size)

    @kernel
    def take_boxed(self, part: Doubles, by_boxed: Doubles) -> None:
        part.resize(self._boxed)
        part.copy_from(0, by_boxed, self._first_boxed, self._boxed)

    @kernel
    def give(self, part: Doubles, by_column: Doubles) -> None:
        by_column.copy_from(self._first, part, 0, self.size)

    @kernel
    def give_boxed(self, part: Doubles, by_boxed: Doubles) -> None:
        by_boxed.copy_from(self._first_boxed, part, 0, self._boxed)

    @kernel
    def price(self, y: Doubles, prices: Doubles) -> None:
        """Aᵀy"""
        prices.resize(self.size)
        for j in range(self.size):
            total = 0.0
            for entry in range(self._matrix.start[j], self._matrix.start[j + 1]):
                total += self._matrix.value[entry] * y[self._matrix.index[entry]]
            prices[j] = total

    @kernel
    def add_product(self, sign: float, x: Doubles, by_row: Doubles) -> None:
        """by_row += sign · A x"""
        for j in range(self.size):
            multiple = sign * x[j]
            for entry in range(self._matrix.start[j], self._matrix.start[j + 1]):
                by_row[self._matrix.index[entry]] += multiple * self._matrix.value[entry]


@compiled
class ChunkPoint:
    """What a chunk has of a point, or of a direction."""

    x: Doubles
    z: Doubles
    s: Doubles
    w: Doubles
    _chunk: ColumnChunk

    def __init__(self, chunk: ColumnChunk, store: Store) -> None:
        self._chunk = chunk
        self.x = Doubles(store)
        self.z = Doubles(store)
        self.s = Doubles(store)
        self.w = Doubles(store)

    @kernel
    def take(self, point: Point) -> None:
        self._chunk.take(self.x, point.x)
        self._chunk.take(self.z, point.z)
        self._chunk.take_boxed(self.s, point.s)
        self._chunk.take_boxed(self.w, point.w)

    @kernel
    def fit(self, other: ChunkPoint) -> None:
        """Take its lengths."""
        self.x.resize(other.x.size)
        self.z.resize(other.x.size)
        self.s.resize(other.s.size)
        self.w.resize(other.s.size)

    @kernel
    def give(self, point: Point) -> None:
        self._chunk.give(self.x, point.x)
        self._chunk.give(self.z, point.z)
        self._chunk.give_boxed(self.s, point.s)
        self._chunk.give_boxed(self.w, point.w)
