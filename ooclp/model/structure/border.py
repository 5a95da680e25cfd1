"""The few rows and columns that are so much longer than the rest that they hide the periods."""

from math import sqrt
from typing import Final

from ooclp.model.model import Model
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

LONG_LINE: Final = 0.5  # times the root of the size: what spans T periods has T entries or more
TIMES_THE_MEAN: Final = 8.0


@compiled
class MatrixBorder:
    """Marks the rows and columns that span the model."""

    has_row: Bytes
    has_column: Bytes
    rows: int
    columns: int
    _lengths: Ints

    def __init__(self, store: Store) -> None:
        self.has_row = Bytes(store)
        self.has_column = Bytes(store)
        self._lengths = Ints(store)

    def find(self, model: Model) -> None:
        """A fixed column is never in the border."""
        self._find(model)
        self._lengths.close()

    @kernel
    def _find(self, model: Model) -> None:
        entries = model.matrix.index.size
        self._lengths.reset(model.rows.lower.size, 0)
        for entry in range(entries):
            self._lengths[model.matrix.index[entry]] += 1
        self.rows = self._mark_long(entries, self.has_row)
        self._lengths.resize(model.cost.size)
        for j in range(model.cost.size):
            fixed = model.columns.lower[j] == model.columns.upper[j]
            self._lengths[j] = 0 if fixed else model.matrix.start[j + 1] - model.matrix.start[j]
        self.columns = self._mark_long(entries, self.has_column)

    @kernel
    def _mark_long(self, entries: int, marks: Bytes) -> int:
        """No more lines than would fill a dense square of the matrix's size."""
        lines = self._lengths.size
        longest = max(LONG_LINE * sqrt(lines), TIMES_THE_MEAN * entries / max(lines, 1))
        marks.resize(lines)
        while True:
            count = 0
            for k in range(lines):
                marks[k] = self._lengths[k] > longest
                count += marks[k]
            if count * count <= entries:
                return count
            longest *= 2.0
