"""The entries of a matrix's long columns, copied band by band of rows.

A capacity column has an entry in every period, so following it touches every page of an array that
is by row. In this copy the long columns go through the rows together, and touch each page once.
"""

import math
from enum import IntEnum
from typing import Final

from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.sorting import Sorter
from ooclp_storage.store import Store

INF: Final = math.inf
LONGEST_SHORT = 40  # entries, beyond which a column may reach all over the model
CACHE_BYTES_PER_ROW = 128  # of a band, so that three arrays by row stay in the frames' least share


class EntryField(IntEnum):
    """Of an entry."""

    ROW = 0
    OWNER = 1
    SIZE = 2


@compiled
class LongColumns:
    """Has no columns if all rows are one band, as the copy would then save nothing."""

    number: Ints  # by long column: which of the matrix's it is ...
    least: Doubles  # ... and its extreme sizes, after `find_extremes`
    greatest: Doubles
    row: Ints  # by entry ...
    owner: Ints  # ... its long column
    size: Doubles  # ... and its absolute value
    _longest_short: int
    _band_rows: int
    _cursor: Longs  # by band
    _sorter: Sorter

    def __init__(self, store: Store) -> None:
        self.number = Ints(store)
        self.least = Doubles(store)
        self.greatest = Doubles(store)
        self.row = Ints(store)
        self.owner = Ints(store)
        self.size = Doubles(store)
        self._band_rows = max(store.cache.capacity // CACHE_BYTES_PER_ROW, 1)
        self._cursor = Longs(store)
        self._sorter = Sorter(store)

    def copy(self, matrix: Matrix, rows: int) -> None:
        if rows <= self._band_rows:
            self._longest_short = matrix.index.size
            return
        self._longest_short = LONGEST_SHORT
        self._list_columns(matrix)
        self._deal(matrix, rows, EntryField.ROW)
        self._sorter.finish_ints(self.row)
        self._deal(matrix, rows, EntryField.OWNER)
        self._sorter.finish_ints(self.owner)
        self._deal(matrix, rows, EntryField.SIZE)
        self._sorter.finish_doubles(self.size)
        self._sorter.close()

    def close(self) -> None:
        """It is then ready for another matrix."""
        for array in (self.number, self.least, self.greatest, self.row, self.owner, self.size):
            array.close()

    @inline
    def has(self, matrix: Matrix, column: int) -> bool:
        return matrix.start[column + 1] - matrix.start[column] > self._longest_short

    @kernel
    def find_extremes(self, row_scale: Doubles) -> None:
        self.least.reset(self.number.size, INF)
        self.greatest.reset(self.number.size, 0.0)
        for entry in range(self.row.size):
            k, size = self.owner[entry], self.size[entry] * row_scale[self.row[entry]]
            self.least[k] = min(self.least[k], size)
            self.greatest[k] = max(self.greatest[k], size)

    @kernel
    def _list_columns(self, matrix: Matrix) -> None:
        for column in range(matrix.lines()):
            if self.has(matrix, column):
                self.number.append(column)

    @kernel
    def _deal(self, matrix: Matrix, rows: int, field: int) -> None:
        """A counting sort by band, whose moves go through the sorter."""
        self._cursor.reset(rows // self._band_rows + 2, 0)
        for k in range(self.number.size):
            for entry in range(matrix.start[self.number[k]], matrix.start[self.number[k] + 1]):
                self._cursor[matrix.index[entry] // self._band_rows + 1] += 1
        for band in range(1, self._cursor.size):
            self._cursor[band] += self._cursor[band - 1]
        self._sorter.begin(self._cursor[self._cursor.size - 1])
        for k in range(self.number.size):
            for entry in range(matrix.start[self.number[k]], matrix.start[self.number[k] + 1]):
                row = matrix.index[entry]
                band = row // self._band_rows
                if field == EntryField.SIZE:
                    self._sorter.put(self._cursor[band], abs(matrix.value[entry]))
                else:
                    self._sorter.put(self._cursor[band], row if field == EntryField.ROW else k)
                self._cursor[band] += 1
