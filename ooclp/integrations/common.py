"""What the adapters for modelling libraries share."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO, cast

from ooclp.api.explanations import write_explanations
from ooclp.api.least_violation import check_violation_path
from ooclp.api.result import Result
from ooclp.api.solving import solve
from ooclp.api.sources import source_of
from ooclp.api.vectors import NameView
from ooclp.control.console import Console
from ooclp.driver.outcome import Status
from ooclp.driver.source import HeldModel, guess_data_bytes, load
from ooclp.errors import InputError, OoclpWarning
from ooclp.formats.output import check_writable
from ooclp.formats.writing import check_model_path
from ooclp.model.named import NamedModel, Spelling
from ooclp_storage.workspace import Workspace

FILE_OPTIONS = ("write_basis", "conflict", "least_violation")
# The model has its own sense, and no library has a status for a plan of the first periods.
SOLVER_OPTIONS = frozenset({*inspect.signature(solve).parameters, *FILE_OPTIONS}) - {
    "model",
    "maximize",
    "stop_after_pinches",
}


def check_options(options: Mapping[str, Any]) -> None:
    """Before the model is exported, which may take long."""
    if unknown := sorted(options.keys() - SOLVER_OPTIONS):
        choices = ", ".join(sorted(SOLVER_OPTIONS))
        raise InputError(f"unknown option {unknown[0]!r}: choose from {choices}")
    if options.get("write_basis"):
        check_writable(Path(options["write_basis"]))
    if options.get("conflict"):
        check_model_path(Path(options["conflict"]))
    if options.get("least_violation"):
        check_violation_path(Path(options["least_violation"]))


def integer_refusal(variable: str, switch: str = "relax_integers=True") -> InputError:
    return InputError(
        f"ooclp solves linear programs only, and {variable} is integer: "
        f"pass {switch} to solve the relaxation"
    )


def standard_output(wanted: bool) -> list[TextIO]:
    """Where these libraries' other solvers write their logs."""
    return [sys.stdout] if wanted else []


def solve_and_write(model: object, options: Mapping[str, Any], logs: Sequence[TextIO]) -> Result:
    """Call `ooclp.solve`, and write the files of `FILE_OPTIONS`, as users get no result."""
    keywords = dict(options)
    basis, conflict, least_violation = (keywords.pop(name, None) for name in FILE_OPTIONS)
    if basis:
        keywords["crossover"] = True
    with ExitStack() as listening, ExitStack() as on_failure:
        for stream in logs:
            listening.enter_context(Console(stream).listening(quiet=False))
        result = on_failure.enter_context(solve(cast(Any, model), **keywords))
        if basis and result.status == Status.OPTIMAL:
            result.write_basis(basis)
        elif basis:
            warnings.warn("there is no optimal basis to write", OoclpWarning, stacklevel=2)
        if result.status == Status.INFEASIBLE:
            write_explanations(result, conflict, least_violation)
        on_failure.pop_all()
    return result


def with_spelling(
    model: object,
    spelling: Spelling,
    complete: Callable[[NamedModel, Workspace], None] | None = None,
) -> HeldModel:
    """A model whose messages have the user's names. `complete` may add more, once it is read."""
    source = source_of(model)

    def copy_into(target: NamedModel, workspace: Workspace, heartbeat: Callable[[], None]) -> None:
        load(source, target, None, workspace, heartbeat)
        target.spelling = spelling
        if complete:
            complete(target, workspace)

    return HeldModel(copy_into, guess_data_bytes(source))


def name_batches(names: Sequence[str]) -> Iterator[tuple[slice, list[bytes]]]:
    """A result's names, with the slice of its vectors that each batch stands for."""
    start = 0
    for batch in cast(NameView, names)._names.batches():
        yield slice(start, start + len(batch)), batch
        start += len(batch)
