"""From a model to a proven answer: prepare, scale, solve, and check.

An answer that fails the check on the original model is not reported. The simplex method goes on
from its basis with tighter tolerances, then without scaling, and at last from the start.
"""

from __future__ import annotations

import logging
import warnings
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from ooclp.checkpoint import Checkpoints, Snapshot
from ooclp.errors import OoclpWarning, SolveError
from ooclp.factor.interface import FactorFailure
from ooclp.model.diagnosis import explain_ray, locate_ray
from ooclp.model.model import Model
from ooclp.model.named import NamedModel
from ooclp.model.proof import Proof
from ooclp.model.scaling import Scaling
from ooclp.model.solution import Solution, Verdict
from ooclp.options import Options
from ooclp.preparation import Preparation
from ooclp.recording import record_corner
from ooclp.result import Report
from ooclp.simplex.monitor import Monitor
from ooclp.simplex.recipe import Recipe
from ooclp.whole_model import WholeModel
from ooclp_storage.arrays import Doubles
from ooclp_storage.errors import BudgetError
from ooclp_storage.store import Store

if TYPE_CHECKING:  # each method is loaded when it is needed, as its code takes time and memory
    from ooclp.forward.method import Forward
    from ooclp.forward.plan import Plan
    from ooclp.forward.seams import Crew
    from ooclp.forward.slide import Progress

FIRST_TOLERANCE = 1e-7
# Whether to scale, the tolerance, and the start
RETRIES = ((True, 1e-9, "warm"), (False, 1e-9, "warm"), (True, 1e-11, "warm"), (True, 1e-9, "dual"))

log = logging.getLogger("ooclp")


