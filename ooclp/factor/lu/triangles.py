"""The two triangular factors, as an elimination writes them.

    P B Q = L U,  L unit lower triangular

`pivot` is a pivot position: the k-th pivot has row and column k of L and U. `position` alone is
always a position in the basis. L and U are stored by column, without their diagonals, and their
indices are pivot positions. So a sweep over the pivots streams their records.
"""

from typing import Final

from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints, PagedArray
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

UNPIVOTED: Final = -1
SMALLEST_PIVOT: Final = 1e-11


@compiled
class Triangles:
    """L, U and the permutations of a fresh factorization."""

    lower: Matrix
    upper: Matrix
    diagonal: Doubles  # of U, by pivot
    row_of: Ints  # by pivot
    position_of: Ints  # by pivot
    pivot_of_row: Ints
    pivot_of_position: Ints

    def __init__(self, store: Store, scratch: Store) -> None:
        self.lower = Matrix(store, "lower")
        self.upper = Matrix(store, "upper")
        self.diagonal = Doubles(store, "diagonal")
        self.row_of = Ints(store, "pivot_row")
        self.position_of = Ints(store, "pivot_position")
        self.pivot_of_row = Ints(scratch)
        self.pivot_of_position = Ints(scratch)

    def arrays(self) -> list[PagedArray]:
        pivots = [self.diagonal, self.row_of, self.position_of]
        return [*self.lower.arrays(), *self.upper.arrays(), *pivots]

    @kernel
    def begin(self, size: int) -> None:
        self.lower.clear()
        self.upper.clear()
        self.diagonal.resize(0)
        self.row_of.resize(0)
        self.position_of.resize(0)
        self.pivot_of_row.reset(size, UNPIVOTED)
        self.pivot_of_position.reset(size, UNPIVOTED)

    @inline
    def end_pivot(self, row: int, position: int, value: float) -> None:
        """Close the columns being pushed: U's entries by pivot, and L's by row until `finish`."""
        self.pivot_of_row[row] = self.diagonal.size
        self.pivot_of_position[position] = self.diagonal.size
        self.row_of.append(row)
        self.position_of.append(position)
        self.diagonal.append(value)
        self.lower.end_line()
        self.upper.end_line()

    @kernel
    def finish(self, basic: Ints, columns: int, rejected: Ints) -> None:
        """Complete a singular basis, and number L's entries by pivot."""
        if self.diagonal.size < basic.size:
            self._add_logicals(basic, columns, rejected)
        for entry in range(self.lower.index.size):
            self.lower.index[entry] = self.pivot_of_row[self.lower.index[entry]]

    @kernel
    def _add_logicals(self, basic: Ints, columns: int, rejected: Ints) -> None:
        """Give each row without a pivot its logical, instead of a column without one."""
        position = 0
        for row in range(basic.size):
            if self.pivot_of_row[row] == UNPIVOTED:
                while self.pivot_of_position[position] != UNPIVOTED:
                    position += 1
                rejected.append(basic[position])
                basic[position] = columns + row
                self.end_pivot(row, position, -1.0)

    @kernel
    def invert_permutations(self) -> None:
        self.pivot_of_row.resize(self.row_of.size)
        self.pivot_of_position.resize(self.row_of.size)
        for pivot in range(self.row_of.size):
            self.pivot_of_row[self.row_of[pivot]] = pivot
            self.pivot_of_position[self.position_of[pivot]] = pivot
