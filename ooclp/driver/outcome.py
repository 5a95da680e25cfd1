"""How a solve ended, and its figures."""

from dataclasses import dataclass, field
from enum import StrEnum


class Status(StrEnum):
    """How a solve ended. Each member equals its string."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    HEURISTIC = "heuristic"  # stopped at a planning horizon
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"


@dataclass
class Report:
    """The figures of a solve. The command's JSON has the same keys."""

    status: Status = Status.INTERRUPTED
    objective: float | None = None
    method: str | None = None
    factor: str | None = None
    has_basis: bool = False
    iterations: int = 0
    barrier_iterations: int = 0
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
    resumed: bool = False
    message: str | None = None
    methods: list[str] = field(default_factory=list)  # all that ran, in order
    factor_entries: int = 0  # of the barrier method's factor
    factor_flops: int = 0
    largest_front: int = 0
    primal_error: float | None = None  # relative, as the final check found them
    dual_error: float | None = None
    gap: float | None = None
    partial_periods: int = 0  # with provisional values in the work folder, after a stop


class RunningReport(Report):
    """The report of a solve that is under way, whose optimum may yet be taken back."""

    def withdraw_optimum(self) -> None:
        self.objective = self.primal_error = self.dual_error = self.gap = None
