"""A solver for CVXPY's linear problems. The model goes over as arrays."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import fields
from itertools import accumulate
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ooclp.api.problem import Problem
from ooclp.api.vectors import Vector
from ooclp.driver.outcome import Report, Status
from ooclp.integrations import common

__all__ = ["OOCLP"]

STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
}
CVXPYS_OPTIONS = ("use_quad_obj",)  # which it passes on to every solver


class OOCLP(ConicSolver):
    """For `problem.solve(solver=OOCLP(memory_limit="256MB"))`.

    Args:
        options: `relax_integers`, and those that all adapters have. Keywords of `problem.solve`
            override them, except `method`, which is CVXPY's own there.
    """

    BOUNDED_VARIABLES = True
    MIP_CAPABLE = True  # so that integer variables get here, to be refused or relaxed
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "OOCLP"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return "@misc{ooclp, title = {ooclp: a solver for linear programs larger than memory}}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> dict[str, Any]:
        """`warm_start` is on by default, and is not used: a basis would rule out two methods."""
        given = self._options | solver_opts
        options = {name: each for name, each in given.items() if name not in CVXPYS_OPTIONS}
        program = data[settings.PARAM_PROB]
        spelling = _Spelling(program)
        integers = [index[0] for index in (*program.x.boolean_idx, *program.x.integer_idx)]
        if not options.pop("relax_integers", False) and integers:
            raise common.integer_refusal(f"the variable {spelling('column', f'c{integers[0]}')}")
        common.check_options(options)
        source = common.with_spelling(_problem(data), spelling)
        with common.solve_and_write(source, options, common.standard_output(verbose)) as result:
            if result.status not in STATUSES:  # CVXPY's status for that promises values
                raise SolverError(f"ooclp stopped without an answer: {result.status}")
            report = Report(**{field.name: getattr(result, field.name) for field in fields(Report)})
            duals = result.duals if result.status == Status.OPTIMAL else result.dual_ray
            return {"report": report, "x": _loaded(result.x), "duals": _loaded(duals)}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        report = solution["report"]
        statistics = {
            settings.SOLVE_TIME: report.seconds,
            settings.NUM_ITERS: report.iterations,
            settings.EXTRA_STATS: report,
        }
        duals = {}
        if solution["duals"] is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            extract = utilities.extract_dual_value
            duals = utilities.get_dual_values(-solution["duals"], extract, constraints)
        if report.status != Status.OPTIMAL:
            return failure_solution(STATUSES[report.status], statistics, duals)
        objective = report.objective + inverse_data[settings.OFFSET]
        values = {inverse_data[self.VAR_ID]: solution["x"]}
        return Solution(settings.OPTIMAL, objective, values, duals, statistics)


def _problem(data: dict[str, Any]) -> Problem:
    """CVXPY minimizes subject to A x <= b, of which the first rows are equations."""
    cost, limits = data[settings.C], data[settings.B]
    row_lower = np.where(np.arange(len(limits)) < data[ConicSolver.DIMS].zero, limits, -np.inf)
    lower, upper = (
        np.full(len(cost), default) if (given := data.get(key)) is None else given.copy()
        for key, default in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    booleans = [index[0] for index in data[settings.PARAM_PROB].x.boolean_idx]
    lower[booleans], upper[booleans] = (
        np.maximum(lower[booleans], 0),
        np.minimum(upper[booleans], 1),
    )
    return Problem(cost, data[settings.A], row_lower, limits, lower, upper)


def _loaded(vector: Vector | None) -> Any:
    return None if vector is None else vector[:]


class _Spelling:
    """A variable goes by its name, and a constraint by its `id`, each with the index in it."""

    def __init__(self, program: Any) -> None:
        variables = sorted(program.variables, key=lambda each: program.var_id_to_col[each.id])
        self._parts = {
            "column": [(each.name(), each.shape, each.size) for each in variables],
            "row": [
                (f"constraint{each.id}", each.shape, each.size) for each in program.constraints
            ],
        }
        self._starts = {kind: _starts(parts) for kind, parts in self._parts.items()}

    def __call__(self, kind: str, name: str) -> str:
        number, starts = int(name[1:]), self._starts[kind]
        place = bisect_right(starts, number) - 1
        owner, shape, _ = self._parts[kind][place]
        if not shape:
            return owner
        index = np.unravel_index(number - starts[place], shape, order="F")
        return f"{owner}[{','.join(map(str, index))}]"


def _starts(parts: Sequence[tuple[str, Any, int]]) -> list[int]:
    return list(accumulate((size for *_, size in parts), initial=0))
