"""The commands' arguments and their help."""

import argparse
from pathlib import Path
from typing import NoReturn

from ooclp import __version__
from ooclp.cli.forwarding import forward_options
from ooclp.control.options import FACTORS, METHODS, PRICINGS
from ooclp.control.tolerances import DEFAULT_TOLERANCE
from ooclp.errors import InputError
from ooclp.formats.generators import KINDS


def _switch(word: str) -> bool:
    if word not in ("on", "off"):
        raise argparse.ArgumentTypeError(f"must be on or off, not {word!r}")
    return word == "on"


class _Parser(argparse.ArgumentParser):
    """Raises `InputError` where argparse would exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ooclp",
        description="Solve linear programs larger than memory.",
        epilog="`ooclp STUB.nl -AMPL [OPTION=VALUE ...]` solves by the AMPL protocol.",
        allow_abbrev=False,
    )
    parser.add_argument("-v", "--version", action="version", version=f"ooclp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose, add_arguments in (
        ("solve", "solve a model", _add_solve),
        ("batch", "solve many models, here or on a Dask cluster", _add_batch),
        ("analyze", "describe a model and what its solve needs", _add_analyze),
        ("convert", "write a model in another format", _add_convert),
        ("inspect", "look inside the files of a work folder", _add_inspect),
        ("generate", "write a planning model of any length", _add_generate),
    ):
        add_arguments(commands.add_parser(name, help=purpose, allow_abbrev=False))
    return parser


def solve_parser() -> argparse.ArgumentParser:
    """For the commands that pass options on to `solve`."""
    parser = _Parser(prog="ooclp solve", allow_abbrev=False)
    _add_solve(parser)
    return parser


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "model",
        type=Path,
        metavar="MODEL",
        help="an MPS, LP, .nl or problem .h5 file, or - for standard input",
    )
    add(
        "--memory-limit",
        metavar="SIZE",
        help="the most that the process may hold (default: half of the available memory)",
    )
    sense = parser.add_mutually_exclusive_group().add_argument
    sense("--maximize", action="store_const", const=True, help="whatever the file says")
    sense("--minimize", action="store_const", const=False, dest="maximize", help="likewise")


def _add_analyze(parser: argparse.ArgumentParser) -> None:
    parser.description = "Report a model's sizes and structure, and what a solve would need."
    _add_model(parser)
    parser.add_argument("--periods", type=Path, metavar="FILE", help="an SMPS time file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_convert(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write a model in another format, within a memory limit."
    _add_model(parser)
    parser.add_argument(
        "out",
        type=Path,
        metavar="OUT",
        help=".mps or .lp, which .gz, .bz2 or .xz may follow; or .h5",
    )


def _add_solve(parser: argparse.ArgumentParser) -> None:
    _add_model(parser)
    parser.description = "Solve a linear program within a memory limit."
    parser.epilog = (
        "Sizes are powers of 1024: 512MB, 512M, 0.5GiB. Exit codes: 0 optimal, 1 failure, "
        "2 bad usage or input, 3 infeasible, 4 unbounded, 5 stopped early."
    )
    add = parser.add_argument
    add("--cache-size", metavar="SIZE", help="cap the page cache, to drive a small model to disk")
    add(
        "--method",
        choices=METHODS,
        default="auto",
        help="by default, the one that is estimated to cost least",
    )
    add("--crossover", action="store_true", help="go on from the barrier's answer to a basis")
    add(
        "--tolerance",
        type=float,
        default=DEFAULT_TOLERANCE,
        metavar="T",
        help="for the relative errors of an optimum, from 1e-10 to 1e-4 (default: 1e-7)",
    )
    add("--factor", choices=FACTORS, default="auto", metavar="F", help=", ".join(FACTORS))
    add("--pricing", choices=PRICINGS, default="devex", help="the rule of the primal method")
    add("--presolve", type=_switch, default=True, metavar="on|off", help="default: on")
    add("--threads", type=int, metavar="N", help="default: one for each core, up to four")
    add("--scheduler", metavar="ADDRESS", help="spread the solve over Dask workers")
    add("--window", type=int, metavar="N", help="periods in a window of the forward method")
    add("--lookahead", type=int, metavar="N", help="periods of it that are solved again")
    add(
        "--stop-after-pinches",
        type=int,
        metavar="N",
        help="stop at a planning horizon, with a heuristic plan for the first periods",
    )
    add("--periods", type=Path, metavar="FILE", help="an SMPS time file, in place of the search")
    add("--solution", type=Path, metavar="FILE", help="the answer, as .sol, .csv, .parquet or .h5")
    add("--conflict", type=Path, metavar="FILE.lp", help="write why the model is infeasible")
    add(
        "--least-violation",
        type=Path,
        metavar="FILE.csv",
        help="write the smallest change of bounds that makes the model feasible",
    )
    add("--ranging", type=Path, metavar="FILE.csv", help="write the ranges of costs and bounds")
    add(
        "--ranging-of",
        action="append",
        metavar="NAME",
        help="only of these rows and columns; * stands for any text, and the flag may be repeated",
    )
    add("--read-basis", type=Path, metavar="FILE", help="start from a .bas or .sol file")
    add("--write-basis", type=Path, metavar="FILE.bas", help="write the optimal basis")
    add("--workdir", type=Path, metavar="DIR", help="work here, and keep the HDF5 files")
    add("--resume", action="store_true", help="go on from the work folder's checkpoint, if any")
    add("--checkpoint-interval", type=float, metavar="S", help="the least time between checkpoints")
    add("--time-limit", type=float, metavar="S", help="stop after this many seconds")
    add("--iteration-limit", type=int, metavar="N", help="stop after this many iterations")
    add("--log-file", type=Path, metavar="FILE", help="add the log to this file, even if quiet")
    add("--json", action="store_true", help="print the outcome as one JSON object")
    add("--quiet", action="store_true", help="print no progress and no summary")


def _add_batch(parser: argparse.ArgumentParser) -> None:
    parser.description = "Solve many models, each in a process of its own, and print one table."
    parser.epilog = "The exit code is 0 if all are optimal, and otherwise the least of the others'."
    add = parser.add_argument
    add("models", type=Path, nargs="+", metavar="MODEL", help="MPS, LP or problem .h5 files")
    add(
        "--memory-limit",
        metavar="SIZE",
        help="the most that the command and its jobs may hold together; on Dask, each solve",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, metavar="N", help="solves at a time (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="solve on the workers of this Dask scheduler")
    add("--solutions", type=Path, metavar="DIR", help="write a file for each model here")
    formats = ("sol", "csv", "parquet", "h5")
    add("--solution-format", choices=formats, default="sol", help="default: sol")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--quiet", action="store_true", help="print no progress")
    forward_options(solve_parser(), parser)


def _add_inspect(parser: argparse.ArgumentParser) -> None:
    parser.description = "Summarize, verify or plot work files."
    add = parser.add_argument
    add("path", type=Path, metavar="PATH", help="a work folder, or one .h5 file")
    add("--json", action="store_true", help="print one JSON object")
    add("--record", type=int, metavar="N", help="print this record, and not the summary")
    add("--dataset", metavar="NAME", help="the dataset of --record (default: the file's main one)")
    add("--verify", action="store_true", help="check all checksums and the factors; 1 on damage")
    add("--plot", type=Path, metavar="OUT.png", help="draw patterns, record order and memory")
    add(
        "--partial",
        type=Path,
        metavar="OUT.csv",
        help="write a stopped solve's provisional values and duals, with their names",
    )
    add("--memory-limit", metavar="SIZE", help="default: 80MB, or 144MB with --plot")


def _add_generate(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write a multi-period planning model of any length, in constant memory."
    add = parser.add_argument
    kinds = [*KINDS, "grid"]
    add("kind", choices=kinds, metavar="KIND", help=", ".join(kinds))
    add("out", type=Path, metavar="OUT.mps", help="which .gz, .bz2 or .xz may follow")
    add("--periods", type=int, required=True, metavar="N", help="the length of the horizon")
    add("--seed", type=int, default=0, metavar="N", help="for all that is random (default: 0)")
    add("--buses", type=int, metavar="N", help="of a grid, which needs it")
    add("--expansion", action="store_true", help="a grid chooses capacities, under an emission cap")
