"""What the adapters for modelling libraries share."""

import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, cast

from ooclp.api.solving import solve
from ooclp.api.vectors import NameView
from ooclp.cli.console import Console
from ooclp.errors import InputError

# The model has its own sense, and no library has a status for a plan of the first periods.
SOLVER_OPTIONS = frozenset(inspect.signature(solve).parameters) - {
    "model",
    "maximize",
    "stop_after_pinches",
}


def check_options(options: Mapping[str, Any]) -> None:
    """Before the model is exported, which may take long."""
    if unknown := sorted(options.keys() - SOLVER_OPTIONS):
        choices = ", ".join(sorted(SOLVER_OPTIONS))
        raise InputError(f"unknown option {unknown[0]!r}: choose from {choices}")


def integer_refusal(variable: str, switch: str = "relax_integers=True") -> InputError:
    return InputError(
        f"ooclp solves linear programs only, and {variable} is integer: "
        f"pass {switch} to solve the relaxation"
    )


def showing_log(wanted: bool) -> AbstractContextManager[None]:
    """On standard output, where these libraries' other solvers write theirs."""
    return Console(sys.stdout).listening(quiet=False) if wanted else nullcontext()


def name_batches(names: Sequence[str]) -> Iterator[tuple[slice, list[bytes]]]:
    """A result's names, with the slice of its vectors that each batch stands for."""
    start = 0
    for batch in cast(NameView, names)._names.batches():
        yield slice(start, start + len(batch)), batch
        start += len(batch)
