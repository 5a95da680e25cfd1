"""A vector that knows where its nonzeros are."""

from __future__ import annotations

from typing import Final

import numpy as np
from numpy.typing import NDArray

from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NEGLIGIBLE: Final = 1e-14  # results of a solve below this are dropped
CANCELLED: Final = 1e-100  # stands for a listed entry whose terms cancelled


@compiled
class SparseVector:
    """A dense array with a list of its nonzeros.

    `values[i]` is nonzero exactly when i is in `nonzeros[:count]`, where it stands once.
    """

    values: Doubles
    nonzeros: Ints
    count: int
    density: float  # running mean over the solves made with this vector
    negligible: float  # a solve with it may drop what is smaller

    def __init__(self, store: Store) -> None:
        self.values = Doubles(store)
        self.nonzeros = Ints(store)
        self.negligible = NEGLIGIBLE

    def load(self, dense: NDArray[np.float64]) -> None:
        self.values.replace(dense)
        self.relist()

    @kernel
    def reset(self, size: int) -> None:
        """The list gets room for every index and one more, so it never has to grow."""
        self.values.reset(size, 0.0)
        self.nonzeros.resize(size + 1)
        self.count = 0

    @kernel
    def clear(self) -> None:
        for k in range(self.count):
            self.values[self.nonzeros[k]] = 0.0
        self.count = 0

    @inline
    def put(self, index: int, value: float) -> None:
        """Set an entry that was zero to a value that is not."""
        self.values[index] = value
        self.nonzeros[self.count] = index
        self.count += 1

    @inline
    def add(self, index: int, term: float) -> None:
        before = self.values[index]
        self.nonzeros[self.count] = index
        self.count += before == 0.0  # branch-free: the index stays listed only if it is new
        self.values[index] = before + term if before + term != 0.0 else CANCELLED

    @inline
    def add_line(self, matrix: Matrix, line: int, multiple: float) -> None:
        """`add` for each entry of a line."""
        count = self.count
        for entry in range(matrix.start[line], matrix.start[line + 1]):
            index = matrix.index[entry]
            before = self.values[index]
            after = before + multiple * matrix.value[entry]
            self.nonzeros[count] = index
            count += before == 0.0  # branch-free
            self.values[index] = after if after != 0.0 else CANCELLED
        self.count = count

    @inline
    def set(self, index: int, value: float) -> None:
        self.add(index, 0.0)
        self.values[index] = value if value != 0.0 else CANCELLED

    @kernel
    def copy(self, source: SparseVector) -> None:
        self.clear()
        for k in range(source.count):
            self.put(source.nonzeros[k], source.values[source.nonzeros[k]])

    @kernel
    def tidy(self) -> None:
        """Drop the negligible entries."""
        count = 0
        for k in range(self.count):
            index = self.nonzeros[k]
            if abs(self.values[index]) > NEGLIGIBLE:
                self.nonzeros[count] = index
                count += 1
            else:
                self.values[index] = 0.0
        self.count = count

    @kernel
    def relist(self) -> None:
        """Restore the invariant after `values` was written directly."""
        self.nonzeros.resize(self.values.size + 1)
        count = 0
        for index in range(self.values.size):
            self.nonzeros[count] = index
            count += self.values[index] != 0.0  # branch-free
        self.count = count

    @kernel
    def squared_norm(self) -> float:
        total = 0.0
        for k in range(self.count):
            value = self.values[self.nonzeros[k]]
            total += value * value
        return total
