"""Write a model in CPLEX's LP format."""

import math
from typing import BinaryIO, Final

from ooclp.formats.safe_names import NOT_IN_LP, objective_name, safe_names
from ooclp.formats.writer import Writer
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
TERMS_PER_LINE: Final = 6


@compiled
class LpWriter:
    """Writes one model to an open file, row by row."""

    _out: Writer
    _model: Model
    _by_row: Matrix
    _rows: Names
    _columns: Names
    _objective: Names

    def __init__(self, named: NamedModel, file: BinaryIO, scratch: Store) -> None:
        self._out = Writer(file)
        self._model = named.model
        rows = safe_names(named.row_names, "row", NOT_IN_LP, scratch)
        self._rows = rows.names
        self._objective = objective_name(rows, scratch)
        self._columns = safe_names(named.column_names, "column", NOT_IN_LP, scratch).names
        self._by_row = Matrix(scratch)
        self._by_row.transpose(named.model.matrix, named.model.row_count)

    def write(self, lists_columns: bool = True) -> None:
        """If it `lists_columns`, all are in the objective, where a reader meets them in order."""
        self._out.write(
            f"{'Maximize' if self._model.maximize else 'Minimize'}\n {self._objective[0]}:"
        )
        self._write_objective(lists_columns)
        self._out.write("\nSubject To\n")
        self._write_rows()
        self._out.write("Bounds\n")
        self._write_bounds()
        self._out.write("End\n")

    @kernel
    def _write_objective(self, lists_columns: bool) -> None:
        for j in range(self._model.cost.size):
            if lists_columns or j == 0 or self._model.cost[j] != 0.0:
                self._term(j, j, self._model.cost[j])
        if self._model.offset != 0.0:
            self._signed(self._model.offset)

    @kernel
    def _write_rows(self) -> None:
        for row in range(self._model.rows.lower.size):
            lower, upper = self._model.rows.lower[row], self._model.rows.upper[row]
            self._out.put(b" ")
            self._out.name(self._rows, row)
            self._out.put(b":")
            if lower > -INF and upper < INF and lower != upper:
                self._signed(lower)
                self._out.put(b" <=")
            self._write_sum(row)
            if lower == upper:
                self._out.put(b" =")
            elif upper < INF:
                self._out.put(b" <=")
            else:
                self._out.put(b" >=")
            self._signed(upper if upper < INF else lower)
            self._out.put(b"\n")

    @kernel
    def _write_sum(self, row: int) -> None:
        first, last = self._by_row.start[row], self._by_row.start[row + 1]
        for entry in range(first, last):
            self._term(entry - first, self._by_row.index[entry], self._by_row.value[entry])
        if first == last and self._model.cost.size > 0:
            self._term(0, 0, 0.0)
        elif first == last:
            self._signed(0.0)

    @kernel
    def _write_bounds(self) -> None:
        for j in range(self._model.cost.size):
            if self._model.columns.lower[j] == -INF and self._model.columns.upper[j] == INF:
                self._out.put(b" ")
                self._out.name(self._columns, j)
                self._out.put(b" free\n")
            elif self._model.columns.lower[j] != 0.0 or self._model.columns.upper[j] < INF:
                self._signed(self._model.columns.lower[j])
                self._out.put(b" <= ")
                self._out.name(self._columns, j)
                self._out.put(b" <=")
                self._signed(self._model.columns.upper[j])
                self._out.put(b"\n")

    @kernel
    def _term(self, count: int, column: int, value: float) -> None:
        if count > 0 and count % TERMS_PER_LINE == 0:
            self._out.put(b"\n  ")
        self._signed(value)
        self._out.put(b" ")
        self._out.name(self._columns, column)

    @kernel
    def _signed(self, value: float) -> None:
        if value < 0.0:
            self._out.put(b" -")
        else:
            self._out.put(b" +")
        self._out.number(abs(value))
