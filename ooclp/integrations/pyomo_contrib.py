"""ooclp in Pyomo's newer solver interface, `pyomo.contrib.solver`."""

import time
from collections.abc import Iterable
from datetime import UTC, datetime
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.repn.plugins.lp_writer import LPWriter

from ooclp.api.result import Result
from ooclp.driver.outcome import Status
from ooclp.integrations.pyomo_symbols import (
    DESCRIPTION,
    VERSION,
    Symbols,
    check_options,
    objective_of,
)

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
}


class _Ooclp(SolverBase):
    """Its `solver_options` are `relax_integers` and those that all adapters have."""

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: Any, **keywords: Any) -> Results:
        config = self.config(value=keywords, preserve_implicit=True)
        results, started = Results(), time.monotonic()
        results.timing_info.start_timestamp = datetime.now(UTC)
        results.timing_info.timer = config.timer or HierarchicalTimer()
        results.solver_name, results.solver_version = self.name, VERSION
        results.solver_config = config
        with TemporaryDirectory(prefix="ooclp-") as temporary:
            message = _solve(model, config, Path(config.working_dir or temporary), results)
        results.timing_info.wall_time = time.monotonic() - started
        is_optimal = results.solution_status == SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not is_optimal:
            raise NoOptimalSolutionError(message)
        if config.load_solutions and not is_optimal:
            raise NoSolutionError(message)
        if config.load_solutions:
            results.solution_loader.load_solution()
        return results


def _solve(model: Any, config: Any, folder: Path, results: Results) -> str:
    """Fills in the results, and returns the outcome in words."""
    limits = {"time_limit": config.time_limit, "threads": config.threads or None}
    options = {name: value for name, value in limits.items() if value is not None}
    options |= config.solver_options.value()
    check_options(options)
    folder.mkdir(parents=True, exist_ok=True)
    path, log = folder / "ooclp.lp", StringIO()
    with path.open("w", encoding="utf-8", newline="") as file:
        written = LPWriter().write(
            model,
            file,
            symbolic_solver_labels=config.symbolic_solver_labels,
            allow_quadratic_objective=False,
            allow_quadratic_constraint=False,
        )
    symbols = Symbols(written.symbol_map)
    with symbols.solve(str(path), options, [log, *config.tee]) as result:
        message = result.message or result.status.value
        results.termination_condition = CONDITIONS[result.status]
        results.solution_loader = NoSolutionSolutionLoader(model, message)
        if result.status == Status.OPTIMAL:
            results.solution_status = SolutionStatus.optimal
            results.incumbent_objective = results.objective_bound = objective_of(model, result)
            results.solution_loader = _Loader(model, symbols, result)
        results.timing_info.ooclp_time = result.seconds
        results.extra_info.iteration_count = result.iterations
        results.extra_info.message = message
    results.solver_log = log.getvalue()
    return message


class _Loader(SolutionLoader):
    """Holds an optimum by the model's components."""

    def __init__(self, model: Any, symbols: Symbols, result: Result) -> None:
        def by_component(values: dict[str, float]) -> ComponentMap:
            return ComponentMap((symbols.component(name), value) for name, value in values.items())

        self._pyomo_model = model
        self._values = by_component(symbols.by_variable(result.x, result))
        self._reduced_costs = by_component(symbols.by_variable(result.reduced_costs, result))
        self._duals = by_component(symbols.duals(result))

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        return _chosen(self._values, vars_to_load)

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        return _chosen(self._reduced_costs, vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        return dict(_chosen(self._duals, cons_to_load).items())


def _chosen(values: ComponentMap, components: Iterable[Any] | None) -> ComponentMap:
    """One that the file does not have is left out."""
    keys = values if components is None else components
    return ComponentMap((each, values[each]) for each in keys if each in values)


SolverFactory.register("ooclp", legacy_name="ooclp_v2", doc=DESCRIPTION)(_Ooclp)
