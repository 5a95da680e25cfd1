"""The files that `ooclp solve` writes: checked before the solve, and written after it."""

import argparse
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ooclp.api.explanations import write_explanations
from ooclp.api.least_violation import check_violation_path
from ooclp.api.ranging import ranges
from ooclp.api.result import Result, check_solution_path
from ooclp.control.options import Options
from ooclp.driver.memory import own_errors, prepare_folder
from ooclp.driver.outcome import Status
from ooclp.driver.run import Run
from ooclp.driver.work_folder import KEPT_FILES
from ooclp.errors import InputError, OoclpWarning
from ooclp.formats import parquet
from ooclp.formats.output import check_writable
from ooclp.formats.table import as_text, check_table_ending, csv_table
from ooclp.formats.writing import check_model_path
from ooclp.model.named import NamedModel
from ooclp.model.names import decode

RANGE_FIELDS = [f"{what}_{end}" for what in ("cost", "lower", "upper") for end in ("from", "to")]


class Outputs:
    """Those that the arguments name."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments

    def paths(self) -> list[Path]:
        names = ("solution", "write_basis", "conflict", "least_violation", "ranging", "log_file")
        return [path for name in names if (path := getattr(self._arguments, name))]

    def check(self, options: Options) -> None:
        arguments = self._arguments
        if options.workdir:
            prepare_folder(options.workdir)  # the outputs may be meant to go there
        if arguments.solution:
            check_solution_path(arguments.solution)
        if arguments.conflict:
            check_model_path(arguments.conflict)
        if arguments.least_violation:
            check_violation_path(arguments.least_violation)
        if arguments.ranging:
            check_table_ending(arguments.ranging, "ranges")
        if arguments.ranging_of and not arguments.ranging:
            raise InputError("--ranging-of needs --ranging, which names the file")
        kept = [options.workdir / f"{name}.h5" for name in KEPT_FILES] if options.workdir else []
        taken = {path.resolve() for path in (arguments.model, *kept)}
        for path in self.paths():
            check_writable(path, compresses=path == arguments.conflict)
            if path.resolve() in taken:
                raise InputError(
                    f"cannot write {path}: it is the model, a work file or another output"
                )
            taken.add(path.resolve())

    @contextmanager
    def keeping_room(self, run: Run) -> Iterator[None]:
        """During the solve, so that its answer is not lost for want of memory to write it."""
        solution = self._arguments.solution
        room = parquet.ROOM_BYTES if solution and solution.suffix.lower() == ".parquet" else 0
        budget = run.workspace.cache.budget
        with own_errors(run.workspace, run.options), budget.lend(room, "writing Parquet"):
            yield

    def write(self, result: Result) -> None:
        arguments = self._arguments
        is_optimal = result.status == Status.OPTIMAL
        if arguments.solution:
            result.write_solution(arguments.solution)
        if _can(arguments.write_basis, is_optimal, "there is no optimal basis to write"):
            result.write_basis(arguments.write_basis)
        if arguments.ranging:
            _write_ranges(arguments.ranging, result, arguments.ranging_of or ["*"])
        is_infeasible = result.status == Status.INFEASIBLE
        _can(arguments.conflict, is_infeasible, "there is no conflict to write")
        _can(arguments.least_violation, is_infeasible, "there is no violation to write")
        if is_infeasible:
            write_explanations(result, arguments.conflict, arguments.least_violation)


def _can(path: Path | None, is_possible: bool, warning: str) -> bool:
    if path and not is_possible:
        stale = f", and {path} is left from before" if path.is_file() else ""
        warnings.warn(warning + stale, OoclpWarning, stacklevel=2)
    return path is not None and is_possible


def _write_ranges(path: Path, result: Result, patterns: Sequence[str]) -> None:
    """Without an optimum the table has just its header, as that of a solution has."""
    header = ("kind", "name", "value", "dual", *RANGE_FIELDS)
    with result._handle.working() as workspace, csv_table(path, header) as table:
        if result.status != Status.OPTIMAL:
            warnings.warn(
                "there is no optimal basis to take ranges from", OoclpWarning, stacklevel=2
            )
            return
        chosen = _matching(result._named, patterns)
        for each in ranges(result._named, result._solution, chosen, workspace):
            ends = (*(each.cost or ("", "")), *each.lower, *each.upper)
            table.writerow((each.kind, as_text(each.name), each.value, each.dual, *ends))


def _matching(named: NamedModel, patterns: Sequence[str]) -> Iterator[tuple[str, int]]:
    """Only * is special, as names often hold brackets."""
    tests = {each: re.compile(".*".join(map(re.escape, each.split("*")))) for each in patterns}
    unused = dict(tests)
    for kind in ("column", "row"):
        names = (decode(name) for batch in named.names(kind).batches() for name in batch)
        for number, name in enumerate(names):
            if matched := [pattern for pattern, test in tests.items() if test.fullmatch(name)]:
                for pattern in matched:
                    unused.pop(pattern, None)
                yield kind, number
    for pattern in unused:
        warnings.warn(f"no row or column is named {pattern}", OoclpWarning, stacklevel=2)
