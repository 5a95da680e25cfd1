"""Importing this module registers `SolverFactory("ooclp")`. The model goes by Pyomo's LP file."""

from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any

import pyomo.environ  # noqa: F401  (registers the LP writer)
from pyomo.common.collections import Bunch
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.base.block import BlockData
from pyomo.opt import (
    OptSolver,
    ProblemFormat,
    ResultsFormat,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from ooclp import __version__
from ooclp.api import solving
from ooclp.api.result import Result
from ooclp.api.vectors import Vector
from ooclp.driver.outcome import Status
from ooclp.errors import InputError
from ooclp.integrations.common import check_options, integer_refusal, name_batches, showing_log

__all__: list[str] = []

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.maxIterations,
}
CONSTANT_COLUMN = "ONE_VAR_CONSTANT"  # the writer's own variable, fixed at 1


class _Ooclp(OptSolver):
    """Its options are `relax_integers` and the keywords of `ooclp.solve`."""

    def __init__(self, options: dict[str, Any] | None = None, **keywords: Any) -> None:
        super().__init__(type="ooclp", options=keywords | dict(options or {}))
        self._valid_problem_formats = [ProblemFormat.cpxlp]
        self._valid_result_formats = {ProblemFormat.cpxlp: [ResultsFormat.soln]}
        self._capabilities.linear = self._capabilities.integer = True
        self.set_problem_format(ProblemFormat.cpxlp)

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        if not isinstance(model, BlockData):
            raise InputError(
                f"the model must be a block of pyomo.environ, not {type(model).__name__}"
            )
        for name in ("keepfiles", "logfile", "solnfile", "warmstart"):
            if keywords.pop(name, None):
                raise InputError(f"ooclp does not support Pyomo's {name}")
        self._model = model
        try:
            with TempfileManager:  # removes the LP file
                return super().solve(model, **keywords)
        finally:
            del self._model

    def _get_version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".")[:3])

    def _default_results_format(self, _: ProblemFormat) -> ResultsFormat:
        return ResultsFormat.soln

    def _apply_solver(self) -> Bunch:
        options = dict(self.options)
        variables = self._written_variables()
        if not options.pop("relax_integers", False):
            _refuse_integers(variables.values())
        if self._timelimit is not None:
            options["time_limit"] = self._timelimit
        check_options(options)
        with showing_log(self._tee), solving.solve(self._problem_files[0], **options) as result:
            self.results = _results(result, variables, self._suffixes)
        return Bunch(rc=0)

    def _written_variables(self) -> dict[str, Any]:
        """The model's, by their names in the file. Fixed and unused ones are not in it."""
        symbols = self._model.solutions.symbol_map[self._smap_id].bySymbol
        return {
            name: component
            for name, component in symbols.items()
            if component.is_variable_type() and component.local_name != CONSTANT_COLUMN
        }


def _refuse_integers(variables: Iterable[Any]) -> None:
    for variable in variables:
        if not variable.is_continuous():
            raise integer_refusal(f"the variable {variable.name}")


def _results(result: Result, variables: Container[str], suffixes: Sequence[str]) -> SolverResults:
    results = SolverResults()
    solver = results.solver
    solver.name = "ooclp"
    solver.wallclock_time = result.seconds
    solver.termination_condition = CONDITIONS[result.status]
    solver.message = result.message or result.status.value
    solver.status = SolverStatus.warning  # with "aborted" and no solution, Pyomo would raise
    if result.status == Status.OPTIMAL:
        solver.status = SolverStatus.ok
        results.problem.lower_bound = results.problem.upper_bound = result.objective
        results.solution.insert(_solution(result, variables, suffixes))
    return results


def _solution(result: Result, variables: Container[str], suffixes: Sequence[str]) -> Solution:
    assert result.x is not None and result.reduced_costs is not None and result.duals is not None
    solution = Solution()
    solution.status = SolutionStatus.optimal
    solution.gap = 0.0
    solution.objective["__default_objective__"] = {"Value": result.objective}
    for name, value in _named(result.x, result.column_names):
        if name in variables:
            solution.variable[name] = {"Value": value}
    if "rc" in suffixes:
        for name, value in _named(result.reduced_costs, result.column_names):
            if name in variables:
                solution.variable[name]["Rc"] = value
    if "dual" in suffixes:
        for name, value in _named(result.duals, result.row_names):
            solution.constraint.setdefault(_whole_row(name), {"Dual": 0.0})["Dual"] += value
    return solution


def _named(values: Vector, names: Sequence[str]) -> Iterator[tuple[str, float]]:
    for part, batch in name_batches(names):
        yield from zip(map(bytes.decode, batch), values[part].tolist(), strict=True)


def _whole_row(name: str) -> str:
    """A range is written as the rows `r_l_NAME` and `r_u_NAME`. Its dual is the sum of theirs."""
    return f"r_l_{name[4:]}" if name.startswith("r_u_") else name


_register = SolverFactory.register(
    "ooclp", doc="A linear-programming solver for models larger than memory"
)
_register(_Ooclp)
