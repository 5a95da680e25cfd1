"""A solver for PuLP 3 and 4. The model goes over as arrays, since PuLP's files lose digits."""

import copy
import math
import os
from array import array
from collections.abc import Callable, Iterable
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
import pulp
import scipy.sparse
from numpy.typing import NDArray

from ooclp.api.problem import Problem
from ooclp.api.result import Result
from ooclp.driver.outcome import Status
from ooclp.errors import InputError
from ooclp.integrations.common import (
    check_options,
    integer_refusal,
    solve_and_write,
    standard_output,
)
from ooclp.integrations.warm_start import write_guessed_basis
from ooclp.model.names import LONGEST_NAME

__all__ = ["OOCLP"]

IS_PULP_4 = hasattr(pulp, "LpSolveStatus")

# Names in PuLP 4's `LpSolveStatus`. PuLP 3 has the first three, and calls the others "Not Solved".
STATUS_NAMES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.TIME_LIMIT: "TimeLimit",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.INTERRUPTED: "Interrupted",
}

# In PuLP 4 a variable is a handle, of which there may be many.
identity: Callable[[Any], int] = attrgetter("id") if IS_PULP_4 else id


class OOCLP(pulp.LpSolver):
    """For `problem.solve(OOCLP(memory_limit="256MB"))`.

    Args:
        mip: False relaxes integer variables, which are otherwise refused.
        msg: Whether to print the log.
        timeLimit: Seconds after which to stop.
        logPath: A file to which the log is added.
        keepFiles: Leave NAME-pulp.lp and NAME-pulp.sol in the current folder.
        warmStart: Start the simplex method from the variables' values, if all have one.
        options: Keywords of `ooclp.solve`, such as `memory_limit`.
    """

    name = "OOCLP"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        *,
        logPath: str | os.PathLike[str] | None = None,
        keepFiles: bool = False,
        warmStart: bool = False,
        **options: Any,
    ) -> None:
        check_options(options)
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self.logPath = logPath
        self.keepFiles = keepFiles
        self.warmStart = warmStart

    def available(self) -> bool:
        return True

    def copy(self) -> Self:
        """PuLP's own would drop the options, and with them the memory limit."""
        twin = copy.copy(self)
        twin.optionsDict = dict(self.optionsDict)
        return twin

    def actualSolve(self, lp: pulp.LpProblem) -> Any:
        """Returns PuLP 3's status code, or PuLP 4's `LpSolveStats`."""
        if not IS_PULP_4:
            return _record_in_pulp_3(lp, self._optimize(lp))
        start = pulp.apis.core.clocks()
        status = self._optimize(lp)
        code = pulp.LpSolveStatus[STATUS_NAMES[status]]
        return self.buildStats(lp, code, status == Status.OPTIMAL, start=start)

    def _optimize(self, lp: pulp.LpProblem) -> Status:
        has_sos = lp.has_sos() if IS_PULP_4 else (lp.sos1 or lp.sos2)
        if has_sos:
            raise InputError("ooclp solves linear programs only, and the model has an SOS")
        variables = lp.exported_variables() if IS_PULP_4 else lp.variables()
        if self.mip:
            for variable in variables:
                if variable.cat != pulp.LpContinuous:
                    raise integer_refusal(f"the variable {variable.name}", "mip=False")
        rows = lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())
        if self.keepFiles:
            lp.writeLP(f"{lp.name}-pulp.lp", mip=self.mip)
        with self._solve(_problem(lp, variables, rows), variables, rows) as result:
            _assign(result, variables, rows)
            if self.keepFiles:
                result.write_solution(f"{lp.name}-pulp.sol")
            return result.status

    def _solve(self, problem: Problem, variables: list[Any], rows: list[Any]) -> Result:
        options = {"time_limit": self.timeLimit, "log_file": self.logPath} | self.optionsDict
        logs = standard_output(self.msg)
        x = _numbers(variable.varValue for variable in variables) if self.warmStart else None
        if x is None or np.isnan(x).any() or "read_basis" in options:
            return solve_and_write(problem, options, logs)
        duals = _numbers([*(each.dj for each in variables), *(each.pi for each in rows)])
        with TemporaryDirectory(prefix="ooclp-") as folder:
            options["read_basis"] = Path(folder, "start.bas")
            write_guessed_basis(options["read_basis"], problem, x, duals)
            return solve_and_write(problem, options, logs)


def _problem(lp: pulp.LpProblem, variables: list[Any], rows: list[Any]) -> Problem:
    column_of = {identity(variable): column for column, variable in enumerate(variables)}
    cost = np.zeros(len(variables))
    for variable, coefficient in lp.objective.items():
        cost[column_of[identity(variable)]] = coefficient
    start = array("q", [0])
    index = array("q")
    value = array("d")
    for row in rows:
        for variable, coefficient in row.items():
            index.append(column_of[identity(variable)])
            value.append(coefficient)
        start.append(len(index))
    return Problem(
        cost,
        scipy.sparse.csr_array((value, index, start), (len(rows), len(variables))),
        *_bounds(rows),
        *_bounds(variables),
        maximize=lp.sense == pulp.LpMaximize,
        offset=lp.objective.constant,
        row_names=_names(rows, "_C"),
        column_names=_names(variables, "_V"),
    )


def _names(items: list[Any], prefix: str) -> list[str]:
    """PuLP numbers those without a name from 1, and allows names that a file cannot hold."""

    def is_fit(name: str) -> bool:
        return name.isprintable() and bool(name.strip()) and len(name.encode()) <= LONGEST_NAME

    names = (item.name or "" for item in items)
    return [name if is_fit(name) else f"{prefix}{k}" for k, name in enumerate(names, 1)]


def _numbers(values: Iterable[float | None]) -> NDArray[np.float64]:
    """None becomes NaN."""
    return np.array(list(values), np.float64)


def _bounds(items: list[Any]) -> tuple[list[float], list[float]]:
    return (
        [-np.inf if (lower := item.getLb()) is None else lower for item in items],
        [np.inf if (upper := item.getUb()) is None else upper for item in items],
    )


def _assign(result: Result, variables: list[Any], rows: list[Any]) -> None:
    """Without an optimum, what an earlier solve left is cleared."""
    if result.status != Status.OPTIMAL:
        for variable in variables:
            variable.varValue = None
            variable.dj = _cleared(variable.dj)
        for row in rows:
            row.slack, row.pi = _cleared(row.slack), _cleared(row.pi)
        return
    x, reduced_costs, activities, duals = (
        map(float, np.asarray(vector))
        for vector in (result.x, result.reduced_costs, result.row_activities, result.duals)
    )
    for variable, value, reduced_cost in zip(variables, x, reduced_costs, strict=True):
        variable.varValue = value
        variable.dj = reduced_cost
    for row, activity, dual in zip(rows, activities, duals, strict=True):
        row.slack = -row.constant - activity
        row.pi = dual


def _cleared(old: float | None) -> float | None:
    """PuLP 4 ignores a None that is assigned to a dual or a slack."""
    return math.nan if IS_PULP_4 and old is not None else None


def _record_in_pulp_3(lp: pulp.LpProblem, status: Status) -> int:
    if (code := getattr(pulp, f"LpStatus{STATUS_NAMES[status]}", None)) is None:
        lp.assignStatus(pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)
    else:
        lp.assignStatus(code)
    return lp.status
