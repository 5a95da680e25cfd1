"""Solve a linopy model, by way of its LP file. Its MPS export would build a HiGHS model first."""

from collections.abc import Sequence
from enum import Enum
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
from ooclp.errors import InputError
from ooclp.integrations.common import check_options, integer_refusal, name_batches

__all__ = ["solve"]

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
        return model.assign_result(solver.solve(), solver)


class _Name(Enum):
    """Stands in for a member of `linopy.solvers.SolverName`, which cannot be extended."""

    OOCLP = "ooclp"


class _Ooclp(Solver):
    """ooclp as a linopy solver that reads an LP file."""

    solver_name = _Name.OOCLP

    @classmethod
    def is_available(cls) -> bool:
        return True

    def _run_file(self, **_: Any) -> constants.Result:
        with solving.solve(self._problem_fn, **self.options) as result:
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


def _by_label(values: Vector, names: Sequence[str], labels: int) -> NDArray[np.float64]:
    """The file calls label 12 `x12` or `c12`. A masked label is not in it, and gets NaN."""
    spread = np.full(labels, np.nan)
    for part, batch in name_batches(names):
        spread[[int(name[1:]) for name in batch]] = values[part]
    return spread
