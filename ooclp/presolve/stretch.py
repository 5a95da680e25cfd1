"""A part of the working model, to which all rules are applied before the next has its turn.

In period order that is a stretch of time, so a round brings each page into the cache once and not
once for each rule. A model in any other order is one stretch.
"""

from ooclp.presolve.graph import LONG_LINE
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

COLUMNS = 8192  # some 2MB with their rows. It ignores the cache, so that the result does too
TALLEST = 0.25  # of the rows: a stretch with more shows that the model is not in period order


@compiled
class Stretch:
    """The next few columns, and the next rows up to the last that they meet. Both by variable."""

    first_column: int
    column_end: int
    first_row: int
    row_end: int
    _model: WorkingModel
    _columns: int
    _row_ends: Ints  # by stretch
    _next: int

    def __init__(self, model: WorkingModel, store: Store) -> None:
        self._model = model
        self._columns = COLUMNS
        self._row_ends = Ints(store)
        if self._find_row_ends() > TALLEST * (model.size - model.n):
            self._columns = model.n
            self._row_ends.resize(0)
        self._row_ends.extend([model.size])

    @kernel
    def rewind(self) -> None:
        self._next, self.column_end, self.row_end = 0, 0, self._model.n

    @kernel
    def advance(self) -> bool:
        """False after the last."""
        if self._next == self._row_ends.size:
            return False
        self.first_column, self.first_row = self.column_end, self.row_end
        self.column_end = min(self.first_column + self._columns, self._model.n)
        self.row_end = self._row_ends[self._next]
        self._next += 1
        return True

    @kernel
    def _find_row_ends(self) -> int:
        """Of all stretches but the last. Returns the most rows in any."""
        first = end = self._model.n
        tallest = 0
        for column in range(self._model.n):
            if column > 0 and column % self._columns == 0:
                self._row_ends.append(end)
                tallest, first = max(tallest, end - first), end
            end = self._row_end_with(column, end)
        return max(tallest, self._model.size - first)

    @kernel
    def _row_end_with(self, column: int, end: int) -> int:
        """Long lines belong to no time."""
        if self._model.graph.count[column] <= LONG_LINE:
            for entry in range(self._model.graph.start[column], self._model.graph.end(column)):
                row = self._model.graph.other[entry]
                if row >= end and self._model.graph.count[row] <= LONG_LINE:
                    end = row + 1
        return end
