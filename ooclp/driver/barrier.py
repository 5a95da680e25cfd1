"""The barrier method, as the driver sees it: its cost, its memory, and the check of its claims."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from ooclp.control.checkpoint import CheckpointHeader, Stage
from ooclp.control.kept_files import if_possible
from ooclp.control.monitor import Stopped
from ooclp.driver.partial import PARTIAL_SOLUTION, held_periods, keep_point
from ooclp.driver.preparation import describe_lines
from ooclp.driver.protocol import SECONDS_PER_BYTE, Estimate, Start
from ooclp.driver.task import Task
from ooclp.model.solution import Verdict
from ooclp_storage.errors import BudgetError
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store

if TYPE_CHECKING:  # its code takes time and memory, so it is loaded when it is needed
    from ooclp.barrier.method import Barrier
    from ooclp.barrier.rounds import FactorSize
    from ooclp.factor.ordering.search import Order

CODE_BYTES = 2 * MB
LEAST_BYTES = 8 * MB  # for its code, its work files and some cache
LEAST_BYTES_PER_FRONT_ROW = 160

ITERATIONS = 40
START_SECONDS = 0.1
SECONDS_PER_VARIABLE = 40e-9  # in an iteration: for a row or column ...
SECONDS_PER_NONZERO = 20e-9  # ... an entry of the matrix ...
SECONDS_PER_FACTOR_ENTRY = 7e-9
SECONDS_PER_FLOP = 0.03e-9
PASSES = 6  # over what does not stay in the cache
CROSSOVER_SHARE = 0.5  # of the barrier's cost, in core ...
CROSSOVER_PIVOTS_PER_ROW = 0.1  # ... and for the cost of paging it
PIVOTS_AFTER_WINDOWS = 3000  # whose traffic is that of a whole crossover on a real year

KINDS = ("value", "lower_dual", "upper_dual")  # of a checkpoint's vectors
LEAST_PRODUCT = 1e-4  # of the mean, for a point that comes back from a checkpoint
FOREIGN_RECENTRING = 0.1  # for one that was saved under another presolve, and has large residuals

log = logging.getLogger("ooclp")


class BarrierMethod:
    """The barrier method as a `Method`."""

    def __init__(self, task: Task, saved: CheckpointHeader | None = None) -> None:
        self.task = task
        self._saved = saved
        self.wants_vertex = task.options.crossover  # crossover is to follow an optimum
        self.may_order = True  # else the model is not yet the one that it would solve
        self.has_point = False  # in the solution, for crossover to go on from
        self.blames_presolve = False  # for a ray that does not hold in the model as read
        self._has_room = True
        self._order: Order | None = None
        self._barrier: Barrier | None = None

    def rough_estimate(self) -> Estimate:
        """With the factor that a network of this width usually has, and no order."""
        model, periods = self.task.model, self.task.prepared.periods
        entries = model.row_count * (4 + math.sqrt(periods.widest_link if periods else 0))
        return self._estimate(entries, 50 * entries, 0)

    def estimate(self) -> Estimate:
        if not self.may_order:
            return self.rough_estimate()
        if self._has_room:
            try:
                forest = self._find_order(self._count_workers(waits=False)).forest
                return self._estimate(forest.entries, forest.flops, forest.largest_front)
            except BudgetError:
                self._has_room = False
        return replace(self.rough_estimate(), seconds=math.inf)

    def solve(self, start: Start) -> Verdict:
        """Any verdict but UNDECIDED has passed the final check."""
        from ooclp.barrier.method import Barrier
        from ooclp.driver.barrier_parts import parts_for

        task, cache = self.task, self.task.workspace.cache
        task.enter("barrier")
        log.info("barrier method")
        task.new_factors("normal")
        workers = self._count_workers(waits=True)
        order = self._find_order(workers)
        way = "nested dissection" if order.dissected else "minimum fill"
        border = describe_lines(order.border_rows, order.border_columns)
        log.info("ordered by %s, with %s in the border", way, border)
        with parts_for(task, order, workers) as parts:
            self._report(parts.size)
            tolerance, cost_scale = task.tolerances.barrier, task.scaling.cost_scale
            self._barrier = barrier = Barrier(parts, tolerance, cost_scale, task.monitor, cache)
            try:
                return self._solve_despite_losses(barrier, start)
            finally:
                task.report.barrier_iterations += barrier.iterations

    def save(self, checkpoint: Store) -> Stage:
        from ooclp.barrier.interior import Interior

        assert self._barrier is not None
        newton = self._barrier.newton
        with self.task.user_numbering() as (numbering, scratch):
            interior = Interior(self._barrier.form, self._barrier.parts.gather(), scratch)
            interior.take_point()
            for lines, side in (
                (numbering.columns, interior.columns),
                (numbering.rows, interior.rows),
            ):
                for kind in KINDS:
                    lines.save(getattr(side, kind), kind, checkpoint)
            numbering.rows.save(interior.y, "dual", checkpoint)
        mean = newton.complementarity / max(newton.bounds, 1)
        checkpoint.attributes["mean_product"] = mean / abs(self.task.scaling.cost_scale)
        checkpoint.attributes["wants_basis"] = self.wants_vertex
        return Stage.BARRIER

    def _solve_despite_losses(self, barrier: Barrier, start: Start) -> Verdict:
        from ooclp.barrier.rounds import LostPart

        has_point = False
        while True:
            try:
                if not has_point and start == Start.CHECKPOINT:
                    self._load(barrier)
                elif not has_point:
                    barrier.start()
                with self._offering_at_a_stop(barrier), self.task.workspace.store() as store:
                    return self._iterate(barrier, store)
            except LostPart:
                self.task.monitor.progress_label = "replacing a lost worker"
                has_point = barrier.parts.recover()
                barrier.best.forget()

    def _load(self, barrier: Barrier) -> None:
        from ooclp.barrier.centring import recentre
        from ooclp.barrier.interior import Interior

        task = self.task
        with (
            task.checkpoints.reading() as checkpoint,
            task.user_numbering() as (numbering, scratch),
            barrier.parts.setting_point() as point,
        ):
            interior = Interior(barrier.form, point, scratch)
            for lines, side in (
                (numbering.columns, interior.columns),
                (numbering.rows, interior.rows),
            ):
                for kind in KINDS:
                    lines.load(checkpoint, kind, getattr(side, kind))
            numbering.rows.load(checkpoint, "dual", interior.y)
            mean = max(checkpoint.attributes["mean_product"] * abs(task.scaling.cost_scale), 1e-30)
            interior.give_point(mean)
        recentre(barrier.parts, LEAST_PRODUCT * mean)
        if self._saved and self._saved.identity != task.checkpoints.identity:
            barrier.recentre(FOREIGN_RECENTRING)

    def _iterate(self, barrier: Barrier, store: Store) -> Verdict:
        from ooclp.barrier.part import OnePart
        from ooclp.driver.verdicts import Judge

        task = self.task
        with task.checkpoints.watching(self.save):
            judge = Judge(task, barrier, store)
            verdict = judge.find_verdict()
            self.blames_presolve = judge.blames_presolve
            if verdict == Verdict.OPTIMAL and self.wants_vertex:
                barrier.polish()
            if verdict != Verdict.UNDECIDED:
                task.checkpoints.save()
        log.info("%d barrier iterations, to an error of %.0e", barrier.iterations, barrier.error)
        needs_crossover = verdict == Verdict.OPTIMAL and self.wants_vertex
        unfinished = verdict == Verdict.UNDECIDED or needs_crossover
        self.has_point = unfinished and barrier.best.is_useful
        if self.has_point:
            self._offer_best_point(barrier)  # in case crossover is stopped or killed
            barrier.write_solution(task.solution)  # again, as a check unscales it
        elif task.workspace.keeps_files and isinstance(barrier.parts, OnePart):
            with task.completing_factors():
                barrier.parts.part.equations.factorize()
        return verdict

    @contextmanager
    def _offering_at_a_stop(self, barrier: Barrier) -> Iterator[None]:
        try:
            yield
        except Stopped:
            with self.task.workspace.cache.uninterrupted():
                self._offer_best_point(barrier)
            raise

    def _offer_best_point(self, barrier: Barrier) -> None:
        """As a partial solution. A forward pass's periods are worth more than the first points."""
        task, workspace = self.task, self.task.workspace
        if not workspace.keeps_files:
            return
        if barrier.best.is_useful or not held_periods(workspace.folder, "forward"):
            with if_possible(PARTIAL_SOLUTION), workspace.cache.streaming():
                barrier.write_solution(task.solution, best=True)
                keep_point(task)

    def _count_workers(self, waits: bool) -> int:
        """Of Dask; 0 without a scheduler."""
        if (client := self.task.options.scheduler) is None:
            return 0
        from ooclp.cluster.client import THREADS_TO_COME
        from ooclp.cluster.hosts import present_workers, wait_for_workers

        if waits:
            return len(wait_for_workers(client, self.task.monitor.heartbeat))
        return len(present_workers(client)) or THREADS_TO_COME

    def _find_order(self, workers: int) -> Order:
        from ooclp.factor.ordering.search import OrderSearch

        task, cache = self.task, self.task.workspace.cache
        if self._order is None:
            task.monitor.progress_label = "ordering the pivots"
            cache.budget.grant_once(CODE_BYTES, "the barrier method")
            with cache.making_way():
                heartbeat, threads = task.monitor.heartbeat, task.options.thread_count
                search = OrderSearch(task.model, task.workspace, heartbeat, threads, workers)
                self._order = search.run()
        return self._order

    def _report(self, size: FactorSize) -> None:
        report = self.task.report
        report.factor_entries = size.entries
        report.factor_flops = int(size.flops)
        report.largest_front = size.largest_front
        log.info(
            f"the factor has {report.factor_entries:,} entries, {report.factor_flops:.1e} flops "
            f"and a largest front of {report.largest_front:,}"
        )

    def _estimate(self, entries: float, flops: float, front: int) -> Estimate:
        model, cache = self.task.model, self.task.workspace.cache
        variables = model.row_count + model.column_count
        size = int(10 * entries) + 16 * model.nonzeros + 90 * variables
        iteration = (
            SECONDS_PER_VARIABLE * variables
            + SECONDS_PER_NONZERO * model.nonzeros
            + SECONDS_PER_FACTOR_ENTRY * entries
            + SECONDS_PER_FLOP * flops
            + SECONDS_PER_BYTE * PASSES * max(size - cache.capacity, 0)
        )
        seconds = START_SECONDS + ITERATIONS * iteration
        if self.wants_vertex:
            pivots = CROSSOVER_PIVOTS_PER_ROW * model.row_count
            if self.task.prepared.periods:
                pivots = min(pivots, PIVOTS_AFTER_WINDOWS)
            seconds += CROSSOVER_SHARE * seconds + pivots * self.task.paging_seconds_per_pivot()
        least = LEAST_BYTES + LEAST_BYTES_PER_FRONT_ROW * front
        in_core = least + size + 8 * front**2
        disk = size + model.copy_bytes() + int(4 * entries)  # with the factor in single precision
        return Estimate("barrier", seconds, least, in_core, disk)
