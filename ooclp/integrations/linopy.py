"""Solve a linopy model, by way of its LP file. Its MPS export would build a HiGHS model first."""

import os
from collections.abc import Callable
from enum import Enum
from functools import partial, wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from linopy import Model, constants, solvers
from linopy.solvers import Solver, SolverFeature

from ooclp.api.result import Result
from ooclp.control.tolerances import DEFAULT_TOLERANCE
from ooclp.driver.outcome import Status
from ooclp.errors import InputError
from ooclp.integrations import common, linopy_labels
from ooclp.integrations.linopy_loading import checked_solution

__all__ = ["load_solution", "register", "solve"]

NAME = "ooclp"
OWN_OPTIONS = ("relax_integers", "log_to_console")

# linopy's own solvers call a stopped run "ok", on which callers read values. We have none.
OUTCOMES = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    Status.TIME_LIMIT: ("aborted", "time_limit"),
    Status.ITERATION_LIMIT: ("aborted", "iteration_limit"),
    Status.INTERRUPTED: ("aborted", "user_interrupt"),
}


def register() -> None:
    """Let linopy, and so PyPSA, take `solver_name="ooclp"` in this process.

    linopy has no way to add a solver, so this lengthens its lists of them. It also has
    `Model.compute_infeasibilities` ask ooclp about a model that ooclp has solved.
    """
    if _is_registered():
        return
    members = {member.name: member.value for member in solvers.SolverName} | {"OOCLP": NAME}
    solvers.SolverName = Enum("SolverName", members, module=solvers.__name__)  # type: ignore[misc]
    solvers.OOCLP = _Ooclp
    solvers._SOLVER_PROBE_ORDER += (NAME,)  # last, since the first is the default
    solvers.available_solvers.refresh()
    solvers.licensed_solvers.refresh()
    Model.compute_infeasibilities = _asking_ooclp(Model.compute_infeasibilities)


def solve(
    model: Model,
    *,
    relax_integers: bool = False,
    log_to_console: bool = False,
    log_fn: str | os.PathLike[str] | None = None,
    basis_fn: str | os.PathLike[str] | None = None,
    warmstart_fn: str | os.PathLike[str] | None = None,
    **options: Any,
) -> tuple[str, str]:
    """In place of `model.solve()`: assigns values and duals, and returns status and condition.

    Args:
        relax_integers: Treat integer and binary variables as continuous, and do not refuse them.
        log_to_console, log_fn, basis_fn, warmstart_fn: As in `model.solve`.
        options: Keywords of `ooclp.solve`, such as `memory_limit`.
    """
    common.check_options(options)
    options |= {"relax_integers": relax_integers, "log_to_console": log_to_console}
    _check_model(_Ooclp(model, options=options))
    model.reset_solution()
    model.solver = None
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_infinities()
    with TemporaryDirectory(prefix="ooclp-", dir=model.solver_dir) as folder:
        path = Path(folder, "model.lp")
        solver = _Ooclp.from_model(model, "lp", options, problem_fn=path, progress=False)
        result = solver.solve(log_fn=log_fn, basis_fn=basis_fn, warmstart_fn=warmstart_fn)
        return model.assign_result(result, solver)


def load_solution(
    model: Model,
    path: str | os.PathLike[str],
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    memory_limit: str | int | None = None,
) -> tuple[str, str]:
    """Assign the optimum that `ooclp solve --solution FILE.h5` has found for `model.to_file`.

    The model may have been built again since. The answer must pass the final check on it.

    Args:
        tolerance: That of the solve.
        memory_limit: For the check, as in `ooclp.solve`.

    Raises:
        InputError: The file holds no optimum of this model.
    """
    solution = checked_solution(model, Path(path), tolerance, memory_limit)
    model.reset_solution()
    solver = _Ooclp(model)
    solver._cache_model_sizes(model)
    status = constants.Status.process(*OUTCOMES[Status.OPTIMAL])
    return model.assign_result(solver._make_result(status, solution), solver)


class _Name(Enum):
    """Stands in for a member of `linopy.solvers.SolverName`, which has ooclp once registered."""

    OOCLP = NAME


