"""The basis matrix, as a list of variables.

B has one column for each *position* 0 <= p < m: that of the variable `basic[p]`. With n columns in
the matrix, variable j < n is its column j, and variable n + i is the logical −e_i.
"""

from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store


@compiled
class Basis:
    """The variables of B by position, and access to the column of any variable."""

    matrix: Matrix
    basic: Ints
    cost: Doubles  # by variable

    def __init__(self, matrix: Matrix, store: Store, scratch: Store) -> None:
        self.matrix = matrix
        self.basic = Ints(store, "basic")
        self.cost = Doubles(scratch)

    @inline
    def length(self, variable: int) -> int:
        """The number of entries in a variable's column."""
        if variable >= self.matrix.lines():
            return 1
        return self.matrix.start[variable + 1] - self.matrix.start[variable]

    @inline
    def row(self, variable: int, k: int) -> int:
        """The row of the column's k-th entry."""
        if variable >= self.matrix.lines():
            return variable - self.matrix.lines()
        return self.matrix.index[self.matrix.start[variable] + k]

    @inline
    def value(self, variable: int, k: int) -> float:
        if variable >= self.matrix.lines():
            return -1.0
        return self.matrix.value[self.matrix.start[variable] + k]

    @kernel
    def add_column(self, variable: int, multiple: float, vector: SparseVector) -> None:
        if variable >= self.matrix.lines():
            vector.add(variable - self.matrix.lines(), -multiple)
        else:
            vector.add_line(self.matrix, variable, multiple)

    @kernel
    def dot(self, variable: int, by_row: Doubles) -> float:
        if variable >= self.matrix.lines():
            return -by_row[variable - self.matrix.lines()]
        return self.matrix.dot(variable, by_row)

    @kernel
    def entries(self) -> int:
        total = 0
        for position in range(self.basic.size):
            total += self.length(self.basic[position])
        return total
