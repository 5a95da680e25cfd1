"""Solve a model to its verdict, and once more with some leeway if it is a near miss."""

import logging
import warnings
from dataclasses import dataclass

from ooclp.control.checkpoint import Checkpoints
from ooclp.control.monitor import Monitor
from ooclp.control.options import Options
from ooclp.driver.outcome import RunningReport
from ooclp.driver.preparation import Preparation
from ooclp.driver.strategy import Strategy
from ooclp.driver.task import NearMiss, Task
from ooclp.errors import OoclpWarning, SolveError
from ooclp.formats.bas import read_basis
from ooclp.model.leeway import Leeway
from ooclp.model.model import Model
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution, Verdict
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

MARGIN = 1.25  # the leeway over the miss, so that the model is feasible despite rounding
NARROW_ROUNDS = 2  # that widen only a ray's rows; later ones widen all, as misses may be many
GROWTH = 4.0  # of the leeway of all rows, at least, from one round to the next

log = logging.getLogger("ooclp")


@dataclass
class Optimizer:
    """Fills the solution and the report for one model."""

    named: NamedModel
    solution: Solution
    options: Options
    monitor: Monitor
    workspace: Workspace
    checkpoints: Checkpoints
    report: RunningReport

    def solve(self) -> Verdict:
        """Return the verdict, which the solution proves."""
        miss = 0.0
        if not self.named.describe_crossed_bounds():
            try:
                return self._attempt(self.named.model)
            except NearMiss as near:
                miss = near.miss
        with self.workspace.store() as store:
            leeway = Leeway(self.named.model, store)
            leeway.uncross(self.options.tolerance)
            if contradiction := self.named.describe_crossed_bounds(leeway.model):
                return self._declare_crossed(contradiction)
            return self._solve_with_leeway(leeway, miss)

    def _attempt(self, model: Model) -> Verdict:
        self._reset_solution()
        with self.workspace.store() as store:
            task = self._new_task(model, store)
            try:
                return Strategy(task).solve()
            except NearMiss:
                task.drop_factors()
                self.report.resumed = False  # the checkpoint is of the model without this leeway
                raise

    def _new_task(self, model: Model, store: Store) -> Task:
        prepared = Preparation(self.named, self.options, self.monitor, self.workspace, store, model)
        return Task(prepared, self.solution, self.checkpoints, self.report)

    def _reset_solution(self) -> None:
        self.solution.reset(self.named.model)
        self.solution.dual_ray.resize(0)
        if self.options.read_basis:
            with self.workspace.store() as scratch:
                read_basis(self.options.read_basis, self.named, self.solution, scratch)

    def _solve_with_leeway(self, leeway: Leeway, miss: float) -> Verdict:
        """Widen by the miss that the solution's ray proves, and solve, until there is a verdict."""
        tolerance = self.options.tolerance
        narrow_rounds, widest = 0, 0.0
        while widest < tolerance:
            if miss > 0.0:
                log.info("a row is missed by %.1e, which is within the tolerance: widening", miss)
                if narrow_rounds < NARROW_ROUNDS:
                    narrow_rounds += 1
                    leeway.widen_along(self.solution.dual_ray, min(MARGIN * miss, tolerance))
                else:
                    widest = min(max(MARGIN * miss, GROWTH * widest), tolerance)
                    leeway.widen_all(widest)
            try:
                return self._attempt(leeway.model)
            except NearMiss as near:
                miss = near.miss
            except SolveError as error:
                if miss and str(error).startswith("numerical trouble"):
                    raise SolveError(f"{error}; {_describe_edge(miss)}") from None
                raise
        raise SolveError(f"numerical trouble: {_describe_edge(miss)}")

    def _declare_crossed(self, contradiction: str) -> Verdict:
        self._reset_solution()
        warnings.warn(contradiction, OoclpWarning, stacklevel=2)
        self.report.message = contradiction
        self.solution.dual_ray.reset(self.named.model.row_count, 0.0)
        return Verdict.INFEASIBLE


def _describe_edge(miss: float) -> str:
    return (
        f"the model misses feasibility by {miss:.0e}: a tolerance well above that accepts it, "
        "and one below calls it infeasible"
    )