class Strategy:
    def __init__(
        self,
        named: NamedModel,
        solution: Solution,
        options: Options,
        monitor: Monitor,
        checkpoints: Checkpoints,
        report: Report,
    ) -> None:
        """Fills in the report as it goes, so that a solve that is stopped has one too."""
        self.named = named
        self.answer = solution  # for the model as read; `model` and `solution` are as prepared
        self.options = options
        self.monitor = monitor
        self.checkpoints, self.workspace = checkpoints, checkpoints.workspace
        self.report = report
        self.recipe = Recipe("lu" if options.factor == "auto" else options.factor, options.pricing)
        self.forward: Forward | None = None
        self._interior = False  # the answer is the barrier method's, and is proven
        self._factors: Store | None = None  # of the last method to run

    def solve(self) -> Verdict:
        """The verdict, once the solution proves it."""
        with self.workspace.store() as store:
            self.prepared = Preparation(
                self.named, self.options, self.monitor, self.workspace, store
            )
            plan = self.prepared.plan_forward()
            self._prefers_barrier = plan is None and self.prepared.prefers_barrier()
            if plan is None and self.options.scheduler is not None:
                message = "the model has no stretches to send to Dask workers; solving it here"
                warnings.warn(message, OoclpWarning, stacklevel=2)
            if plan is None:
                self.monitor.activity = "presolve"
                self.prepared.reduce()
            self.model, self.solution = (
                self.prepared.model,
                self.prepared.inner_solution(self.answer),
            )
            self.scaling, self.scaled = Scaling(store), Model(store)
            self._scale(True)
            verdict = self._solve_first(plan)
            retries = list(RETRIES)
            while not (self._interior or self._is_proven(verdict)):
                if not retries and self.recipe.factor != "lu":
                    self._fall_back()
                    retries = list(RETRIES)
                if not retries or verdict == Verdict.HEURISTIC:
                    raise SolveError("numerical trouble: no answer passed the final check")
                verdict = self._retry(*retries.pop(0))
            if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
                periods = self.prepared.periods
                where = locate_ray(verdict, self.solution, periods) if plan and periods else ""
                self.report.message = explain_ray(verdict, self.named, self.answer, where)
            self.report.has_basis = verdict == Verdict.OPTIMAL and not self._interior
            self._keep_factors()
        return verdict

    def _retry(self, scaled: bool, tolerance: float, start: str) -> Verdict:
        log.info("the answer failed the final check; going on at tolerance %g", tolerance)
        if solution := self.prepared.give_up_combining():
            self.model, self.solution = self.prepared.model, solution
        self._scale(scaled)
        if start != "warm":
            self.solution.reset(self.model)
        return self._solve_whole(tolerance, start)

    def _scale(self, scaled: bool) -> None:
        self.monitor.activity = "scaling"
        if scaled:
            self.scaling.fit(self.model)
        else:
            self.scaling.set_identity(self.model)
        self.scaling.apply(self.model, self.scaled)

    def _resume(self) -> tuple[str, str]:
        """The method that saved the checkpoint, and its stage; empty, if there is none to use."""
        if self.workspace.keeps_files:
            self.checkpoints.identity = self.prepared.identity()
        if not self.report.resumed:
            return "", ""
        method, stage = self.checkpoints.load_basis(self.solution)
        if self.options.method == "barrier" != method or (
            stage == "barrier" and not self.options.allows_barrier
        ):
            log.info("the checkpoint is of another method; starting afresh")
            self.report.resumed = False
            self.solution.reset(self.model)
            return "", ""
        log.info("resuming from the checkpoint")
        return method, stage

    def _enter(self, method: str) -> None:
        self.report.method = self.checkpoints.method = method
        self.report.factor = None if method == "barrier" else self.recipe.factor

    def _watch(self, snapshot: Snapshot) -> AbstractContextManager[None]:
        return self.checkpoints.watching(self.solution, snapshot)

    def _solve_first(self, plan: Plan | None) -> Verdict:
        earlier, stage = self._resume()
        if stage == "simplex" and earlier == "barrier" and self.options.allows_barrier:
            self._enter("barrier")
            return self._solve_whole(FIRST_TOLERANCE)
        if stage == "barrier" or (self._prefers_barrier and not stage):
            if self.prepared.border:
                log.info("%s", self.prepared.describe_border())
            return self._solve_barrier(resuming=bool(stage))
        if plan:
            return self._solve_staircase(plan, stage)
        return self._solve_simplex(warm=bool(self.options.read_basis or stage))

    def _solve_simplex(self, warm: bool = False) -> Verdict:
        method = "primal" if self.options.implied_method == "primal" else "dual"
        self._enter(method)
        log.info("%s simplex", method)
        return self._solve_whole(FIRST_TOLERANCE, "warm" if warm else method)

    def _solve_barrier(self, resuming: bool = False) -> Verdict:
        from ooclp.barrier.driver import Driver

        self._enter("barrier")
        log.info("barrier method")
        driver = Driver(self.scaled, self.solution, self.monitor, self.checkpoints)
        driver.wants_vertex = self.options.crossover
        try:
            verdict = driver.solve(
                self.prepared.tallest_period(),
                self._new_factors("normal"),
                resuming,
                self._is_proven,
            )
        except BudgetError as error:
            if self.options.method == "barrier":
                raise
            log.info("the limit leaves no room for %s", error.purpose)
            verdict = Verdict.UNDECIDED
        finally:
            self.report.barrier_iterations = driver.iterations
        if verdict == Verdict.INFEASIBLE or (verdict and not self.options.crossover):
            self._interior = True
            self.answer.drop_basis()
            return verdict
        self.report.objective = None
        if driver.can_cross_over:
            log.info("crossover" if verdict else "the barrier method stalled; crossing over")
            return self._solve_whole(FIRST_TOLERANCE, "interior")
        log.info("the barrier method found no optimum; the simplex method takes over")
        self.solution.reset(self.model)
        return self._solve_simplex()

    def _solve_staircase(self, plan: Plan, stage: str) -> Verdict:
        from ooclp.forward.method import Forward
        from ooclp.forward.slide import Progress

        self._enter("forward")
        progress = None
        if stage == "forward":
            with self.checkpoints.reading() as checkpoint:
                progress = Progress.load(checkpoint)
        plan.blocks.model = self.scaled  # which has the same pattern
        if progress:
            plan.take_blocks_of(progress)
        log.info("forward simplex over %s periods", f"{len(plan.periods):,}")
        self.forward = forward = Forward(plan, self.solution, self.monitor, self.workspace)
        forward.may_give_up = self.options.allows_barrier and not self.options.crossover
        forward.crew = self._crew()
        if stage != "simplex":  # else the earlier solve had recalled all blocks
            try:
                verdict = self._solve_forward(forward, progress)
            except FactorFailure:
                self._fall_back()
                self.solution.reset(self.model)
                verdict = self._solve_forward(forward, None)
            if verdict != Verdict.UNDECIDED:
                return verdict
            if forward.may_give_up:
                log.info("the model's memory is too long for windows and their repair")
                return self._solve_barrier()
        log.info("recalling all blocks: the simplex method goes on with the whole model")
        self._new_factors("factors")  # in place of the blocks
        with self._whole().paging():
            forward.recall_all(self.recipe, self._watch)
        return self._solve_whole(FIRST_TOLERANCE)

    def _crew(self) -> Crew | None:
        from ooclp.forward.threads import Threads

        options = self.options
        if options.scheduler is not None:
            from ooclp.cluster.workers import Workers

            return Workers(options.scheduler, self.workspace, options)
        threaded = options.allows_stretches and options.thread_count > 1
        return Threads(options.thread_count, self.workspace) if threaded else None

    def _solve_forward(self, forward: Forward, progress: Progress | None) -> Verdict:
        if not (wanted := self.options.stop_after_pinches):
            return forward.solve(self._new_factors("blocks"), self.recipe, progress, self._watch)
        verdict, planning, forecast = forward.find_horizon(wanted, self.recipe)
        if verdict == Verdict.HEURISTIC:
            self.report.planning_horizon, self.report.forecast_horizon = planning, forecast
            self.report.message = (
                f"heuristic, not proven optimal: decisions for the first {planning:,} of "
                f"{len(forward.plan.periods):,} periods, from a forecast horizon of {forecast:,}"
            )
        return verdict

    def _solve_whole(self, tolerance: float, start: str = "warm") -> Verdict:
        """The simplex method on the whole model, from the basis in the solution."""
        self.report.factor = self.recipe.factor
        with suppress(FactorFailure):
            return self._whole().solve(self.recipe, self._new_factors("factors"), tolerance, start)
        self._fall_back()
        return self._solve_whole(tolerance, start)

    def _whole(self) -> WholeModel:
        return WholeModel(self.scaled, self.solution, self.monitor, self.checkpoints)

    def _fall_back(self) -> None:
        message = f"the {self.recipe.factor} factors lost accuracy; going on with lu"
        warnings.warn(message, OoclpWarning, stacklevel=2)
        self.recipe = replace(self.recipe, factor="lu")
        self.report.factor = "lu"
        self.report.factor_fallbacks += 1

    def _is_proven(self, verdict: Verdict) -> bool:
        self.monitor.activity = "final check"
        self.scaling.undo(self.solution)
        self.prepared.restore(verdict)
        with self.workspace.store() as scratch:
            proof = Proof(self.named.model, self.answer, scratch)
            proven = verdict != Verdict.UNDECIDED and proof.confirms(verdict)
        if not proven and verdict == Verdict.OPTIMAL:
            errors = (proof.primal_error, proof.dual_error, proof.gap)
            log.info("errors in the model's own scale: primal %.1e, dual %.1e, gap %.1e", *errors)
        if proven and verdict == Verdict.OPTIMAL:
            self.report.objective = proof.objective
        return proven

    def _new_factors(self, name: str) -> Store:
        if self._factors:
            self._factors.close()
        self._factors = self.workspace.store(name)
        return self._factors

    def _keep_factors(self) -> None:
        """The factors are those of the scaled matrix, so the scales go with them."""
        if self._factors is None:
            return
        with self._factors as store:
            if self.workspace.keeps_files:
                for scale in (self.scaling.row_scale, self.scaling.column_scale):
                    Doubles(store, scale.name).assign(scale)
                self.prepared.record_numbering(store)
                record_corner(self.scaled.matrix, self.prepared.periods, store)
                if self.forward:
                    store.attributes["horizon_violations"] = self.forward.horizon_violations
                store.attributes["cost_weight"] = self.scaling.weight
                store.attributes["factor"] = self.report.factor or "multifrontal"
                store.seal()
