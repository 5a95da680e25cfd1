"""A sparse matrix that can change, as a graph between columns and rows.

Columns and rows are numbered together, as variables: row i is n + i. Each has a *line* of entries
start[v] <= e < end(v), and every entry of the matrix stands in two lines. The two copies know each
other, so removing one takes constant time however long the lines are.
"""

from typing import Final

from ooclp.control.tolerances import CANCELLATION
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

ABSENT: Final = -1
LONG_LINE: Final = 40  # entries, beyond which it may reach all over the model
LOADED_ROWS = 2**17  # that the long columns are linked to at a time: some 10MB of their lines


@compiled
class Graph:
    """The entries of the working model, reached from their columns and from their rows."""

    start: Longs  # by variable ...
    count: Ints
    _room: Ints
    other: Ints  # by entry: the variable at its other end ...
    value: Doubles
    _twin: Ints  # ... and how far along that variable's line the other copy stands
    _long_columns: Ints  # while it is loaded

    def __init__(self, store: Store) -> None:
        self.start = Longs(store)
        self.count = Ints(store)
        self._room = Ints(store)
        self.other = Ints(store)
        self.value = Doubles(store)
        self._twin = Ints(store)
        self._long_columns = Ints(store)

    def load(self, matrix: Matrix, rows: int) -> None:
        """A long column would touch every page of the rows, so those go by stretches of rows."""
        self._lay_out(matrix, rows)
        self._link_short_columns(matrix, rows)
        for first_row in range(0, rows, LOADED_ROWS):
            self._link_long_columns(matrix, first_row, first_row + LOADED_ROWS)
        self._long_columns.close()

    @kernel
    def _lay_out(self, matrix: Matrix, rows: int) -> None:
        n = matrix.lines()
        self.start.resize(n + rows)
        self.count.reset(n + rows, 0)
        self._room.reset(n + rows, 0)
        for column in range(n):
            self._room[column] = matrix.start[column + 1] - matrix.start[column]
        for entry in range(matrix.index.size):
            self._room[n + matrix.index[entry]] += 1
        total = 0
        for variable in range(n + rows):
            self.start[variable] = total
            total += self._room[variable]
        self._resize(total)

    @kernel
    def _link_short_columns(self, matrix: Matrix, rows: int) -> None:
        for column in range(matrix.lines()):
            if self._room[column] > LONG_LINE:
                self._long_columns.append(column)
            else:
                self._link_column(matrix, column, 0, rows)

    @kernel
    def _link_long_columns(self, matrix: Matrix, first_row: int, row_end: int) -> None:
        for k in range(self._long_columns.size):
            self._link_column(matrix, self._long_columns[k], first_row, row_end)

    @inline
    def _link_column(self, matrix: Matrix, column: int, first_row: int, row_end: int) -> None:
        for entry in range(matrix.start[column], matrix.start[column + 1]):
            if first_row <= matrix.index[entry] < row_end and matrix.value[entry] != 0.0:
                self._link(column, matrix.lines() + matrix.index[entry], matrix.value[entry])

    @inline
    def end(self, variable: int) -> int:
        return self.start[variable] + self.count[variable]

    @inline
    def twin(self, entry: int) -> int:
        return self.start[self.other[entry]] + self._twin[entry]

    @kernel
    def largest(self, variable: int) -> float:
        size = 0.0
        for entry in range(self.start[variable], self.end(variable)):
            size = max(size, abs(self.value[entry]))
        return size

    @kernel
    def find(self, a: int, b: int) -> int:
        """The entry of a's line that leads to b, or ABSENT. It searches the shorter line."""
        shorter = a if self.count[a] <= self.count[b] else b
        longer = b if shorter == a else a
        for entry in range(self.start[shorter], self.end(shorter)):
            if self.other[entry] == longer:
                return entry if shorter == a else self.twin(entry)
        return ABSENT

    @kernel
    def add(self, a: int, b: int, term: float) -> None:
        entry = self.find(a, b)
        if entry == ABSENT:
            self._make_room(a)
            self._make_room(b)
            self._link(a, b, term)
        elif abs(self.value[entry] + term) <= CANCELLATION * abs(term):
            self.remove(a, entry)
        else:
            self.value[entry] += term
            self.value[self.twin(entry)] += term

    @kernel
    def remove(self, variable: int, entry: int) -> None:
        self._close_gap(self.other[entry], self.twin(entry))
        self._close_gap(variable, entry)

    @kernel
    def isolate(self, variable: int) -> None:
        for entry in range(self.start[variable], self.end(variable)):
            self._close_gap(self.other[entry], self.twin(entry))
        self.count[variable] = 0

    @kernel
    def _link(self, a: int, b: int, value: float) -> None:
        here, there = self.end(a), self.end(b)
        self.other[here] = b
        self.value[here] = value
        self._twin[here] = self.count[b]
        self.other[there] = a
        self.value[there] = value
        self._twin[there] = self.count[a]
        self.count[a] += 1
        self.count[b] += 1

    @kernel
    def _close_gap(self, variable: int, entry: int) -> None:
        last = self.end(variable) - 1
        if entry != last:
            self._copy(last, entry)
            self._twin[self.twin(entry)] = entry - self.start[variable]
        self.count[variable] -= 1

    @kernel
    def _make_room(self, variable: int) -> None:
        """A full line moves to the end, with twice the room."""
        if self.count[variable] == self._room[variable]:
            old, new = self.start[variable], self.other.size
            self.start[variable] = new
            self._room[variable] = 2 * self.count[variable] + 2
            self._resize(new + self._room[variable])
            for k in range(self.count[variable]):
                self._copy(old + k, new + k)

    @kernel
    def _copy(self, source: int, target: int) -> None:
        self.other[target] = self.other[source]
        self.value[target] = self.value[source]
        self._twin[target] = self._twin[source]

    @kernel
    def _resize(self, entries: int) -> None:
        self.other.resize(entries)
        self.value.resize(entries)
        self._twin.resize(entries)
