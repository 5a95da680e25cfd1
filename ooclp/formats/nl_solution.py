"""The .sol file of the AMPL protocol, as text. Gay: "Hooking Your Solver to AMPL"."""

from pathlib import Path

from ooclp.formats.nl_header import Header
from ooclp.formats.output import whole_file
from ooclp.formats.writer import Writer
from ooclp.model.solution import Solution
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import kernel

USUAL_OPTIONS = [1, 1, 0]  # for a header that has none, since readers insist on some


def write_ampl_solution(
    path: Path, header: Header, message: str, solve_result: int, solution: Solution | None
) -> None:
    """The message, AMPL's options, four counts, the duals and then the values."""
    options = header.options or USUAL_OPTIONS
    tolerance = [] if header.tolerance is None else [header.tolerance]
    duals, values = (header.rows, header.columns) if solution else (0, 0)
    counts = (header.rows, duals, header.columns, values)
    lines = [" ".join(message.split()), "", "Options", len(options) + 2 * len(tolerance)]
    with whole_file(path) as file:
        out = Writer(file)
        out.write("".join(f"{line}\n" for line in (*lines, *options, *counts, *tolerance)))
        if solution:
            _write_numbers(out, solution.rows.dual)
            _write_numbers(out, solution.columns.value)
        out.write(f"objno 0 {solve_result}\n")


@kernel
def _write_numbers(out: Writer, values: Doubles) -> None:
    for k in range(values.size):
        out.number(values[k])
        out.put(b"\n")
