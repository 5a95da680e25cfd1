"""Importing this module registers `SolverFactory("ooclp")`. The model goes by Pyomo's LP file."""

import os
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyomo.environ  # registers the LP writer
import pyomo.version
from pyomo.common.collections import Bunch
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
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

from ooclp.api.result import Result
from ooclp.driver.outcome import Status
from ooclp.errors import InputError
from ooclp.integrations.common import standard_output
from ooclp.integrations.pyomo_symbols import (
    DESCRIPTION,
    VERSION,
    Symbols,
    check_options,
    objective_of,
)

__all__: list[str] = []

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.maxIterations,
    Status.INTERRUPTED: TerminationCondition.userInterrupt,
}
KERNEL_SYMBOLS = "._symbol_maps"  # the attribute in which a writer leaves them on a kernel block
FIRST_WITH_NEW_INTERFACE = (6, 10, 1)  # in the form that we implement


class _Ooclp(OptSolver):
    """Its options are `relax_integers` and those that all adapters have."""

    def __new__(cls, *_: Any, solver_io: str | None = None, **keywords: Any) -> Any:
        """By the AMPL protocol, Pyomo runs the command."""
        if solver_io != "nl":
            return super().__new__(cls)
        command = Path(sysconfig.get_path("scripts"), "ooclp")
        executable = keywords.pop("executable", None) or (command if command.exists() else "ooclp")
        options = keywords | dict(keywords.get("options") or {}) | {"solver": "ooclp"}
        options.pop("options", None)
        return SolverFactory("asl", executable=str(executable), options=options)

    def __init__(
        self, options: dict[str, Any] | None = None, solver_io: str | None = None, **keywords: Any
    ) -> None:
        given = {name: value for name, value in keywords.items() if value is not None}
        super().__init__(type="ooclp", options=given | dict(options or {}))
        self._solver_io = solver_io
        self._valid_problem_formats = [ProblemFormat.cpxlp]
        self._valid_result_formats = {ProblemFormat.cpxlp: [ResultsFormat.soln]}
        self._capabilities.linear = self._capabilities.integer = True
        self.set_problem_format(ProblemFormat.cpxlp)

    def solve(self, model: Any, **keywords: Any) -> SolverResults:
        if not isinstance(model, BlockData | IBlock):
            raise InputError(f"the model must be a block of Pyomo's, not {type(model).__name__}")
        if (solver_io := keywords.pop("solver_io", None) or self._solver_io) not in (None, "lp"):
            raise InputError(f"SolverFactory('ooclp') takes solver_io lp or nl, not {solver_io!r}")
        if keywords.pop("warmstart", None):
            raise InputError(
                "ooclp starts from a basis: use the options write_basis and read_basis"
            )
        self._keeps_files = keywords.pop("keepfiles", False)
        self._model = model
        files = TempfileManager.push()
        try:
            return super().solve(model, **keywords)
        finally:
            del self._model
            files.release(remove=not self._keeps_files)
            TempfileManager.pop()
            if isinstance(model, IBlock) and hasattr(model, KERNEL_SYMBOLS):  # after an error
                delattr(model, KERNEL_SYMBOLS)

    def _get_version(self) -> tuple[int, ...]:
        return VERSION

    def _default_results_format(self, _: ProblemFormat) -> ResultsFormat:
        return ResultsFormat.soln

    def _presolve(self, *arguments: Any, **keywords: Any) -> None:
        check_options(self.options)
        super()._presolve(*arguments, **keywords)

    def _apply_solver(self) -> Bunch:
        path, options = self._problem_files[0], dict(self.options)
        if self._timelimit is not None:
            options["time_limit"] = self._timelimit
        if self._log_file:
            options["log_file"] = self._log_file
        if self._keeps_files:
            log = options.setdefault("log_file", f"{path}.log")
            print(f"Solver log file: '{log}'\nSolver problem file: '{path}'")
        symbols, before = self._symbols(), os.times()
        with symbols.solve(path, options, standard_output(self._tee)) as result:
            if self._soln_file:
                result.write_solution(self._soln_file)
            self.results = _results(result, self._model, before)
            if result.status == Status.OPTIMAL:
                self.results.solution.insert(_solution(result, symbols, self._suffixes))
        return Bunch(rc=0)

    def _symbols(self) -> Symbols:
        if isinstance(self._model, IBlock):
            return Symbols(getattr(self._model, KERNEL_SYMBOLS)[self._smap_id])
        return Symbols(self._model.solutions.symbol_map[self._smap_id])


def _results(result: Result, block: Any, before: os.times_result) -> SolverResults:
    results, model, after = SolverResults(), result._named.model, os.times()
    problem, solver = results.problem, results.solver
    problem.name = block.name or "unknown"
    problem.sense = pyomo.environ.maximize if model.maximize else pyomo.environ.minimize
    problem.number_of_objectives = 1
    problem.number_of_constraints = model.row_count
    problem.number_of_variables = problem.number_of_continuous_variables = model.column_count
    problem.number_of_binary_variables = problem.number_of_integer_variables = 0
    problem.number_of_nonzeros = model.nonzeros
    solver.name = "ooclp"
    solver.time = solver.wallclock_time = result.seconds
    solver.user_time, solver.system_time = after.user - before.user, after.system - before.system
    solver.return_code = solver.error_rc = 0
    solver.algorithm = result.method
    solver.statistics.black_box.number_of_iterations = result.iterations
    solver.termination_condition = CONDITIONS[result.status]
    solver.message = solver.termination_message = result.message or result.status.value
    solver.status = SolverStatus.warning  # with "aborted" and no solution, Pyomo would raise
    if result.status == Status.OPTIMAL:
        solver.status = SolverStatus.ok
    if (objective := objective_of(block, result)) is not None:
        problem.lower_bound = problem.upper_bound = objective
    return results


def _solution(result: Result, symbols: Symbols, suffixes: Sequence[str]) -> Solution:
    solution = Solution()
    solution.status = SolutionStatus.optimal
    solution.gap = 0.0
    solution.objective["__default_objective__"] = {"Value": result.objective}
    for name, value in symbols.by_variable(result.x, result).items():
        solution.variable[name] = {"Value": value}
    if "rc" in suffixes:
        for name, value in symbols.by_variable(result.reduced_costs, result).items():
            solution.variable[name]["Rc"] = value
    if "dual" in suffixes:
        for name, value in symbols.duals(result).items():
            solution.constraint[name] = {"Dual": value}
    return solution


SolverFactory.register("ooclp", doc=DESCRIPTION)(_Ooclp)
if pyomo.version.version_info >= FIRST_WITH_NEW_INTERFACE:
    import ooclp.integrations.pyomo_contrib  # noqa: F401  (registers with it)
