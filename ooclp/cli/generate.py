"""`ooclp generate`"""

import argparse
import sys

from ooclp.control.wording import describe_sizes
from ooclp.errors import InputError
from ooclp.formats.generators import KINDS
from ooclp.formats.output import text_file
from ooclp.formats.periodic import write_periodic_mps


def generate_command(arguments: argparse.Namespace) -> None:
    if {".lp", ".h5"} & {suffix.lower() for suffix in arguments.out.suffixes}:
        raise InputError(f"cannot write {arguments.out}: generate writes MPS, which convert takes")
    if arguments.kind == "grid":
        _generate_grid(arguments)
    elif arguments.buses is not None or arguments.expansion:
        raise InputError(f"--buses and --expansion are for grid, not for {arguments.kind}")
    elif arguments.periods < 1:
        raise InputError("--periods must be at least 1")
    else:
        write_periodic_mps(arguments.out, KINDS[arguments.kind], arguments.periods, arguments.seed)


def _generate_grid(arguments: argparse.Namespace) -> None:
    from ooclp.formats.grid.equations import grid_model  # the other kinds do without NumPy

    if arguments.buses is None:
        raise InputError("a grid needs --buses")
    model = grid_model(arguments.buses, arguments.periods, arguments.seed, arguments.expansion)
    with text_file(arguments.out) as file:
        file.writelines(map(str.encode, model.mps()))
    sizes = model.count(model.rows), model.count(model.columns), model.nonzeros()
    print(describe_sizes(*sizes), file=sys.stderr)
