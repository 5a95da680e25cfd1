"""Write values, duals and basis in HiGHS's text solution format, in the model's order."""

from pathlib import Path
from typing import BinaryIO, Final

import cython

from ooclp.errors import InputError
from ooclp.formats.numbers import LONGEST_NUMBER, print_number
from ooclp.formats.output import check_writable, whole_file
from ooclp.model.named import NamedModel
from ooclp.model.names import LONGEST_NAME, Names
from ooclp.model.solution import Solution
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import compiled, gil, kernel

BUFFER_BYTES: Final = 128 * 1024
NO_DUALS = b"\n# Dual solution values\nNone\n\n# Basis\nHiGHS_basis_file v2\nNone\n"


@compiled
class _Table:
    """Writes lines of a name and a number. As in HiGHS, a space in a name becomes "_"."""

    _file: BinaryIO
    _buffer: bytearray
    _text: cython.p_uchar
    _length: int

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._buffer = bytearray(BUFFER_BYTES + LONGEST_NAME + LONGEST_NUMBER + 2)
        self._text = self._buffer

    def write(self, heading: str, names: Names, values: Doubles | Bytes) -> None:
        self._file.write(f"# {heading} {values.size}\n".encode())
        if isinstance(values, Doubles):
            self._write_numbers(names, values)
        else:
            self._write_codes(names, values)
        self._flush()

    def _flush(self) -> None:
        self._file.write(memoryview(self._buffer)[: self._length])
        self._length = 0

    @kernel
    def _write_numbers(self, names: Names, values: Doubles) -> None:
        for k in range(values.size):
            self._write_line(names, k, values[k])

    @kernel
    def _write_codes(self, names: Names, codes: Bytes) -> None:
        for k in range(codes.size):
            self._write_line(names, k, codes[k])

    @kernel
    def _write_line(self, names: Names, number: int, value: float) -> None:
        line = self._text + self._length
        length = names.copy_out(number, line)
        for k in range(length):
            if line[k] == ord(" "):
                line[k] = ord("_")
        line[length] = ord(" ")
        length += 1 + print_number(value, line + length + 1)
        line[length] = ord("\n")
        self._length += length + 1
        if self._length >= BUFFER_BYTES:
            with gil:
                self._flush()


def check_path(path: Path) -> None:
    """Other endings are kept for other formats, and a model's is surely a slip."""
    if path.suffix.lower() not in (".sol", ".txt", ""):
        raise InputError(f"cannot write {path}: the name of a solution file ends in .sol")
    check_writable(path)


def write_optimum(path: Path, named: NamedModel, solution: Solution, objective: float) -> None:
    primal = f"# Primal solution values\nFeasible\nObjective {objective!r}"
    parts = (
        (primal, solution.columns.value, solution.rows.value),
        ("# Dual solution values\nFeasible", solution.columns.dual, solution.rows.dual),
        ("# Basis\nHiGHS_basis_file v2\nValid", solution.columns.place, solution.rows.place),
    )
    with whole_file(path) as file:
        table = _Table(file)
        file.write(b"Model status\nOptimal\n")
        for heading, by_column, by_row in parts:
            file.write(f"\n{heading}\n".encode())
            table.write("Columns", named.column_names, by_column)
            table.write("Rows", named.row_names, by_row)


def write_plan(path: Path, named: NamedModel, solution: Solution) -> None:
    """The values up to a planning horizon, under a status that no reader takes for an optimum."""
    with whole_file(path) as file:
        file.write(b"Model status\nHeuristic\n\n# Primal solution values\nPartial\n")
        table = _Table(file)
        table.write("Columns", named.column_names, solution.columns.value)
        table.write("Rows", named.row_names, solution.rows.value)
        file.write(NO_DUALS)


def write_status(path: Path, status: str) -> None:
    """The file of a solve that found no optimum."""
    with whole_file(path) as file:
        file.write(f"Model status\n{status}\n\n# Primal solution values\nNone\n".encode())
        file.write(NO_DUALS)
