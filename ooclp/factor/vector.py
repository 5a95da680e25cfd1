"""A vector that knows where its nonzeros are."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NEGLIGIBLE: Final = 1e-14  # results of a solve below this are dropped
CANCELLED: Final = 1e-100  # stands for a listed entry whose terms cancelled


@compiled
class SparseVector:
    """`values[i]` is nonzero exactly when i is in `nonzeros`, and no i is there twice."""

    values: Doubles
    nonzeros: Ints
    density: float  # running mean over the solves made with this vector

    def __init__(self, store: Store) -> None:
        self.values = Doubles(store)
        self.nonzeros = Ints(store)

    def load(self, dense: NDArray[np.float64]) -> None:
        self.values.replace(dense)
        self.nonzeros.replace(np.flatnonzero(dense))

    @kernel
    def reset(self, size: int) -> None:
        self.values.reset(size, 0.0)
        self.nonzeros.resize(0)

    @kernel
    def clear(self) -> None:
        for k in range(self.nonzeros.size):
            self.values[self.nonzeros[k]] = 0.0
        self.nonzeros.resize(0)

    @inline
    def put(self, index: int, value: float) -> None:
        """Set an entry that was zero to a value that is not."""
        self.values[index] = value
        self.nonzeros.append(index)

    @inline
    def add(self, index: int, term: float) -> None:
        before = self.values[index]
        if before == 0.0:
            self.nonzeros.append(index)
        after = before + term
        self.values[index] = after if after != 0.0 else CANCELLED

    @kernel
    def relist(self) -> None:
        """Restore the invariant after `values` was written directly."""
        self.nonzeros.resize(0)
        for index in range(self.values.size):
            if self.values[index] != 0.0:
                self.nonzeros.append(index)

    @kernel
    def squared_norm(self) -> float:
        total = 0.0
        for k in range(self.nonzeros.size):
            value = self.values[self.nonzeros[k]]
            total += value * value
        return total
