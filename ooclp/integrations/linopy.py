"""Solve a linopy model, by way of its LP file. Its MPS export would build a HiGHS model first."""

from collections.abc import Callable, Sequence
from enum import Enum
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from linopy import Model, constants
from linopy.solvers import Solver
from numpy.typing import NDArray

from ooclp.api import solving
from ooclp.api.result import Result
from ooclp.api.vectors import Vector
from ooclp.driver.outcome import Status
from ooclp.driver.source import HeldModel, guess_data_bytes, load
from ooclp.errors import InputError
from ooclp.integrations.common import check_options, integer_refusal, name_batches
from ooclp.model.named import NamedModel
from ooclp.model.structure.stated_periods import UNSTATED
from ooclp_storage.arrays import Ints
from ooclp_storage.workspace import Workspace

__all__ = ["solve"]

TIME_DIMENSIONS = ("snapshot", "time")  # PyPSA's name, and that of linopy's own examples

# linopy's own solvers call a stopped run "ok", on which callers read values. We have none.
OUTCOMES = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.TIME_LIMIT: ("aborted", "time_limit"),
    Status.ITERATION_LIMIT: ("aborted", "iteration_limit"),
}


def solve(model: Model, *, relax_integers: bool = False, **options: Any) -> tuple[str, str]:
    """In place of `model.solve()`: assigns values and duals, and returns status and condition.

    Args:
        relax_integers: Treat integer and binary variables as continuous, and do not refuse them.
        options: Keywords of `ooclp.solve`, such as `memory_limit`.
    """
    check_options(options)
    if not relax_integers and (integers := [*model.integers, *model.binaries]):
        raise integer_refusal(f"the variable {integers[0]}")
    model.reset_solution()
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_infinities()
    with TemporaryDirectory(prefix="ooclp-", dir=model.solver_dir) as folder:
        try:
            solver = _Ooclp.from_model(
                model, "lp", options, problem_fn=Path(folder, "model.lp"), progress=False
            )
        except ValueError as error:  # it names the part of the model that is not linear
            raise InputError(str(error)) from error
        solver.period_of_label = _period_of_label(model)
        return model.assign_result(solver.solve(), solver)


class _Name(Enum):
    """Stands in for a member of `linopy.solvers.SolverName`, which cannot be extended."""

    OOCLP = "ooclp"


class _Ooclp(Solver):
    """ooclp as a linopy solver that reads an LP file."""

    solver_name = _Name.OOCLP
    period_of_label: NDArray[np.int32] | None = None

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _run_file(self, **_: Any) -> constants.Result:
        source: Any = Path(self._problem_fn)
        if self.period_of_label is not None:
            read = partial(_read_with_periods, source, self.period_of_label)
            source = HeldModel(read, guess_data_bytes(source))
        with solving.solve(source, **self.options) as result:
            status = constants.Status.process(*OUTCOMES[result.status])
            status.legacy_status = result.message or result.status.value
            report = constants.SolverReport(runtime=result.seconds)
            return self._make_result(status, self._solution_of(result), report=report)

    def _solution_of(self, result: Result) -> constants.Solution:
        if result.x is None or result.duals is None:
            return constants.Solution()
        primal = _by_label(result.x, result.column_names, self._n_vars)
        dual = _by_label(result.duals, result.row_names, self._n_cons)
        return constants.Solution(primal, dual, result.objective)


def _period_of_label(model: Model) -> NDArray[np.int32] | None:
    """For each constraint, its place along the model's dimension of time, if there is one."""
    constraints = [each for _, each in model.constraints.items()]
    dimensions = {name for each in constraints for name in each.coord_dims}
    time = next((name for name in TIME_DIMENSIONS if name in dimensions), None)
    if time is None:
        return None
    timed = [each for each in constraints if time in each.coord_dims]
    horizon = max((each.labels.get_index(time) for each in timed), key=len)
    if not horizon.is_unique:
        return None
    periods = np.full(max(each.range[1] for each in constraints), UNSTATED, np.int32)
    for each in timed:
        labels = each.labels.transpose(..., time)
        places = horizon.get_indexer(labels.get_index(time))  # UNSTATED where it has none
        is_active = labels.values >= 0
        periods[labels.values[is_active]] = np.broadcast_to(places, labels.shape)[is_active]
    return periods


def _read_with_periods(
    path: Path,
    period_of_label: NDArray[np.int32],
    target: NamedModel,
    workspace: Workspace,
    heartbeat: Callable[[], None],
) -> None:
    load(path, target, None, workspace, heartbeat)
    target.row_periods = Ints(workspace.store())
    for batch in target.row_names.batches():
        target.row_periods.extend(period_of_label[_labels(batch)])


def _labels(names: list[bytes]) -> list[int]:
    """The file calls label 12 `x12` or `c12`."""
    return [int(name[1:]) for name in names]


def _by_label(values: Vector, names: Sequence[str], labels: int) -> NDArray[np.float64]:
    """A masked label is not in the file, and gets NaN."""
    spread = np.full(labels, np.nan)
    for part, batch in name_batches(names):
        spread[_labels(batch)] = values[part]
    return spread
