"""Write values, duals and basis in HiGHS's text solution format, in the model's order."""

from pathlib import Path

from ooclp.formats.output import whole_file
from ooclp.formats.writer import Writer
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp.model.solution import Solution
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import kernel

NO_DUALS = "\n# Dual solution values\nNone\n\n# Basis\nHiGHS_basis_file v2\nNone\n"


def write_optimum(path: Path, named: NamedModel, solution: Solution, objective: float) -> None:
    columns, rows = solution.columns, solution.rows
    has_basis = columns.status.size + rows.status.size == columns.value.size + rows.value.size
    with whole_file(path) as file:
        out = Writer(file)
        out.write("Model status\nOptimal\n\n# Primal solution values\nFeasible\n")
        out.write(f"Objective {objective!r}\n")
        _write_tables(out, named, columns.value, rows.value)
        out.write("\n# Dual solution values\nFeasible\n")
        _write_tables(out, named, columns.dual, rows.dual)
        out.write("\n# Basis\nHiGHS_basis_file v2\n" + ("Valid\n" if has_basis else "None\n"))
        if has_basis:
            _write_tables(out, named, columns.status, rows.status)
        out.flush()


def write_heuristic(path: Path, named: NamedModel, solution: Solution) -> None:
    """The values up to a planning horizon, under a status that no reader takes for an optimum."""
    with whole_file(path) as file:
        out = Writer(file)
        out.write("Model status\nHeuristic\n\n# Primal solution values\nPartial\n")
        _write_tables(out, named, solution.columns.value, solution.rows.value)
        out.write(NO_DUALS)


def write_status(path: Path, status: str) -> None:
    """The file of a solve that found no optimum."""
    with whole_file(path) as file:
        file.write(f"Model status\n{status}\n\n# Primal solution values\nNone\n{NO_DUALS}".encode())


def _write_tables(
    out: Writer, named: NamedModel, by_column: Doubles | Bytes, by_row: Doubles | Bytes
) -> None:
    for heading, names, values in (
        ("Columns", named.column_names, by_column),
        ("Rows", named.row_names, by_row),
    ):
        out.write(f"# {heading} {values.size}\n")
        if isinstance(values, Doubles):
            _write_numbers(out, names, values)
        else:
            _write_codes(out, names, values)
    out.flush()


@kernel
def _write_numbers(out: Writer, names: Names, values: Doubles) -> None:
    for k in range(values.size):
        _write_line(out, names, k, values[k])


@kernel
def _write_codes(out: Writer, names: Names, codes: Bytes) -> None:
    for k in range(codes.size):
        _write_line(out, names, k, codes[k])


@kernel
def _write_line(out: Writer, names: Names, number: int, value: float) -> None:
    out.name(names, number)
    out.put(b" ")
    out.number(value)
    out.put(b"\n")
