"""The command line: its arguments, signals and exit codes."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import NoReturn

from ooclp import __version__
from ooclp.errors import InputError, OoclpError
from ooclp.examples import KINDS
from ooclp.options import FACTORS, METHODS, PRICINGS

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Exit(IntEnum):
    OK = 0
    FAILURE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    STOPPED = 5


STATUS_EXITS = {"optimal": Exit.OK, "infeasible": Exit.INFEASIBLE, "unbounded": Exit.UNBOUNDED}


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads cost start-up time and memory
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # under nohup
            signal.signal(number, _interrupt)
    try:
        options = _parser().parse_args(arguments)
        return options.command(options)
    except (OoclpError, MemoryError) as error:
        print(f"ooclp: error: {error or 'the machine is out of memory'}", file=sys.stderr)
        return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAILURE
    except KeyboardInterrupt:
        return Exit.STOPPED


def _interrupt(*_: object) -> NoReturn:
    """Unwind, so that scratch files are removed. A second signal must not cut that short."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _solve(arguments: argparse.Namespace) -> Exit:
    from ooclp.cli.solve import solve_command

    return STATUS_EXITS.get(solve_command(arguments), Exit.STOPPED)


def _generate(arguments: argparse.Namespace) -> Exit:
    from ooclp.formats.periodic import write_periodic_mps

    if arguments.periods < 1:
        raise InputError("--periods must be at least 1")
    write_periodic_mps(arguments.out, KINDS[arguments.kind], arguments.periods, arguments.seed)
    return Exit.OK


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ooclp", description="Solve linear programs larger than memory.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"ooclp {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_solve(commands.add_parser("solve", help="solve a model", allow_abbrev=False))
    _add_generate(commands.add_parser("generate", help="write a model", allow_abbrev=False))
    return parser


def _add_solve(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_solve)
    parser.description = "Solve a linear program within a memory limit."
    parser.epilog = (
        "Sizes are powers of 1024: 512MB, 512M, 0.5GiB. Exit codes: 0 optimal, 1 failure, "
        "2 bad usage or input, 3 infeasible, 4 unbounded, 5 stopped early."
    )
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="an MPS file, fixed or free, plain or gzipped")
    add(
        "--memory-limit",
        metavar="SIZE",
        help="the most that the process may hold (default: half of the available memory)",
    )
    add("--cache-size", metavar="SIZE", help="cap the page cache, to drive a small model to disk")
    add(
        "--method",
        choices=METHODS,
        default="auto",
        help="auto (the default) is forward for long staircases, and otherwise dual",
    )
    add("--factor", choices=FACTORS, default="auto", metavar="F", help=", ".join(FACTORS))
    add("--pricing", choices=PRICINGS, default="devex", help="the rule of the primal method")
    add("--window", type=int, metavar="N", help="periods in a window of the forward method")
    add("--lookahead", type=int, metavar="N", help="periods of it that are solved again")
    add(
        "--stop-after-pinches",
        type=int,
        metavar="N",
        help="stop at a planning horizon, with a heuristic plan for the first periods",
    )
    add("--solution", type=Path, metavar="FILE.sol", help="write values, duals and basis")
    add("--workdir", type=Path, metavar="DIR", help="work here, and keep the HDF5 files")
    add("--time-limit", type=float, metavar="S", help="stop after this many seconds")
    add("--iteration-limit", type=int, metavar="N", help="stop after this many iterations")
    add("--json", action="store_true", help="print the outcome as one JSON object")
    add("--quiet", action="store_true", help="print no progress and no summary")


def _add_generate(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_generate)
    parser.description = "Write a multi-period planning model of any length, in constant memory."
    add = parser.add_argument
    add("kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    add("out", type=Path, metavar="OUT.mps", help="gzipped if it ends in .gz")
    add("--periods", type=int, required=True, metavar="N", help="the length of the horizon")
    add("--seed", type=int, default=0, metavar="N", help="for the demands (default: 0)")
