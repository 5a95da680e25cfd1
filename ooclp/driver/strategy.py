"""Run the methods until an answer passes the final check. One that fails it is not reported."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from ooclp.control.checkpoint import CheckpointHeader, Stage
from ooclp.driver.barrier import BarrierMethod
from ooclp.driver.choice import TrialEnded, on_trial
from ooclp.driver.protocol import Method, Start
from ooclp.driver.retries import RETRIES, Retry
from ooclp.driver.simplex import SimplexMethod
from ooclp.driver.task import NearMiss, Task
from ooclp.errors import OoclpWarning, SolveError
from ooclp.model.diagnosis import explain_ray, locate_ray
from ooclp.model.solution import Verdict
from ooclp_storage.errors import BudgetError

if TYPE_CHECKING:
    from ooclp.forward.plan import ForwardPlan

log = logging.getLogger("ooclp")


class Strategy:
    """Decides which method runs first, and which goes on when one does not finish."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.prepared = task.prepared
        self.options = task.options
        self.simplex = SimplexMethod(task)
        self._interior = False  # the answer is the barrier method's, and is proven

    def solve(self) -> Verdict:
        """The verdict, once the solution proves it."""
        task = self.task
        plan = self.prepared.plan_forward()
        verdict = self._solve_first(plan, self._usable_checkpoint())
        if self.options.scheduler is not None and task.report.method in ("dual", "primal"):
            message = "the model had no stretches or branches for Dask workers, and was solved here"
            warnings.warn(message, OoclpWarning, stacklevel=2)
        if self._interior:
            task.answer.drop_basis()
        else:
            verdict = self._prove(verdict)
        if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
            periods = self.prepared.periods
            where = locate_ray(verdict, task.solution, periods) if plan and periods else ""
            task.report.message = explain_ray(verdict, self.prepared.named, task.answer, where)
        task.report.has_basis = verdict == Verdict.OPTIMAL and not self._interior
        task.keep_factors()
        return verdict

    @property
    def _barrier_may_repair(self) -> bool:
        """Whether `--method forward` may turn to it: no option asks for windows of one kind."""
        options = self.options
        is_plain = options.factor == "auto" and not options.shapes_forward
        return options.implied_method == "forward" and is_plain

    def _usable_checkpoint(self) -> CheckpointHeader | None:
        if not self.task.report.resumed:
            return None
        saved = self.task.checkpoints.describe()
        options = self.options
        is_barrier = saved.stage == Stage.BARRIER
        other_wanted = options.method == "barrier" and saved.method != "barrier"
        may_be_own = options.allows_barrier or (saved.wants_basis and self._barrier_may_repair)
        if other_wanted or (is_barrier and not may_be_own):
            obstacle = "is of another method"
        elif saved.is_user_numbered:
            obstacle = ""
        elif is_barrier:
            obstacle = "has its point in the pivot order of format 1"
        else:
            same = saved.identity == self.prepared.identity()
            obstacle = "" if same else "has format 1, and another presolve or order of periods"
        if obstacle:
            log.info("the checkpoint %s; starting afresh from the kept problem", obstacle)
            self.task.report.resumed = False
            return None
        log.info("resuming from the checkpoint")
        return saved

    def _solve_first(self, plan: ForwardPlan | None, saved: CheckpointHeader | None) -> Verdict:
        task, options = self.task, self.options
        barrier = BarrierMethod(task, saved)
        goes_forward = not saved or saved.method == "forward" or options.implied_method == "forward"
        if plan and goes_forward and not (saved and saved.stage == Stage.BARRIER):
            task.take_model()
            return self._solve_staircase(plan, barrier, saved)
        if not saved or saved.is_user_numbered:
            self.prepared.reduce()
        task.take_model()
        # Programs count on a basis, unless the model has a border or a long memory.
        is_owed = (saved and saved.wants_basis) or not (self.prepared.border or plan)
        if is_owed and options.method != "barrier":
            barrier.wants_vertex = True
        if saved and saved.stage == Stage.BARRIER:
            return self._solve_barrier(barrier, Start.CHECKPOINT)
        if not saved and self.prepared.prefers_barrier(self.simplex.is_crowded):
            return self._solve_barrier(barrier, Start.COLD)
        if saved:
            task.load_basis(saved)
        if saved and saved.method == "barrier" and options.allows_barrier:
            task.report.method = task.checkpoints.method = "barrier"
            return self.simplex.solve(Start.BASIS)
        log.info("%s simplex", self.simplex.name)
        start = Start.BASIS if saved or options.read_basis else Start.COLD
        verdict = self._try(self.simplex, start, barrier)
        return self._solve_barrier(barrier, Start.COLD) if verdict is None else verdict

    def _try(
        self,
        method: Method,
        start: Start,
        barrier: BarrierMethod,
        update_barrier: Callable[[], None] | None = None,
    ) -> Verdict | None:
        """None, if the barrier method turns out to be the quicker."""
        is_on_workers = self.options.scheduler is not None and method is not self.simplex
        if not self.options.allows_barrier or is_on_workers:  # whose work is not counted here
            return method.solve(start)
        try:
            with on_trial(method, barrier, self.task, update_barrier=update_barrier):
                return method.solve(start)
        except TrialEnded as trial:
            ratio = trial.own.seconds / trial.rival.seconds
            log.info("at this rate, that would take %.2g times as long as the barrier", ratio)
            return None

    def _solve_staircase(
        self, plan: ForwardPlan, barrier: BarrierMethod, saved: CheckpointHeader | None
    ) -> Verdict:
        from ooclp.driver.forward import ForwardMethod

        task, options = self.task, self.options
        forward = ForwardMethod(task, plan, saved)
        needs_basis = options.crossover or not options.allows_barrier
        barrier_repairs = self._barrier_may_repair and self.simplex.is_crowded
        forward.may_give_up = options.allows_barrier or barrier_repairs

        def update_barrier() -> None:
            """With a long memory far beyond the cache, crossover is left for those who ask."""
            is_dear = forward.has_met_violations and self.simplex.is_crowded
            barrier.wants_vertex = needs_basis or not is_dear

        if saved:
            task.load_basis(saved)
        if saved and saved.stage == Stage.SIMPLEX:  # the earlier solve had recalled all blocks
            task.enter("forward")
        else:
            barrier.may_order = False
            start = Start.CHECKPOINT if saved else Start.COLD
            verdict = self._try(forward, start, barrier, update_barrier)
            if verdict is None:
                update_barrier()
                return self._leave_forward(barrier)
            if verdict != Verdict.UNDECIDED:
                return verdict
            if forward.may_give_up:
                log.info("the model's memory is too long for windows and their repair")
                barrier.wants_vertex = needs_basis
                return self._leave_forward(barrier)
        log.info("recalling all blocks: the simplex method goes on with the whole model")
        self.simplex.warn_if_crowded("only the simplex method on the whole model is left")
        task.enter(self.simplex.name, leads=False)
        with self.simplex.taking_the_cache():
            forward.recall_all()
        return self.simplex.solve(Start.BASIS)

    def _leave_forward(self, barrier: BarrierMethod) -> Verdict:
        barrier.may_order = True
        self.task.new_factors("normal")  # frees the blocks
        if self.prepared.reduce():
            self.task.take_model()
        return self._solve_barrier(barrier, Start.COLD)

    def _solve_barrier(self, barrier: BarrierMethod, start: Start) -> Verdict:
        task = self.task
        if self.prepared.border:
            log.info("%s", self.prepared.describe_border())
        try:
            verdict = barrier.solve(start)
        except BudgetError as error:
            if self.options.method == "barrier":
                raise
            log.info("the limit leaves no room for %s", error.purpose)
            verdict = Verdict.UNDECIDED
        if verdict != Verdict.UNDECIDED and not barrier.has_point:
            self._interior = True
            return verdict
        task.report.withdraw_optimum()
        if barrier.blames_presolve and self.prepared.give_up_combining():
            log.info("the ray holds only after presolve; going on without the full presolve")
            task.take_model()
            again = BarrierMethod(task)
            again.wants_vertex = barrier.wants_vertex
            return self._solve_barrier(again, Start.COLD)
        if verdict != Verdict.UNDECIDED:
            log.info("crossover")
            return self.simplex.solve(Start.POINT)
        self.simplex.warn_if_crowded("only the simplex method on the whole model is left")
        if barrier.has_point:
            log.info("the barrier method stalled; crossing over from its best point")
            return self.simplex.solve(Start.POINT)
        log.info("the barrier method found no optimum; the simplex method takes over")
        task.solution.reset(task.model)
        return self.simplex.solve(Start.COLD)

    def _prove(self, verdict: Verdict) -> Verdict:
        task = self.task
        retries = list(RETRIES)
        while True:
            proven = task.is_proven(verdict)
            if proven and task.workspace.keeps_files and self.prepared.give_up_combining():
                task.report.withdraw_optimum()  # kept factors are of the user's rows and columns
                task.take_model()
                verdict = self.simplex.refactorize()
                continue
            if proven:
                return verdict
            if task.miss > 0.0:
                raise NearMiss(task.miss)
            if not retries and task.simplex_options.factor != "lu":
                task.fall_back_to_lu()
                retries = list(RETRIES)
            if not retries or verdict == Verdict.HEURISTIC:
                raise SolveError(self._describe_failure())
            verdict = self._retry(retries.pop(0))

    def _describe_failure(self) -> str:
        message = "numerical trouble: no answer passed the final check"
        if self.task.best_errors is None:
            return message
        primal, dual, gap = self.task.best_errors
        return (
            f"{message}; the best had a primal error of {primal:.0e}, a dual error of {dual:.0e} "
            f"and a gap of {gap:.0e}, where the tolerance is {self.task.tolerances.answer:g}"
        )

    def _retry(self, retry: Retry) -> Verdict:
        task = self.task
        log.info("the answer failed the final check; going on %s", retry.description)
        if self.prepared.give_up_combining():
            log.info("going on without the full presolve")
        task.take_model(retry.is_scaled)
        task.model.columns.drop_beyond(retry.largest_bound)
        task.model.rows.drop_beyond(retry.largest_bound)
        if retry.start == Start.COLD:
            task.solution.reset(task.model)
            self.simplex.name = "dual"
        self.simplex.tolerance = retry.tolerance
        self.simplex.is_retrying = True
        self.simplex.warn_if_crowded("only the simplex method on the whole model is left")
        return self.simplex.solve(retry.start)
