"""Write a model as free-format MPS."""

import math
from typing import BinaryIO, Final

from ooclp.errors import InputError
from ooclp.formats.safe_names import NOT_IN_MPS, objective_name, safe_names
from ooclp.formats.writer import Writer
from ooclp.model.model import Model
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
WRITTEN_INFINITY: Final = 1e30


@compiled
class MpsWriter:
    """Writes one model to an open file, section by section."""

    _out: Writer
    _model: Model
    _rows: Names
    _columns: Names
    _objective: Names
    _title: str

    def __init__(self, named: NamedModel, file: BinaryIO, scratch: Store) -> None:
        if (row := named.model.rows.first_crossed()) >= 0:
            raise InputError(f"MPS cannot hold row {named.row_names[row]}, whose bounds cross")
        self._out = Writer(file)
        self._model = named.model
        self._title = named.title
        rows = safe_names(named.row_names, "row", NOT_IN_MPS, scratch)
        self._rows = rows.names
        self._objective = objective_name(rows, scratch)
        self._columns = safe_names(named.column_names, "column", NOT_IN_MPS, scratch).names

    def write(self) -> None:
        sense = "OBJSENSE\n    MAX\n" if self._model.maximize else ""
        self._out.write(f"NAME {self._title}\n{sense}ROWS\n N {self._objective[0]}\n")
        self._write_rows()
        self._out.write("COLUMNS\n")
        self._write_columns()
        self._out.write("RHS\n")
        self._write_sides()
        self._out.write("RANGES\n")
        self._write_ranges()
        self._out.write("BOUNDS\n")
        self._write_bounds()
        self._out.write("ENDATA\n")

    @kernel
    def _is_from_below(self, row: int) -> bool:
        """Whether the row is E or G. A range goes from the end that gives the other exactly."""
        lower, upper = self._model.rows.lower[row], self._model.rows.upper[row]
        return lower > -INF and lower + (upper - lower) == upper

    @kernel
    def _write_rows(self) -> None:
        for row in range(self._model.rows.lower.size):
            if self._model.rows.lower[row] == self._model.rows.upper[row]:
                self._out.put(b" E ")
            elif self._is_from_below(row):
                self._out.put(b" G ")
            else:
                self._out.put(b" L ")
            self._out.name(self._rows, row)
            self._out.put(b"\n")

    @kernel
    def _write_columns(self) -> None:
        for j in range(self._model.cost.size):
            first, last = self._model.matrix.start[j], self._model.matrix.start[j + 1]
            if self._model.cost[j] != 0.0 or first == last:
                self._out.put(b" ")
                self._out.name(self._columns, j)
                self._line(b" ", self._objective, 0, self._model.cost[j])
            for entry in range(first, last):
                self._out.put(b" ")
                self._out.name(self._columns, j)
                row, value = self._model.matrix.index[entry], self._model.matrix.value[entry]
                self._line(b" ", self._rows, row, value)

    @kernel
    def _write_sides(self) -> None:
        if self._model.offset != 0.0:
            self._line(b" rhs ", self._objective, 0, -self._model.offset)
        for row in range(self._model.rows.lower.size):
            if self._is_from_below(row):
                side = self._model.rows.lower[row]
            else:
                side = self._model.rows.upper[row]
            if side != 0.0:
                self._line(b" rhs ", self._rows, row, side)

    @kernel
    def _write_ranges(self) -> None:
        for row in range(self._model.rows.lower.size):
            width = self._model.rows.upper[row] - self._model.rows.lower[row]
            if 0.0 < width < INF:
                self._line(b" range ", self._rows, row, width)

    @kernel
    def _write_bounds(self) -> None:
        for j in range(self._model.cost.size):
            lower, upper = self._model.columns.lower[j], self._model.columns.upper[j]
            if lower == upper:
                self._line(b" FX bound ", self._columns, j, lower)
                continue
            if lower != 0.0 or upper < 0.0:
                self._line(b" LO bound ", self._columns, j, lower)
            if upper < INF:
                self._line(b" UP bound ", self._columns, j, upper)

    @kernel
    def _line(self, start: raw.p_char, names: Names, number: int, value: float) -> None:
        self._out.put(start)
        self._out.name(names, number)
        self._out.put(b" ")
        self._out.number(max(-WRITTEN_INFINITY, min(value, WRITTEN_INFINITY)))
        self._out.put(b"\n")
