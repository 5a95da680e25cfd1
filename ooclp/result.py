"""What a solve returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from pathlib import Path
from typing import Self

from ooclp.formats import sol
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution
from ooclp.views import Lease, NameView, Vector
from ooclp_storage.arrays import PagedArray


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    HEURISTIC = "heuristic"  # stopped at a planning horizon
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"


class BasisStatus(IntEnum):
    LOWER = 0
    BASIC = 1
    UPPER = 2
    ZERO = 3  # free and nonbasic


_SOL_STATUS = {
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.TIME_LIMIT: "Time limit reached",
    Status.ITERATION_LIMIT: "Iteration limit reached",
    Status.INTERRUPTED: "Interrupted by user",
}


@dataclass
class Report:
    """The figures of a solve. The command's JSON has the same keys."""

    status: Status = Status.INTERRUPTED
    objective: float | None = None
    method: str | None = None
    factor: str | None = None
    iterations: int = 0
    seconds: float = 0.0
    peak_rss_bytes: int = 0
    memory_limit_bytes: int = 0
    bytes_read: int = 0
    bytes_written: int = 0
    blocks_spilled: int = 0
    horizon_violations: int = 0
    factor_fallbacks: int = 0
    planning_horizon: int | None = None
    forecast_horizon: int | None = None
    message: str | None = None


class Result(Report):
    """The outcome of `ooclp.solve`. A vector that the status does not provide is None.

    The vectors stay behind the page cache, and are read by index or slice. Closing the result, or
    dropping it and its vectors, frees that memory and removes the scratch files.
    """

    def __init__(self, report: Report, named: NamedModel, solution: Solution, lease: Lease) -> None:
        super().__init__(**vars(report))
        self._named = named
        self._solution = solution
        self._lease = lease

        def view(array: PagedArray, *statuses: Status) -> Vector | None:
            return Vector(array, lease) if self.status in statuses else None

        with_values = (Status.OPTIMAL, Status.UNBOUNDED, Status.HEURISTIC)
        self.x = view(solution.columns.value, *with_values)
        self.row_activities = view(solution.rows.value, *with_values)
        self.duals = view(solution.rows.dual, Status.OPTIMAL)
        self.reduced_costs = view(solution.columns.dual, Status.OPTIMAL)
        self.column_basis = view(solution.columns.place, Status.OPTIMAL)
        self.row_basis = view(solution.rows.place, Status.OPTIMAL)
        self.primal_ray = view(solution.primal_ray, Status.UNBOUNDED)
        self.dual_ray = view(solution.dual_ray, Status.INFEASIBLE)
        self.column_names: Sequence[str] = NameView(named.column_names, lease)
        self.row_names: Sequence[str] = NameView(named.row_names, lease)

    def write_solution(self, path: str | os.PathLike[str]) -> None:
        """Write a .sol file in HiGHS's text format. It holds what the status provides."""
        self._lease.check()
        target = Path(path)
        sol.check_path(target)
        if self.status == Status.HEURISTIC:
            sol.write_plan(target, self._named, self._solution)
        elif self.objective is None:
            sol.write_status(target, _SOL_STATUS[self.status])
        else:
            sol.write_optimum(target, self._named, self._solution, self.objective)

    def close(self) -> None:
        self._lease.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
