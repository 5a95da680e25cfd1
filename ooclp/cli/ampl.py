"""`ooclp STUB -AMPL`: the protocol by which AMPL, JuMP and Pyomo call a solver.

It reads STUB.nl and writes STUB.sol. Options are words NAME=VALUE, from the environment variable
`ooclp_options` and then from the command line. The outcome is in the .sol file, and the exit code
is 0 whenever that was written.
"""

import argparse
import os
import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ooclp import __version__
from ooclp.api.result import Result
from ooclp.cli.arguments import solve_parser
from ooclp.cli.exit_codes import Exit
from ooclp.cli.outputs import Outputs
from ooclp.cli.solve import solve_command
from ooclp.driver.outcome import Status
from ooclp.driver.summary import status_line
from ooclp.errors import InputError, SolveError
from ooclp.formats.nl_header import Header, header_of
from ooclp.formats.nl_solution import write_ampl_solution

SOLVE_RESULTS = {  # in AMPL's ranges: solved, infeasible, unbounded, limit
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
}
FAILURE = 500
TRUTH = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}
NOT_TAKEN = ("help", "model", "maximize", "stop_after_pinches", "json")
OWN_OPTIONS = ("relax_integers", "outlev", "wantsol")  # the last two are AMPL's custom


def ampl_command(words: Sequence[str]) -> Exit:
    stub, *given = [word for word in words if word not in ("-AMPL", "-s", "-e")] or [""]
    if not stub:
        raise InputError("the AMPL protocol needs a model: ooclp STUB.nl -AMPL")
    stub = stub.removesuffix(".nl")
    settings = dict(_pairs(_words_of_environment())) | dict(_pairs(given))
    model, target = Path(f"{stub}.nl"), Path(f"{stub}.sol")
    arguments = _arguments(model, settings)
    header = header_of(model)
    if header.integers and not _truth("relax_integers", settings.get("relax_integers", "0")):
        raise InputError(
            "ooclp solves linear programs only, and the model has integer variables: "
            "pass relax_integers=1 to solve the relaxation"
        )
    outputs = AmplOutputs(arguments, target, header)
    try:
        status = solve_command(arguments, outputs)
    except SolveError as error:
        if outputs.has_begun:
            raise
        print(f"ooclp: error: {error}", file=sys.stderr)
        write_ampl_solution(target, header, f"ooclp {__version__}: {error}", FAILURE, None)
        return Exit.OK
    return Exit.STOPPED if status == Status.INTERRUPTED else Exit.OK


class AmplOutputs(Outputs):
    """The .sol file, and any that the options name."""

    def __init__(self, arguments: argparse.Namespace, path: Path, header: Header) -> None:
        super().__init__(arguments)
        self.has_begun = False
        self._path = path
        self._header = header

    def paths(self) -> list[Path]:
        return [self._path, *super().paths()]

    def write(self, result: Result) -> None:
        self.has_begun = True
        message = f"ooclp {__version__}: {result.message or status_line(result)}"
        solution = result._solution if result.status == Status.OPTIMAL else None
        code = SOLVE_RESULTS[result.status]
        write_ampl_solution(self._path, self._header, message, code, solution)
        super().write(result)


def _words_of_environment() -> list[str]:
    try:
        return shlex.split(re.sub(r"\s*=\s*", "=", os.environ.get("ooclp_options", "")))  # noqa: SIM112
    except ValueError as error:
        raise InputError(f"cannot read ooclp_options: {str(error).lower()}") from None


def _pairs(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """AMPL's users also write a blank for the sign, and a switch by its name alone."""
    known = {*_flags(), *OWN_OPTIONS}
    rest = list(words)
    while rest:
        name, sign, value = rest.pop(0).partition("=")
        if name not in known:
            raise InputError(f"unknown option {name!r}: choose from {', '.join(sorted(known))}")
        if not sign:
            has_value = bool(rest) and rest[0].partition("=")[0] not in known
            value = rest.pop(0) if has_value else "1"
        yield name, value


def _flags() -> dict[str, argparse.Action]:
    """Those of `ooclp solve`, by their names with underscores."""
    actions = solve_parser()._actions
    return {action.dest: action for action in actions if action.dest not in NOT_TAKEN}


def _arguments(model: Path, settings: dict[str, str]) -> argparse.Namespace:
    words = ["--quiet"] if settings.get("outlev") == "0" else []
    for name, action in _flags().items():
        if name not in settings:
            continue
        flag, value = action.option_strings[0], settings[name]
        if name == "presolve":
            words.append(f"{flag}={'on' if _truth(name, value) else 'off'}")
        elif action.nargs != 0:
            words.append(f"{flag}={value}")
        elif _truth(name, value):
            words.append(flag)
    return solve_parser().parse_args([*words, "--", str(model)])


def _truth(name: str, value: str) -> bool:
    if value.lower() not in TRUTH:
        raise InputError(f"{name} must be 0 or 1, not {value!r}")
    return TRUTH[value.lower()]
