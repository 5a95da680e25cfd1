"""`ooclp.linprog`: the interface of `scipy.optimize.linprog`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import OptimizeResult, OptimizeWarning

from ooclp.api.problem import Problem, as_sparse, as_vector
from ooclp.api.result import Result
from ooclp.control.options import METHODS
from ooclp.driver.outcome import Report, Status
from ooclp.errors import InputError, SolveError
from ooclp.integrations.common import (
    check_options,
    integer_refusal,
    solve_and_write,
    standard_output,
)

Floats = NDArray[np.float64]

SCIPY_METHODS: dict[str, dict[str, Any]] = {  # all but one end at a vertex
    "highs": {"method": "auto", "crossover": True},
    "highs-ds": {"method": "dual"},
    "highs-ipm": {"method": "barrier", "crossover": True},
    "interior-point": {"method": "barrier"},
    "revised simplex": {"method": "primal"},
    "simplex": {"method": "primal"},
}
SCIPY_OPTIONS = {"maxiter": "iteration_limit", "time_limit": "time_limit", "presolve": "presolve"}
OUTCOMES = {
    Status.OPTIMAL: (0, "The solution is optimal."),
    Status.ITERATION_LIMIT: (1, "The iteration limit was reached."),
    Status.TIME_LIMIT: (1, "The time limit was reached."),
    Status.INTERRUPTED: (1, "The progress callback stopped the solve."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
}
FAILED = 4
PARTS = ("ineqlin", "eqlin", "lower", "upper")


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "auto",
    callback: None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    *,
    memory_limit: str | int | None = None,
    relax_integers: bool = False,
    **solver_options: Any,
) -> Any:
    """Minimize `c @ x` subject to `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and the bounds.

    The positional arguments and the `OptimizeResult` are those of `scipy.optimize.linprog`.

    Args:
        method: One of ooclp's methods, or one of SciPy's, which stands for its nearest relative.
        options: `maxiter`, `time_limit`, `presolve` and `disp` are used. Others give a warning.
        memory_limit: The most that the solve may add to the process, beyond the model's arrays.
        relax_integers: Ignore `integrality`, which is otherwise refused.
        solver_options: Further keywords of `ooclp.solve`, or `write_basis`, `conflict` or
            `least_violation`.
    """
    check_options(solver_options)
    if callback is not None:
        raise InputError("ooclp takes no callback: pass progress, which gets no values")
    options = options or {}
    if "memory_limit" in options:
        raise InputError("memory_limit is a keyword of linprog, and not one of its options")
    _warn_of_unused(options, x0)
    _check_continuous(integrality, relax_integers)
    translated = {ours: options[name] for name, ours in SCIPY_OPTIONS.items() if name in options}
    settings = _method_settings(method) | translated | solver_options
    settings["memory_limit"] = memory_limit
    problem = _problem(c, A_ub, b_ub, A_eq, b_eq, bounds)
    try:
        with solve_and_write(
            problem, settings, standard_output(options.get("disp", False))
        ) as result:
            return _outcome(*OUTCOMES[result.status], result, _answer(problem, result))
    except SolveError as error:
        return _outcome(FAILED, str(error), Report(), None)


def _warn_of_unused(options: Mapping[str, Any], x0: ArrayLike | None) -> None:
    unused = sorted(options.keys() - {*SCIPY_OPTIONS, "disp"})
    if x0 is not None:
        unused.append("x0")
    if unused:
        warnings.warn(f"ooclp does not use {', '.join(unused)}", OptimizeWarning, stacklevel=3)


def _check_continuous(integrality: ArrayLike | None, relax: bool) -> None:
    kinds = np.ravel(0 if integrality is None else integrality)
    if not np.isin(kinds, (0, 1)).all():
        raise InputError("integrality must be 0 or 1: ooclp has no semi-continuous variables")
    if kinds.any() and not relax:
        raise integer_refusal(f"x[{kinds.argmax()}]")


def _method_settings(method: str) -> dict[str, Any]:
    name = str(method).lower()
    if name not in (*METHODS, *SCIPY_METHODS):
        choices = ", ".join((*METHODS, *SCIPY_METHODS))
        raise InputError(f"unknown method {method!r}: choose from {choices}")
    return SCIPY_METHODS.get(name, {"method": name})


def _problem(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> Problem:
    """The inequalities, then the equations."""
    cost = _finite_vector("c", c)
    inequalities, limits = _rows("ub", A_ub, b_ub, len(cost))
    equations, targets = _rows("eq", A_eq, b_eq, len(cost))
    return Problem(
        cost,
        scipy.sparse.vstack([inequalities, equations], format="csc"),
        np.r_[np.full(len(limits), -np.inf), targets],
        np.r_[limits, targets],
        *_column_bounds(bounds, len(cost)),
    )


def _finite_vector(name: str, values: Any) -> Floats:
    """As in SciPy, dimensions of length one do not count."""
    vector = _numbers(name, values).squeeze()
    if vector.ndim > 1:
        raise InputError(f"{name} must have one dimension, and has the shape {vector.shape}")
    return as_vector(name, vector, vector.size, -np.inf, np.inf)


def _rows(kind: str, matrix: Any, right_side: Any, columns: int) -> tuple[Any, Floats]:
    vector = _finite_vector(f"b_{kind}", [] if right_side is None else right_side)
    try:
        rows = as_sparse(np.empty((0, columns)) if matrix is None else matrix)
    except InputError as error:
        raise InputError(str(error).replace("matrix", f"A_{kind}", 1)) from None
    if rows.shape != (needed := (len(vector), columns)):
        raise InputError(f"A_{kind} has shape {rows.shape}, where b_{kind} and c need {needed}")
    return rows, vector


def _column_bounds(bounds: Any, columns: int) -> tuple[Floats, Floats]:
    """From one pair for all or one for each, in which None is no bound."""
    pairs = _numbers("bounds", [] if bounds is None else bounds)
    if pairs.size == 0:
        pairs = np.array([0, np.inf])
    if pairs.shape not in ((2,), (1, 2), (2, 1), (columns, 2)):
        raise InputError(f"bounds has shape {pairs.shape}, where c needs (2,) or ({columns}, 2)")
    lower, upper = np.broadcast_to(pairs.reshape(-1, 2), (columns, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _numbers(name: str, values: Any) -> Floats:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not an array of real numbers: {error}") from None


def _answer(problem: Problem, result: Result) -> dict[str, Any] | None:
    """A marginal is the objective's change per unit of a right-hand side or a bound."""
    if result.status != Status.OPTIMAL:
        return None
    x, duals, reduced_costs = map(np.asarray, (result.x, result.duals, result.reduced_costs))
    lower, upper = problem.column_lower, problem.column_upper
    inequalities = [np.count_nonzero(np.isneginf(problem.row_lower))]
    slack, con = np.split(problem.row_upper - np.asarray(result.row_activities), inequalities)
    residuals = (slack, con, x - lower, upper - x)
    marginals = (
        *np.split(duals, inequalities),
        np.where(np.isfinite(lower), np.maximum(reduced_costs, 0.0), 0.0),
        np.where(np.isfinite(upper), np.minimum(reduced_costs, 0.0), 0.0),
    )
    return {"x": x, "fun": result.objective, "slack": slack, "con": con} | {
        part: OptimizeResult(residual=residual, marginals=marginal)
        for part, residual, marginal in zip(PARTS, residuals, marginals, strict=True)
    }


def _outcome(status: int, message: str, report: Report, answer: dict[str, Any] | None) -> Any:
    blank = dict.fromkeys(("x", "fun", "slack", "con")) | {
        part: OptimizeResult(residual=None, marginals=None) for part in PARTS
    }
    iterations = report.barrier_iterations if report.method == "barrier" else report.iterations
    return OptimizeResult(
        answer or blank,
        status=status,
        success=status == 0,
        message=message,
        nit=iterations,
        crossover_nit=report.iterations - iterations,
    )
