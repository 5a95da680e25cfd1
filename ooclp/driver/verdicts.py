"""Judge the barrier method's points, until one proves a verdict.

Without an optimum the iterates run away, and the dual objective passes the primal one. If the duals
run, the method goes on without the costs, to a dual ray or else to a feasible point. If the point
runs, it is itself tried as a primal ray, and a search without costs then gives the feasible point
that an unbounded model needs too.
"""

import logging
from collections.abc import Callable

from ooclp.barrier.feasibility import FeasibilitySearch
from ooclp.barrier.method import Barrier
from ooclp.barrier.recovery import UNBOUNDED_CROSSING
from ooclp.driver.task import NearMiss, Task
from ooclp.model.rays import RayProof
from ooclp.model.solution import Verdict
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store

# The duals are taken to run if both of these are passed. A false alarm costs only iterations.
RUNAWAY_WORTH = 5.0  # of the primal residual, over the complementarity
RUNAWAY_CROSSING = 0.05  # `Newton.crossing` times that

RAY_LEAKAGE = 1e-4  # the dual residual's worth over the gain, below which y is tried as a ray
PROGRESS_PER_TRY = 10.0  # a try costs a few iterations, so the next waits for this much
CLEAN_LEAK = 5e-10  # of a ray whose largest entry is 1: users may test it without its terms
SPARE_TRIES = 3  # for a clean ray, once another has passed
SETTLED_CLEARANCE = 100.0  # of a ray, from which on the miss that it proves hardly grows
CLEAN_CLEARANCE = 1e8  # from which on noise is no reason for a ray to fail only after postsolve

log = logging.getLogger("ooclp")


class KeptRay:
    """The last candidate that passed as a ray. One that barely passes is worth a few more tries."""

    def __init__(self, task: Task, store: Store) -> None:
        self.ray = Doubles(store)  # of the scaled model
        self.is_clean = False
        self._task = task
        self.refused = Doubles(store)  # the last candidate, if it did not pass
        self._spare_tries = SPARE_TRIES

    @property
    def is_kept(self) -> bool:
        return self.ray.size > 0

    @property
    def is_final(self) -> bool:
        return self.is_clean or self._spare_tries < 0

    def try_out(self, candidate: Doubles, passes: Callable[[], bool]) -> None:
        """Run the check on a ray of the task's solution, which unscales it."""
        self.refused.assign(candidate)
        if passes():
            self.ray, self.refused = self.refused, self.ray
            self.is_clean = self._task.largest_leak <= CLEAN_LEAK
        self._spare_tries -= self.is_kept


