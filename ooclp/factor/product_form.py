"""The product form of the inverse: the baseline of Ho and of Saunders.

    B_k = B_0 E_1 ... E_k

E is the identity with one column replaced by the entering column's FTRAN, its *eta*. FTRAN streams
the eta file forward after the factors of B_0, and BTRAN backward before them.
"""

from typing import Final

from ooclp.factor.interface import Factor
from ooclp.factor.lu.factor import LuFactor
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

MOST_ETAS: Final = 1000


@compiled
class ProductForm(Factor):
    """Solves with a basis through the fixed LU of an earlier one and an eta for each update."""

    fixed: LuFactor
    _etas: Matrix  # without their pivots
    _positions: Ints
    _pivots: Doubles
    _update_work: int

    def __init__(self, fixed: LuFactor, scratch: Store) -> None:
        Factor.__init__(self, fixed.basis, scratch)
        self.fixed = fixed
        self.rejected = fixed.rejected
        self._etas = Matrix(scratch)
        self._positions = Ints(scratch)
        self._pivots = Doubles(scratch)

    @kernel
    def tighten(self) -> bool:
        return self.fixed.tighten()

    @kernel
    def entries(self) -> int:
        return self.fixed.entries() + self._etas.index.size + self.updates

    @kernel
    def _needs_refactoring(self, overhead: int) -> bool:
        return self._update_work > self.fixed.work() + overhead or self.updates >= MOST_ETAS

    @kernel
    def _factorize(self) -> None:
        self.fixed.factorize()
        self._etas.clear()
        self._positions.resize(0)
        self._pivots.resize(0)
        self._update_work = 0

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        self.fixed.ftran(vector, False)
        for eta in range(self.updates):
            position = self._positions[eta]
            if abs(vector.values[position]) > NEGLIGIBLE:
                vector.values[position] /= self._pivots[eta]
                vector.add_line(self._etas, eta, -vector.values[position])
                self._update_work += self._etas.start[eta + 1] - self._etas.start[eta]
        self._update_work += self.updates
        vector.tidy()

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        for eta in range(self.updates - 1, -1, -1):
            position = self._positions[eta]
            before = vector.values[position]
            after = (before - self._etas.dot(eta, vector.values)) / self._pivots[eta]
            if before != 0.0 or abs(after) > NEGLIGIBLE:
                vector.set(position, after)
        self._update_work += self._etas.index.size + self.updates
        self.fixed.btran(vector, False)

    @kernel
    def _update(self, position: int, leaving: int, column: SparseVector) -> None:
        for k in range(column.count):
            index = column.nonzeros[k]
            if index != position:
                self._etas.push(index, column.values[index])
        self._etas.end_line()
        self._positions.append(position)
        self._pivots.append(column.values[position])
