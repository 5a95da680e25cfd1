"""The triangular part of a basis: logicals, then column singletons, then row singletons.

These pivots need no arithmetic. A column's entries in pivoted rows go to U, and the others to L.
Pending pivots wait on a stack, so that elimination follows a chain while its pages are at hand.
"""

from ooclp.factor.lu.triangles import SMALLEST_PIVOT, UNPIVOTED, Triangles
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Singletons:
    """Pivots on the logicals and singletons of a basis, which leaves its nucleus."""

    _out: Triangles
    _row_start: Longs  # the pattern of the basis by row, without the rows of its logicals
    _row_positions: Ints
    _row_count: Ints  # entries in columns that have no pivot yet
    _column_count: Ints  # entries in rows that have no pivot yet
    _stack: Ints

    def __init__(self, out: Triangles, scratch: Store) -> None:
        self._out = out
        self._row_start = Longs(scratch)
        self._row_positions = Ints(scratch)
        self._row_count = Ints(scratch)
        self._column_count = Ints(scratch)
        self._stack = Ints(scratch)

    @kernel
    def eliminate(self, matrix: Matrix, basic: Ints) -> None:
        for position in range(basic.size):
            row = basic[position] - matrix.lines()
            if row >= 0:
                self._out.end_pivot(row, position, -1.0)
        self._count_entries(matrix, basic)
        self._list_rows(matrix, basic)
        for position in range(basic.size):
            if self._column_count[position] == 1:
                self._stack.append(position)
                while self._stack.size > 0:
                    self._pivot_column_singleton(matrix, basic, self._pop())
        for row in range(basic.size):
            if self._row_count[row] == 1:
                self._stack.append(row)
                while self._stack.size > 0:
                    self._pivot_row_singleton(matrix, basic, self._pop())

    @kernel
    def _pop(self) -> int:
        top = self._stack[self._stack.size - 1]
        self._stack.size -= 1
        return top

    @kernel
    def _count_entries(self, matrix: Matrix, basic: Ints) -> None:
        self._row_count.reset(basic.size, 0)
        self._column_count.resize(basic.size)
        for position in range(basic.size):
            column = basic[position]
            count = 0
            if column < matrix.lines():
                for entry in range(matrix.start[column], matrix.start[column + 1]):
                    row = matrix.index[entry]
                    if self._out.pivot_of_row[row] == UNPIVOTED:
                        self._row_count[row] += 1
                        count += 1
            self._column_count[position] = count

    @kernel
    def _list_rows(self, matrix: Matrix, basic: Ints) -> None:
        """Each row's start begins at its end, and walks back as the row is filled."""
        self._row_start.resize(basic.size + 1)
        total = 0
        for row in range(basic.size):
            total += self._row_count[row]
            self._row_start[row] = total
        self._row_start[basic.size] = total
        self._row_positions.resize(total)
        for position in range(basic.size):
            column = basic[position]
            if column < matrix.lines():
                for entry in range(matrix.start[column], matrix.start[column + 1]):
                    row = matrix.index[entry]
                    if self._out.pivot_of_row[row] == UNPIVOTED:
                        self._row_start[row] -= 1
                        self._row_positions[self._row_start[row]] = position

    @kernel
    def _pivot_column_singleton(self, matrix: Matrix, basic: Ints, position: int) -> None:
        if self._column_count[position] != 1:
            return
        entry = matrix.start[basic[position]]
        while self._out.pivot_of_row[matrix.index[entry]] != UNPIVOTED:
            entry += 1
        row = matrix.index[entry]
        if self._pivot(matrix, basic[position], position, entry):
            for k in range(self._row_start[row], self._row_start[row + 1]):
                other = self._row_positions[k]
                self._column_count[other] -= 1
                if self._column_count[other] == 1:
                    self._stack.append(other)

    @kernel
    def _pivot_row_singleton(self, matrix: Matrix, basic: Ints, row: int) -> None:
        if self._row_count[row] != 1:
            return
        k = self._row_start[row]
        while self._out.pivot_of_position[self._row_positions[k]] != UNPIVOTED:
            k += 1
        position = self._row_positions[k]
        entry = matrix.start[basic[position]]
        while matrix.index[entry] != row:
            entry += 1
        self._pivot(matrix, basic[position], position, entry)

    @kernel
    def _pivot(self, matrix: Matrix, column: int, position: int, chosen: int) -> bool:
        """Split a column at its pivot, unless that is too small; note the new row singletons."""
        pivot_value = matrix.value[chosen]
        if abs(pivot_value) < SMALLEST_PIVOT:
            return False
        for entry in range(matrix.start[column], matrix.start[column + 1]):
            row = matrix.index[entry]
            if self._out.pivot_of_row[row] != UNPIVOTED:
                self._out.upper.push(self._out.pivot_of_row[row], matrix.value[entry])
            elif entry != chosen:
                self._out.lower.push(row, matrix.value[entry] / pivot_value)
                self._row_count[row] -= 1
                if self._row_count[row] == 1:
                    self._stack.append(row)
        self._row_count[matrix.index[chosen]] = 0
        self._out.end_pivot(matrix.index[chosen], position, pivot_value)
        return True