class Judge:
    """Decides which of the method's points go to the final check, and what follows a refusal."""

    def __init__(self, task: Task, barrier: Barrier, store: Store) -> None:
        self._task = task
        self._barrier = barrier
        self._newton = barrier.newton
        self._accuracy = barrier.stepper.accuracy
        self._primal_ray, self._dual_ray = KeptRay(task, store), KeptRay(task, store)
        self.blames_presolve = False
        self._next_size = 0.0  # of x, at which it is next tried as a ray
        self._is_feasible = False  # within the tolerance, as the final check has found
        self._has_searched = False  # and found no dual ray

    def find_verdict(self) -> Verdict:
        """Iterate until the solution proves a verdict, or the method is stuck at its best point."""
        while not self._optimize():
            was_running = self._do_duals_run()
            is_in_doubt = was_running or not (self._is_feasible or self._has_searched)
            if not (is_in_doubt or self._primal_ray.is_kept):
                return self._give_up()
            search = FeasibilitySearch(self._barrier)
            self._seek_feasibility(search)
            if verdict := self._conclude():
                return verdict
            is_worth_going_on = was_running or not self._barrier.best.is_kept
            if self._primal_ray.is_kept or search.gain > 0.0 or not is_worth_going_on:
                return self._give_up()
            self._has_searched = True
            search.bring_back_costs()
        return Verdict.OPTIMAL

    def _give_up(self) -> Verdict:
        self._barrier.return_to_best()
        return Verdict.UNDECIDED

    def _optimize(self) -> bool:
        """Iterate with the costs, until there is an optimum, a sign of a ray, or a stall."""
        barrier = self._barrier
        for _ in barrier.points():
            if barrier.error <= barrier.tolerance and self._try_optimum():
                return True
            self._try_primal_ray()
            if self._do_duals_run() or self._primal_ray.is_final:
                break
        return False

    def _seek_feasibility(self, search: FeasibilitySearch) -> None:
        """Iterate without the costs, until there is a dual ray, a feasible point, or a stall."""
        log.info("looking for a feasible point, or a proof that there is none")
        if self._primal_ray.is_kept:
            self._barrier.start()  # the point has run too far to keep its digits
        next_error, next_clearance = self._barrier.tolerance, 0.0
        for _ in search.points():
            error = self._newton.errors().primal
            is_near_ray = self._newton.measures.dual_worth < RAY_LEAKAGE * search.gain
            if is_near_ray and search.clearance > next_clearance:
                if next_clearance:
                    search.settle()
                next_clearance = PROGRESS_PER_TRY * search.clearance
                self._try_dual_ray(is_late=search.clearance > CLEAN_CLEARANCE)
                if self._dual_ray.is_final or self.blames_presolve:
                    return
                is_settled = search.clearance > SETTLED_CLEARANCE and not self._dual_ray.is_kept
                if is_settled and self._task.miss > 0.0:
                    raise NearMiss(self._task.miss)
            elif error <= next_error and (search.gain <= 0.0 or self._primal_ray.is_kept):
                next_error = error / PROGRESS_PER_TRY
                if self._try_point():
                    return

    def _do_duals_run(self) -> bool:
        newton, measures = self._newton, self._newton.measures
        worth, complementarity = measures.primal_worth, measures.complementarity
        outweighs = worth > max(RUNAWAY_WORTH * complementarity, measures.dual_worth)
        is_crossed = newton.crossing() * worth > RUNAWAY_CROSSING * complementarity
        return outweighs and is_crossed and not self._has_searched

    # Tries. The errors of one that fails, in the model's own scale, steer the next steps.

    def _try_optimum(self) -> bool:
        task = self._task
        self._barrier.write_solution(task.solution)
        if task.is_proven(Verdict.OPTIMAL, is_interior=True):
            return True
        primal, dual, gap = (error / task.tolerances.answer for error in task.last_errors)
        self._is_feasible |= primal <= 1.0
        if primal >= max(dual, gap):
            self._accuracy.tighten_primal(primal)
        else:
            self._accuracy.tighten_dual()
        return False

    def _try_point(self) -> bool:
        self._barrier.write_solution(self._task.solution)
        excess = self._task.measure_primal_error() / self._task.tolerances.answer
        self._is_feasible |= excess <= 1.0
        self._accuracy.tighten_primal(excess)
        return excess <= 1.0

    def _try_dual_ray(self, is_late: bool) -> None:
        solution = self._task.solution
        self._barrier.write_solution(solution)
        solution.dual_ray.assign(solution.rows.dual)
        self._dual_ray.try_out(solution.dual_ray, self._proves_infeasible)
        self._accuracy.tighten_dual()
        is_refused = not (self._dual_ray.is_kept or self._task.miss)
        if is_refused and is_late and self._task.prepared.combines:
            self.blames_presolve = self._holds_after_presolve(self._dual_ray.refused)

    def _holds_after_presolve(self, ray: Doubles) -> bool:
        """Its dual reductions count on an optimum, and can make an unbounded model infeasible."""
        task = self._task
        with task.workspace.store() as scratch:
            return RayProof(task.model, scratch).proves_infeasible(ray, task.tolerances.answer)

    def _try_primal_ray(self) -> None:
        """Check the point as a ray, if it has run far enough since the last try."""
        measures = self._newton.measures
        is_crossed = self._newton.crossing() >= UNBOUNDED_CROSSING
        is_running = is_crossed and measures.dual_worth > measures.primal_worth
        if is_running and measures.largest_x >= self._next_size:
            self._next_size = PROGRESS_PER_TRY * measures.largest_x
            solution = self._task.solution
            self._barrier.write_solution(solution)
            solution.primal_ray.assign(solution.columns.value)
            self._primal_ray.try_out(solution.primal_ray, self._task.has_primal_ray)

    def _proves_infeasible(self) -> bool:
        return self._task.is_proven(Verdict.INFEASIBLE, is_interior=True)

    def _conclude(self) -> Verdict:
        """Check the present point together with the ray that is kept, if there is one."""
        solution = self._task.solution
        if self._dual_ray.is_clean:  # so it was the last to be checked
            return Verdict.INFEASIBLE
        if self._dual_ray.is_kept:
            verdict, kept, ray = Verdict.INFEASIBLE, self._dual_ray, solution.dual_ray
        elif self._primal_ray.is_kept and self._is_feasible:
            verdict, kept, ray = Verdict.UNBOUNDED, self._primal_ray, solution.primal_ray
        else:
            return Verdict.UNDECIDED
        self._barrier.write_solution(solution)
        ray.assign(kept.ray)
        return verdict if self._task.is_proven(verdict, is_interior=True) else Verdict.UNDECIDED
