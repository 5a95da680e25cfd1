"""What the simplex method asks of a factorization.

The basis B has one column for each *position* 0 <= p < m: that of the variable `basic[p]`. With n
columns in the matrix, variable j < n is its column j, and variable n + i is the logical −e_i.

A pivot is three calls: `ftran` of the entering column and `btran` of the leaving position's unit
vector, in either order and both with `pivoting` set, and then `update`. Other solves may come
between them.
"""

from typing import Final

from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Ints, PagedArray
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

DENSITY_MEMORY: Final = 0.9


@compiled
class Factor:
    updates: int  # since the last factorization
    factorizations: int
    rejected: Ints  # the variables that the last factorization found dependent

    def __init__(self, scratch: Store) -> None:
        self.rejected = Ints(scratch)

    def arrays(self) -> list[PagedArray]:
        """The arrays that hold a fresh factorization. `resume` works from their contents."""
        raise NotImplementedError

    @kernel
    def resume(self) -> None:
        """Take up the factorization whose `arrays` have just been filled."""
        raise NotImplementedError

    @kernel
    def factorize(self, matrix: Matrix, basic: Ints) -> None:
        """A singular basis is an ordinary result: logicals replace the `rejected` in `basic`."""
        self.updates = 0
        self.factorizations += 1
        self.rejected.resize(0)
        self._factorize(matrix, basic)

    @kernel
    def ftran(self, vector: SparseVector, pivoting: bool) -> None:
        """Solve B x = b in place: b is indexed by row, and x by position."""
        self._ftran(vector, pivoting)
        _note_density(vector)

    @kernel
    def btran(self, vector: SparseVector, pivoting: bool) -> None:
        """Solve Bᵀ y = c in place: c is indexed by position, and y by row."""
        self._btran(vector, pivoting)
        _note_density(vector)

    @kernel
    def update(self, position: int, entering: int, column: SparseVector) -> None:
        """Put a variable in a position. `column` is the result of its `ftran`."""
        self._update(position, entering, column)
        self.updates += 1

    @kernel
    def is_worn(self, overhead: int) -> bool:
        """Whether to factorize again, if the caller then spends `overhead` entries of work too."""
        raise NotImplementedError

    @kernel
    def tighten(self) -> bool:
        """Give up sparsity for stability from now on. False if there is no more to give."""
        return False

    @kernel
    def _factorize(self, matrix: Matrix, basic: Ints) -> None:
        raise NotImplementedError

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        raise NotImplementedError

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        raise NotImplementedError

    @kernel
    def _update(self, position: int, entering: int, column: SparseVector) -> None:
        raise NotImplementedError


@kernel
def _note_density(vector: SparseVector) -> None:
    density = vector.count / (vector.values.size + 1.0)
    vector.density = DENSITY_MEMORY * vector.density + (1.0 - DENSITY_MEMORY) * density
