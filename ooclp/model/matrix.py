"""A sparse matrix, packed line by line in paged arrays.

Line k (a column, or a row in a transposed copy) has the entries start[k] <= e < start[k + 1], each
with its position `index[e]` along the line and its `value[e]`, in no particular order.
"""

from __future__ import annotations

from ooclp_storage.arrays import Doubles, Ints, Longs, PagedArray
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store, dataset_name


@compiled
class Matrix:
    """A sparse matrix in compressed column, or row, form."""

    start: Longs
    index: Ints
    value: Doubles

    def __init__(self, store: Store, name: str = "") -> None:
        self.start = Longs(store, dataset_name(name, "start"))
        self.index = Ints(store, dataset_name(name, "index"))
        self.value = Doubles(store, dataset_name(name, "value"))
        if self.start.size == 0:
            self.clear()

    def arrays(self) -> list[PagedArray]:
        return [self.start, self.index, self.value]

    @kernel
    def clear(self) -> None:
        self.start.reset(1, 0)
        self.index.resize(0)
        self.value.resize(0)

    @kernel
    def flush(self) -> None:
        self.start.flush()
        self.index.flush()
        self.value.flush()

    @inline
    def lines(self) -> int:
        return self.start.size - 1

    @inline
    def push(self, index: int, value: float) -> None:
        """Add an entry to the line being built."""
        self.index.append(index)
        self.value.append(value)

    @inline
    def end_line(self) -> None:
        self.start.append(self.index.size)

    @inline
    def dot(self, line: int, vector: Doubles) -> float:
        total = 0.0
        for entry in range(self.start[line], self.start[line + 1]):
            total += self.value[entry] * vector[self.index[entry]]
        return total

    @inline
    def dot_size(self, line: int, vector: Doubles) -> float:
        """The sum of the sizes of the terms of `dot`."""
        total = 0.0
        for entry in range(self.start[line], self.start[line + 1]):
            total += abs(self.value[entry] * vector[self.index[entry]])
        return total

    @inline
    def add_to(self, line: int, multiple: float, vector: Doubles) -> None:
        for entry in range(self.start[line], self.start[line + 1]):
            vector[self.index[entry]] += multiple * self.value[entry]

    @kernel
    def multiply(self, x: Doubles, rows: int, product: Doubles, sizes: Doubles) -> None:
        """A x over the first columns, as many as x has, and the sum of each row's terms' sizes."""
        product.reset(rows, 0.0)
        sizes.reset(rows, 0.0)
        for column in range(x.size):
            value = x[column]
            if value != 0.0:
                for entry in range(self.start[column], self.start[column + 1]):
                    row, term = self.index[entry], self.value[entry] * value
                    product[row] += term
                    sizes[row] += abs(term)

    @kernel
    def transpose(self, source: Matrix, lines: int) -> None:
        """Become the transpose of `source`, whose indices are below `lines`."""
        entries = source.index.size
        self.index.resize(entries)
        self.value.resize(entries)
        # start[k + 1] is the cursor of line k, and so ends as the start of line k + 1.
        self.start.reset(lines + 2, 0)
        for entry in range(entries):
            self.start[source.index[entry] + 2] += 1
        for line in range(2, lines + 2):
            self.start[line] += self.start[line - 1]
        for line in range(source.lines()):
            for entry in range(source.start[line], source.start[line + 1]):
                cursor = source.index[entry] + 1
                target = self.start[cursor]
                self.start[cursor] = target + 1
                self.index[target] = line
                self.value[target] = source.value[entry]
        self.start.resize(lines + 1)
