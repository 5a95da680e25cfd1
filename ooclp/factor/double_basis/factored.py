"""G kept as a sparse LU:  E G = U,  with E a list of row operations.

U is triangular in the order of its *steps*. A new column becomes the last step, which leaves one
row, new or old, to be eliminated against the steps before it. The two rows are swapped where that
keeps the multiplier small (Bartels and Golub).
"""

from typing import Final

from ooclp.factor.double_basis.g import LARGEST_G, SmallMatrix
from ooclp.factor.lists import Lists
from ooclp.factor.vector import NEGLIGIBLE
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

LARGEST_MULTIPLIER: Final = 4.0


@compiled
class FactoredG(SmallMatrix):
    """G as a sparse LU with Bartels–Golub updates. It cannot shrink."""

    _upper: Lists  # by row, without the pivots
    _pivot: Doubles  # by row
    _row_at: Ints  # by step
    _column_at: Ints
    _target: Ints  # by operation: row `target` −= multiplier · row `source`
    _source: Ints
    _multiplier: Doubles
    _work: Doubles  # by column; zero between calls

    def __init__(self, scratch: Store) -> None:
        self._upper = Lists(scratch)
        self._pivot = Doubles(scratch)
        self._row_at = Ints(scratch)
        self._column_at = Ints(scratch)
        self._target = Ints(scratch)
        self._source = Ints(scratch)
        self._multiplier = Doubles(scratch)
        self._work = Doubles(scratch)
        for array in (self._pivot, self._row_at, self._column_at, self._work):
            array.resize(LARGEST_G)

    @kernel
    def clear(self) -> None:
        self.size = 0
        self._upper.reset(LARGEST_G)
        self._work.reset(LARGEST_G, 0.0)
        self._target.size = self._source.size = self._multiplier.size = 0

    @kernel
    def entries(self) -> int:
        total = self.size + self._multiplier.size
        for row in range(self.size):
            total += self._upper.count[row]
        return total

    @kernel
    def solve(self, vector: Doubles) -> None:
        self._operate(vector)
        for step in range(self.size - 1, -1, -1):
            row = self._row_at[step]
            value = vector[row]
            for entry in range(self._upper.start[row], self._upper.end(row)):
                value -= self._upper.value[entry] * self._work[self._upper.index[entry]]
            self._work[self._column_at[step]] = value / self._pivot[row]
        for column in range(self.size):
            vector[column] = self._work[column]
            self._work[column] = 0.0

    @kernel
    def solve_transposed(self, vector: Doubles) -> None:
        self._work.copy_from(0, vector, 0, self.size)
        for step in range(self.size):
            row, column = self._row_at[step], self._column_at[step]
            vector[row] = self._work[column] / self._pivot[row]
            self._work[column] = 0.0
            self._add_to_work(row, -vector[row])
        for k in range(self._multiplier.size - 1, -1, -1):
            vector[self._source[k]] -= self._multiplier[k] * vector[self._target[k]]

    @kernel
    def replace_column(self, column: int, values: Doubles) -> None:
        step = 0
        while self._column_at[step] != column:
            self._drop(self._row_at[step], column)
            step += 1
        spare = self._row_at[step]
        for later in range(step + 1, self.size):
            self._row_at[later - 1] = self._row_at[later]
            self._column_at[later - 1] = self._column_at[later]
        self._append_column(column, values)
        self._add_to_work(spare, 1.0)
        self._eliminate(spare, step, column)

    @kernel
    def grow(self, column: Doubles, row: Doubles, corner: float) -> None:
        new = self.size
        self._append_column(new, column)
        self._work.copy_from(0, row, 0, new)
        self._work[new] = corner
        self.size += 1
        self._eliminate(new, 0, new)

    @kernel
    def _operate(self, vector: Doubles) -> None:
        for k in range(self._multiplier.size):
            vector[self._target[k]] -= self._multiplier[k] * vector[self._source[k]]

    @kernel
    def _append_column(self, column: int, values: Doubles) -> None:
        self._operate(values)
        for row in range(self.size):
            if abs(values[row]) > NEGLIGIBLE:
                self._upper.push(row, column, values[row])

    @kernel
    def _drop(self, row: int, column: int) -> None:
        for entry in range(self._upper.start[row], self._upper.end(row)):
            if self._upper.index[entry] == column:
                self._upper.remove(row, entry)
                return

    @kernel
    def _add_to_work(self, row: int, multiple: float) -> None:
        for entry in range(self._upper.start[row], self._upper.end(row)):
            self._work[self._upper.index[entry]] += multiple * self._upper.value[entry]

    @kernel
    def _eliminate(self, spare: int, first_step: int, last_column: int) -> None:
        """Reduce the spare row, which is in the work vector, to a pivot in the last column."""
        for step in range(first_step, self.size - 1):
            column = self._column_at[step]
            value = self._work[column]
            self._work[column] = 0.0
            if abs(value) <= NEGLIGIBLE:
                continue
            if abs(value) > LARGEST_MULTIPLIER * abs(self._pivot[self._row_at[step]]):
                self._store_work(spare, value)
                spare, self._row_at[step] = self._row_at[step], spare
                self._add_to_work(spare, 1.0)
                value = self._pivot[spare]
            row = self._row_at[step]
            self._target.append(spare)
            self._source.append(row)
            self._multiplier.append(value / self._pivot[row])
            self._add_to_work(row, -value / self._pivot[row])
        value = self._work[last_column]
        self._work[last_column] = 0.0
        self._store_work(spare, value)
        self._row_at[self.size - 1] = spare
        self._column_at[self.size - 1] = last_column

    @kernel
    def _store_work(self, row: int, pivot: float) -> None:
        self._pivot[row] = pivot
        self._upper.count[row] = 0
        for column in range(self.size):
            if abs(self._work[column]) > NEGLIGIBLE:
                self._upper.push(row, column, self._work[column])
            self._work[column] = 0.0
