"""The forward method, as the driver sees it."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING

from ooclp.control.checkpoint import CheckpointHeader, Stage
from ooclp.control.wording import counted
from ooclp.driver.partial import keeping_periods
from ooclp.driver.preparation import FORWARD_ROOM
from ooclp.driver.protocol import Estimate, Start
from ooclp.driver.task import Task
from ooclp.factor.interface import FactorFailure
from ooclp.forward.forward_pass import PassProgress
from ooclp.forward.method import Forward
from ooclp.forward.threads import Threads
from ooclp.model.solution import Verdict
from ooclp_storage.store import Store

if TYPE_CHECKING:
    from ooclp.forward.joining import Executor
    from ooclp.forward.plan import ForwardPlan

SECONDS_PER_WEIGHT = 0.3e-6  # to read, spill and sweep it, beside the pivots
RISK = 2.0  # times the pass: for repair, and the chance that it is in vain ...
RISKY_LINKS = 150  # ... and as much again for so many links, each of which may have a long memory
RISK_AFTER_VIOLATIONS = 3.0  # on top of those

log = logging.getLogger("ooclp")


class ForwardMethod:
    """The forward method as a `Method`."""

    def __init__(
        self, task: Task, plan: ForwardPlan, saved: CheckpointHeader | None = None
    ) -> None:
        self.task = task
        self.plan = plan
        self._saved = saved
        plan.blocks.model = task.model  # which has the same pattern
        self.may_give_up = False  # as soon as the memory proves long
        self._forward: Forward | None = None
        self._snapshot: Callable[[], PassProgress | None] = lambda: None
        self._spent_before = 0.0
        self._blocks_before = 0

    @property
    def has_met_violations(self) -> bool:
        return self.plan.window_size.has_met_violations

    def estimate(self) -> Estimate:
        """From the cost of the windows so far, if there have been any."""
        model = self.task.model
        plan = self.plan
        count = len(self.plan.blocks)
        weight = model.row_count + model.column_count + model.nonzeros
        reached = self._forward.blocks_reached if self._forward else 0
        block = SECONDS_PER_WEIGHT * weight / count
        if begun := max(reached - self._blocks_before, 0):
            done = max(begun - 1.5, 1)  # the last window may have only just begun
            block += (self.task.spent() - self._spent_before) / done
        least = FORWARD_ROOM + plan.least_working_bytes()
        disk = model.copy_bytes()
        seconds = self._risk() * block * (count - reached)
        is_firm = plan.window_size.is_strained
        return Estimate("forward", seconds, least, least + 2 * disk, disk, is_firm)

    def solve(self, start: Start) -> Verdict:
        task = self.task
        task.enter("forward")
        progress = self._load_progress() if start == Start.CHECKPOINT else None
        if progress:
            self.plan.take_blocks_of(progress)
            self._blocks_before = len(progress.spike_counts)
        log.info("forward simplex over %s", counted(len(self.plan.periods), "period"))
        self._spent_before = task.spent()
        try:
            return self._solve(progress)
        except FactorFailure:
            task.fall_back_to_lu()
            task.solution.reset(task.model)
            return self._solve(None)

    def recall_all(self) -> None:
        """After UNDECIDED: go on with the whole model, and leave its last basis in the solution."""
        self.task.new_factors("factors")  # in place of the blocks
        self._new_forward().recall_all(self.task.simplex_options, self._watch)

    def save(self, checkpoint: Store) -> Stage:
        progress = self._snapshot()
        self.task.save_basis(checkpoint)
        if progress:
            with self.task.user_numbering() as (numbering, _):
                spikes = numbering.columns.to_user(progress.spikes)
                replace(progress, spikes=spikes).save(checkpoint)
        return Stage.FORWARD if progress else Stage.SIMPLEX

    def _risk(self) -> float:
        if self.plan.window_size.clean_probes:
            return RISK
        links = 1 + self.plan.periods.widest_link / RISKY_LINKS
        return RISK * links * (RISK_AFTER_VIOLATIONS if self.has_met_violations else 1)

    def _load_progress(self) -> PassProgress | None:
        """Blocks of other periods are of no use, but their basis still starts each window well."""
        task = self.task
        if not self._saved or self._saved.identity != task.checkpoints.identity:
            return None
        with task.checkpoints.reading() as checkpoint:
            progress = PassProgress.load(checkpoint)
        if self._saved.is_user_numbered:
            with task.user_numbering() as (numbering, _):
                progress.spikes = numbering.columns.from_user(progress.spikes)
        return progress

    def _watch(self, snapshot: Callable[[], PassProgress | None]) -> AbstractContextManager[None]:
        self._snapshot = snapshot
        return self.task.checkpoints.watching(self.save)

    def _new_forward(self) -> Forward:
        task = self.task
        return Forward(self.plan, task.solution, task.monitor, task.workspace)

    def _solve(self, progress: PassProgress | None) -> Verdict:
        task = self.task
        forward = self._new_forward()
        forward.may_give_up = self.may_give_up
        forward.executor = self._executor()
        self._forward = forward
        if wanted := task.options.stop_after_pinches:
            return self._find_horizon(forward, wanted)
        try:
            file = task.new_factors("blocks")
            with keeping_periods(task) as forward.listener:
                return forward.solve(file, task.simplex_options, progress, self._watch)
        finally:
            task.report.blocks_spilled = forward.blocks_spilled
            task.report.horizon_violations = forward.horizon_violations

    def _find_horizon(self, forward: Forward, pinches: int) -> Verdict:
        verdict, planning, forecast = forward.find_horizon(pinches, self.task.simplex_options)
        if verdict == Verdict.HEURISTIC:
            report = self.task.report
            report.planning_horizon = planning
            report.forecast_horizon = forecast
            report.message = (
                f"heuristic, not proven optimal: decisions for the first {planning:,} of "
                f"{len(self.plan.periods):,} periods, from a forecast horizon of {forecast:,}"
            )
        return verdict

    def _executor(self) -> Executor | None:
        options, workspace = self.task.options, self.task.workspace
        if options.scheduler is not None:
            from ooclp.cluster.workers import Workers

            return Workers(options.scheduler, workspace, options)
        threaded = options.allows_stretches and options.thread_count > 1
        return Threads(options.thread_count, workspace) if threaded else None
