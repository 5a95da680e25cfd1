"""What the simplex method asks of a factorization.

A pivot is three calls: `ftran` of the entering column and `btran` of the leaving position's unit
vector, in either order and both with `pivoting` set, and then `update`. Other solves may come
between them. A caller that needs only one of the two results may replace the later call by
`pivot_by_column` or `pivot_by_row`.

An implementation fills in the methods that raise NotImplementedError, and may improve on the rest.
"""

from typing import Final

from ooclp.factor.basis import Basis
from ooclp.factor.keeping import copy_basis
from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

DENSITY_MEMORY: Final = 0.9


class FactorFailure(ArithmeticError):
    """This kind of factorization cannot solve with this basis accurately enough."""


@compiled
class Factor:
    """The base class of the basis factorizations: factorize, solve, and update."""

    basis: Basis
    updates: int  # since the last factorization
    update_limit: int  # if set, it alone decides when to factorize again
    factorizations: int
    touched: int  # entries, since the caller last set it to zero; LU factors count them
    rejected: Ints  # the variables that the last factorization found dependent
    has_fallback: bool  # whether to raise FactorFailure, or to make do

    def __init__(self, basis: Basis, scratch: Store) -> None:
        self.basis = basis
        self.rejected = Ints(scratch)
        self.has_fallback = True

    def study(self, rows: int) -> None:
        """Look at a new matrix, before its first factorization."""

    def cold_start(self, model: Model, status: Bytes) -> None:
        """Improve on the basis of all logicals, after `study`."""

    def keep(self, store: Store) -> None:
        """Complete the store of a fresh factorization as a file for the user."""
        copy_basis(self.basis, Matrix(store, "basis"))
        store.attributes.update(self.statistics(), factorizations=self.factorizations)

    def statistics(self) -> dict[str, int]:
        """Counts of what is special to the method."""
        return {}

    @kernel
    def factorize(self) -> None:
        """A singular basis is an ordinary result: logicals replace the `rejected` in it."""
        self.updates = 0
        self.factorizations += 1
        self.rejected.resize(0)
        self._factorize()

    @kernel
    def ftran(self, vector: SparseVector, pivoting: bool) -> None:
        """Solve B x = b in place: b is indexed by row, and x by position."""
        self._ftran(vector, pivoting)
        note_density(vector, vector.count)

    @kernel
    def btran(self, vector: SparseVector, pivoting: bool) -> None:
        """Solve Bᵀ y = c in place: c is indexed by position, and y by row."""
        self._btran(vector, pivoting)
        note_density(vector, vector.count)

    @kernel
    def pivot_by_column(self, vector: SparseVector, position: int) -> None:
        """In place of a pivot's `ftran`, after its `btran`. Only x[position] need come out."""
        self.ftran(vector, True)

    @kernel
    def pivot_by_row(self, vector: SparseVector, entering: int) -> float:
        """In place of a pivot's `btran`, after its `ftran`. Returns yᵀa, but need not give y."""
        self.btran(vector, True)
        return self.basis.dot(entering, vector.values)

    @kernel
    def update(self, position: int, leaving: int, column: SparseVector) -> None:
        """The basis has a new variable in this position. `column` is the result of its `ftran`."""
        self._update(position, leaving, column)
        self.updates += 1

    @kernel
    def note_new_costs(self) -> None:
        """The costs of basic variables may have changed."""

    @kernel
    def begin_prices(self, prices: SparseVector) -> None:
        """Start on y = B⁻ᵀ c_B. Any other solve abandons what `extend_prices` has not finished."""
        self.load_costs(prices)
        self.btran(prices, False)

    @kernel
    def extend_prices(self, prices: SparseVector, first_row: int) -> None:
        """Make y right from this row on."""

    @kernel
    def load_costs(self, vector: SparseVector) -> None:
        for position in range(self.basis.basic.size):
            vector.values[position] = self.basis.cost[self.basis.basic[position]]
        vector.relist()

    @kernel
    def needs_refactoring(self, overhead: int) -> bool:
        """Whether to factorize again, if the caller then spends `overhead` entries of work too."""
        if self.update_limit > 0:
            return self.updates >= self.update_limit
        return self._needs_refactoring(overhead)

    @kernel
    def tighten(self) -> bool:
        """Give up sparsity for stability from now on. False if there is no more to give."""
        return False

    @kernel
    def entries(self) -> int:
        """The numbers that represent the inverse just now."""
        raise NotImplementedError

    @kernel
    def _needs_refactoring(self, overhead: int) -> bool:
        raise NotImplementedError

    @kernel
    def _factorize(self) -> None:
        raise NotImplementedError

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        raise NotImplementedError

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        raise NotImplementedError

    @kernel
    def _update(self, position: int, leaving: int, column: SparseVector) -> None:
        raise NotImplementedError


@kernel
def note_density(vector: SparseVector, nonzeros: int) -> None:
    density = nonzeros / (vector.values.size + 1.0)
    vector.density = DENSITY_MEMORY * vector.density + (1.0 - DENSITY_MEMORY) * density
