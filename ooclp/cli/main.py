"""The command line: its arguments, signals and exit codes."""

import argparse
import os
import sys
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import NoReturn

from ooclp import __version__
from ooclp.cli import signals
from ooclp.cli.forwarding import forward_options
from ooclp.control.tolerances import DEFAULT_TOLERANCE
from ooclp.errors import InputError, OoclpError
from ooclp.examples import KINDS
from ooclp.options import FACTORS, METHODS, PRICINGS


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
    signals.catch()
    try:
        options = _parser().parse_args(arguments)
        code = options.command(options)
        sys.stdout.flush()
        return code
    except (OoclpError, MemoryError) as error:
        print(f"ooclp: error: {str(error) or 'the machine is out of memory'}", file=sys.stderr)
        return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAILURE
    except OSError as error:  # such as standard output on a full disk
        if not isinstance(error, BrokenPipeError):  # else the reader has what it wanted
            print(f"ooclp: error: {error}", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # spares the flush at exit
        return Exit.FAILURE
    except KeyboardInterrupt:
        print("ooclp: interrupted", file=sys.stderr)
        return Exit.STOPPED


def _solve(arguments: argparse.Namespace) -> Exit:
    from ooclp.cli.solve import solve_command

    return STATUS_EXITS.get(solve_command(arguments), Exit.STOPPED)


def _batch(arguments: argparse.Namespace) -> Exit:
    from ooclp.cli.batch import batch_command

    return batch_command(arguments)


def _convert(arguments: argparse.Namespace) -> Exit:
    from ooclp.cli.convert import convert_command

    convert_command(arguments)
    return Exit.OK


def _analyze(arguments: argparse.Namespace) -> Exit:
    from ooclp.cli.analyze import analyze_command

    analyze_command(arguments)
    return Exit.OK


def _inspect(arguments: argparse.Namespace) -> Exit:
    from ooclp.cli.inspect import inspect_command

    return Exit.OK if inspect_command(arguments) else Exit.FAILURE


def _generate(arguments: argparse.Namespace) -> Exit:
    from ooclp.formats.periodic import write_periodic_mps

    if {".lp", ".h5"} & set(arguments.out.suffixes):
        raise InputError(f"cannot write {arguments.out}: generate writes MPS, which convert takes")
    if arguments.periods < 1:
        raise InputError("--periods must be at least 1")
    write_periodic_mps(arguments.out, KINDS[arguments.kind], arguments.periods, arguments.seed)
    return Exit.OK


def _switch(word: str) -> bool:
    if word not in ("on", "off"):
        raise argparse.ArgumentTypeError(f"must be on or off, not {word!r}")
    return word == "on"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ooclp", description="Solve linear programs larger than memory.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"ooclp {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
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


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "model",
        type=Path,
        metavar="MODEL",
        help="an MPS, LP or problem .h5 file, or - for standard input",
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
    parser.set_defaults(command=_analyze)
    parser.description = "Report a model's sizes and structure, and what a solve would need."
    _add_model(parser)
    parser.add_argument("--periods", type=Path, metavar="FILE", help="an SMPS time file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_convert(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_convert)
    parser.description = "Write a model in another format, within a memory limit."
    _add_model(parser)
    parser.add_argument(
        "out",
        type=Path,
        metavar="OUT",
        help=".mps or .lp, which .gz, .bz2, .xz or .zip may follow; or .h5",
    )


def _add_solve(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_solve)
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
    add("--scheduler", metavar="ADDRESS", help="send stretches of the horizon to Dask workers")
    add("--window", type=int, metavar="N", help="periods in a window of the forward method")
    add("--lookahead", type=int, metavar="N", help="periods of it that are solved again")
    add(
        "--stop-after-pinches",
        type=int,
        metavar="N",
        help="stop at a planning horizon, with a heuristic plan for the first periods",
    )
    add("--periods", type=Path, metavar="FILE", help="an SMPS time file, in place of the search")
    add("--solution", type=Path, metavar="FILE", help="write the answer as .sol, .csv or .h5")
    add("--read-basis", type=Path, metavar="FILE", help="start from a .bas or .sol file")
    add("--write-basis", type=Path, metavar="FILE.bas", help="write the optimal basis")
    add("--workdir", type=Path, metavar="DIR", help="work here, and keep the HDF5 files")
    add("--resume", action="store_true", help="go on from the work folder's checkpoint, if any")
    add("--checkpoint-interval", type=float, metavar="S", help="the least time between checkpoints")
    add("--time-limit", type=float, metavar="S", help="stop after this many seconds")
    add("--iteration-limit", type=int, metavar="N", help="stop after this many iterations")
    add("--json", action="store_true", help="print the outcome as one JSON object")
    add("--quiet", action="store_true", help="print no progress and no summary")


def _add_batch(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_batch)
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
    add("--solution-format", choices=("sol", "csv", "h5"), default="sol", help="default: sol")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--quiet", action="store_true", help="print no progress")
    solve = _Parser()
    _add_solve(solve)
    forward_options(solve, parser)


def _add_inspect(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_inspect)
    parser.description = "Summarize, verify or plot work files."
    add = parser.add_argument
    add("path", type=Path, metavar="PATH", help="a work folder, or one .h5 file")
    add("--json", action="store_true", help="print one JSON object")
    add("--record", type=int, metavar="N", help="print this record, and not the summary")
    add("--dataset", metavar="NAME", help="the dataset of --record (default: the file's main one)")
    add("--verify", action="store_true", help="check all checksums and the factors; 1 on damage")
    add("--plot", type=Path, metavar="OUT.png", help="draw patterns, record order and memory")
    add("--memory-limit", metavar="SIZE", help="default: 80MB, or 144MB with --plot")


def _add_generate(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command=_generate)
    parser.description = "Write a multi-period planning model of any length, in constant memory."
    add = parser.add_argument
    add("kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    add("out", type=Path, metavar="OUT.mps", help="which .gz, .bz2 or .xz may follow")
    add("--periods", type=int, required=True, metavar="N", help="the length of the horizon")
    add("--seed", type=int, default=0, metavar="N", help="for the demands (default: 0)")
