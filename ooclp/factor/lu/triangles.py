"""The two triangular factors, as an elimination writes them.

    P B Q = L U,  L unit lower triangular

Pivots are numbered in order by *slot*. L and U are stored by column, one line per slot, without
their diagonals, and their indices are slots too. So a sweep over the slots streams their records.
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
    lower: Matrix
    upper: Matrix
    diagonal: Doubles  # of U, by slot
    row_of: Ints  # by slot
    position_of: Ints  # by slot
    slot_of_row: Ints
    slot_of_position: Ints

    def __init__(self, store: Store, scratch: Store) -> None:
        self.lower = Matrix(store, "lower")
        self.upper = Matrix(store, "upper")
        self.diagonal = Doubles(store, "diagonal")
        self.row_of = Ints(store, "pivot_row")
        self.position_of = Ints(store, "pivot_position")
        self.slot_of_row = Ints(scratch)
        self.slot_of_position = Ints(scratch)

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
        self.slot_of_row.reset(size, UNPIVOTED)
        self.slot_of_position.reset(size, UNPIVOTED)

    @inline
    def end_pivot(self, row: int, position: int, pivot: float) -> None:
        """Close the columns being pushed: U's entries by slot, and L's by row until `finish`."""
        self.slot_of_row[row] = self.diagonal.size
        self.slot_of_position[position] = self.diagonal.size
        self.row_of.append(row)
        self.position_of.append(position)
        self.diagonal.append(pivot)
        self.lower.end_line()
        self.upper.end_line()

    @kernel
    def finish(self, basic: Ints, columns: int, rejected: Ints) -> None:
        """Complete a singular basis, and number L's entries by slot."""
        if self.diagonal.size < basic.size:
            self._add_logicals(basic, columns, rejected)
        for entry in range(self.lower.index.size):
            self.lower.index[entry] = self.slot_of_row[self.lower.index[entry]]

    @kernel
    def _add_logicals(self, basic: Ints, columns: int, rejected: Ints) -> None:
        """Give each row without a pivot its logical, in place of a column without one."""
        position = 0
        for row in range(basic.size):
            if self.slot_of_row[row] == UNPIVOTED:
                while self.slot_of_position[position] != UNPIVOTED:
                    position += 1
                rejected.append(basic[position])
                basic[position] = columns + row
                self.end_pivot(row, position, -1.0)

    @kernel
    def invert_permutations(self) -> None:
        self.slot_of_row.resize(self.row_of.size)
        self.slot_of_position.resize(self.row_of.size)
        for slot in range(self.row_of.size):
            self.slot_of_row[self.row_of[slot]] = slot
            self.slot_of_position[self.position_of[slot]] = slot
