"""Run a command, and turn its outcome into an exit code. Each loads only what it needs."""

import argparse
import os
import sys
from collections.abc import Sequence

from ooclp.cli import signals
from ooclp.cli.arguments import make_parser
from ooclp.cli.exit_codes import STATUS_EXITS, Exit
from ooclp.cli.loading import loading_modules
from ooclp.errors import InputError, OoclpError


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads cost start-up time and memory
    signals.catch()
    try:
        code = _run(sys.argv[1:] if arguments is None else arguments)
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


def _run(words: Sequence[str]) -> Exit:
    if "-AMPL" in words:
        with loading_modules():
            from ooclp.cli.ampl import ampl_command

        return ampl_command(words)
    options = make_parser().parse_args(words)
    return COMMANDS[options.command](options)


def _solve(arguments: argparse.Namespace) -> Exit:
    with loading_modules():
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
    from ooclp.cli.generate import generate_command

    generate_command(arguments)
    return Exit.OK


COMMANDS = {
    "solve": _solve,
    "batch": _batch,
    "analyze": _analyze,
    "convert": _convert,
    "inspect": _inspect,
    "generate": _generate,
}