class _Ooclp(Solver):
    """ooclp as a linopy solver that reads a file. Its `solver_model` is an infeasible result."""

    solver_name = _Name.OOCLP
    display_name = NAME
    features = frozenset(
        {
            SolverFeature.LP_FILE_NAMES,
            SolverFeature.READ_MODEL_FROM_FILE,
            SolverFeature.SOLUTION_FILE_NOT_NEEDED,
            SolverFeature.IIS_COMPUTATION,
        }
    )

    @classmethod
    def is_available(cls) -> bool:
        return True

    @classmethod
    def license_status(cls) -> Any:
        return solvers.LicenseStatus(NAME, ok=True)

    def close(self) -> None:
        if self.solver_model is not None:
            self.solver_model.close()
        super().close()

    def infeasibilities(self) -> list[int]:
        """The labels of the constraints in a conflict."""
        if self.solver_model is None:
            raise InputError("there is no conflict to find: solve an infeasible model first")
        names = self.solver_model.row_names
        rows = {member.number for member in self.solver_model.conflict() if member.kind == "row"}
        return sorted(linopy_labels.labels([names[row].encode() for row in rows]))

    def _validate_model(self) -> None:
        _check_model(self)

    def _build_file(self, progress: Any = None, **keywords: Any) -> None:
        """`Model.solve` takes our callback for its own switch of the same name."""
        if callable(progress):
            self.options["progress"], progress = progress, False
        super()._build_file(progress=progress, **keywords)

    def _run_file(
        self,
        solution_fn: Path | None = None,
        log_fn: Path | None = None,
        basis_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        **_: Any,
    ) -> constants.Result:
        files = {"log_file": log_fn, "write_basis": basis_fn, "read_basis": warmstart_fn}
        options = _solver_options(self) | {name: path for name, path in files.items() if path}
        common.check_options(options)
        source = common.with_spelling(
            self._problem_fn,
            partial(linopy_labels.spell, self.model),
            partial(linopy_labels.state_periods, self.model),
        )
        logs = common.standard_output(self.options.get("log_to_console", True))
        result = common.solve_and_write(source, options, logs)
        try:
            if solution_fn:
                result.write_solution(solution_fn)
            return self._outcome(result)
        finally:
            if result.status == Status.INFEASIBLE and _is_registered():
                self.solver_model = result
            else:
                result.close()

    def _outcome(self, result: Result) -> constants.Result:
        status = constants.Status.process(*OUTCOMES[result.status])
        status.legacy_status = result.message or result.status.value
        report = constants.SolverReport(
            runtime=result.seconds,
            barrier_iterations=result.barrier_iterations,
            simplex_iterations=result.iterations - result.barrier_iterations,
        )
        solution = constants.Solution()
        if result.status == Status.OPTIMAL:
            named, answer = result._named, result._solution
            primal = linopy_labels.by_label(answer.columns.value, named.column_names, self._n_vars)
            dual = linopy_labels.by_label(answer.rows.dual, named.row_names, self._n_cons)
            solution = constants.Solution(primal, dual, result.objective)
        return self._make_result(status, solution, report=report)


def _is_registered() -> bool:
    return NAME in solvers._SOLVER_PROBE_ORDER


def _solver_options(solver: Solver) -> dict[str, Any]:
    return {name: value for name, value in solver.options.items() if name not in OWN_OPTIONS}


def _check_model(solver: Solver) -> None:
    common.check_options(_solver_options(solver))
    integers = [*solver.model.integers, *solver.model.binaries]
    if integers and not solver.options.get("relax_integers"):
        raise common.integer_refusal(f"the variable {integers[0]}")
    try:
        Solver._validate_model(solver)
    except ValueError as error:  # it names the part of the model that is not linear
        raise InputError(str(error)) from error


def _asking_ooclp(compute: Callable[[Model], list[int]]) -> Callable[[Model], list[int]]:
    @wraps(compute)
    def compute_infeasibilities(model: Model) -> list[int]:
        solver = model.solver
        return solver.infeasibilities() if isinstance(solver, _Ooclp) else compute(model)

    return compute_infeasibilities
