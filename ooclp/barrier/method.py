"""The barrier method's loop: its errors, its claims, its best point, and recovery from a stall."""

import logging
import math
from collections.abc import Iterator

from ooclp.barrier.centring import recentre
from ooclp.barrier.newton import Newton
from ooclp.barrier.part import Part
from ooclp.barrier.point import Point
from ooclp.barrier.rounds import Parts, Round, Totals
from ooclp.barrier.start import start
from ooclp.barrier.step import Stepper
from ooclp.control.monitor import Monitor
from ooclp.model.solution import Solution, Verdict
from ooclp_storage.cache import PageCache

POLISHED = 1e-11  # an error at which polishing stops
MOST_POLISHES = 4  # iterations
MOST_ITERATIONS = 500
PATIENCE = 30  # iterations in which no error has fallen ...
FALL = 2 / 3  # ... to this share
MOST_IDLE = 5  # iterations in a row whose direction could not be taken
MOST_CLAIMS = 8
MOST_RECOVERIES = 2
PROGRESS = 0.5  # an error below which a point is worth going on from
BETTER = 0.5  # of the best point's error, for another to be kept in its place ...
FAR_BETTER = 0.05  # ... and for a paged one, whose copy adds 8% to an iteration's traffic
DIVERGED = 1e6  # a residual of this times the least error; the gap may grow along a ray
NEARLY_FEASIBLE = 1e-6
RECENTRED_GAP = 1e-6  # the least relative gap after recentring
# See `_widen_if_cramped`. As multiples of the products, the objectives are further apart than ...
FAR_APART = 10.0  # ... this ...
CRAMPED = 1.5  # ... or than this ...
SHORT_STEP = 0.2  # ... with a step shorter than this ...
CRAMPED_ITERATIONS = 3  # ... so many times in a row ...
LATE = 1e-6  # ... while the error is above this
WIDENING = 300.0  # times the distance between the objectives: the products after a widening
MOST_WIDENINGS = 3
EARLY = 1e-4  # an error above which one is worth the iterations that it undoes
SLIGHT_WIDENING = 4.0  # in its place, if less than ...
INHERITED = 0.3  # ... this share of the residual is left from the start
REACH = 1e4  # times the largest x of the start
LEAST_RESIDUAL = 1e-10  # times the relative gap; from 1e-8 up, degenerate random models stall
RAY_LENGTH = 1e10  # dual objective over what is not a ray in y, for a claim of infeasibility
HEADING = "iteration  primal objective    dual objective   primal     dual      gap"

log = logging.getLogger("ooclp")


class Barrier:
    """Iterates the primal-dual barrier method, and judges its progress."""

    def __init__(
        self, parts: Parts, tolerance: float, cost_weight: float, monitor: Monitor, cache: PageCache
    ) -> None:
        """The log divides the objectives by `cost_weight`."""
        self.parts = parts
        self.form = parts.form
        self._cost_weight = cost_weight
        self.monitor = monitor
        self._cache = cache
        self._tolerance = tolerance
        self.iterations = 0
        self.error = math.inf  # the greatest of the relative residuals and the gap
        self.newton = Newton(parts)
        self.stepper = Stepper(parts, self.newton, cache)
        self._cramped_for = self._widenings = 0
        self._inherited = [0.0, 0.0]  # what the steps have left of the first two residuals
        self._merit = math.inf  # the error; but a feasible point is progress, whatever its gap
        self.forget_best()

    @property
    def has_progressed(self) -> bool:
        return self._merit <= PROGRESS

    def forget_best(self) -> None:
        self._has_best = False
        self._best_merit = 2 * PROGRESS

    def start(self) -> None:
        self.monitor.progress_label = "barrier, starting point"
        start(self.parts)

    def recentre(self) -> None:
        """So that the gap is as large as the residuals, which the steps can then remove with it."""
        self.stepper.restart()
        share = max(min(max(self._measure()), 1.0), RECENTRED_GAP)
        self._raise_products(share * self.newton.objective_size())

    def claims(self) -> Iterator[Verdict]:
        """Iterate from the point. Yields whenever it seems to prove a verdict.

        If that ends, the method is stuck, and the point is about the best that it has seen.
        """
        self.newton.reach = REACH * (self.newton.rhs_size + self.newton.largest_x())
        self.monitor.progress_label = "barrier"
        log.info(HEADING)
        for recoveries_left in range(MOST_RECOVERIES, -1, -1):
            yield from self._iterate()
            self._return_to_best()
            if not (recoveries_left and self.has_progressed and self.iterations < MOST_ITERATIONS):
                return
            log.info("no progress: recentring the best point, whose error is %.0e", self.error)
            self.stepper.regularize(10.0)
            self.recentre()

    def polish(self) -> None:
        """A few more iterations show crossover far more surely which variables are at a bound."""
        for _ in range(MOST_POLISHES):
            self._keep_if_best()
            if not POLISHED < self.error < math.inf:
                break
            self._step()
            self._log(self._measure())
        self._return_to_best()

    def write_solution(self, verdict: Verdict, solution: Solution) -> None:
        point = self.parts.gather()
        self.form.restore(point.x, point.y, solution)
        solution.primal_ray.resize(0)
        solution.dual_ray.resize(0)
        if verdict == Verdict.INFEASIBLE:
            solution.dual_ray.assign(solution.rows.dual)

    def write_best(self, solution: Solution) -> None:
        """The better of the present point and the one kept. The method stays where it is."""
        point = self.parts.gather(best=self._has_best and self._best_merit < self._merit)
        self.form.restore(point.x, point.y, solution)

    def _iterate(self) -> Iterator[Verdict]:
        self.stepper.restart()
        self._inherited = self.newton.errors()[:2]
        least = [math.inf] * 3
        waited = 0
        idle = 0
        claims = 0
        floor = self._tolerance / 10  # to fall further is no progress
        while True:
            errors = self._measure()
            if not all(map(math.isfinite, errors)):
                return
            self._log(errors)
            verdict = self._verdict()
            if verdict != Verdict.UNDECIDED and not idle:
                claims += 1
                yield verdict
                self.monitor.progress_label = "barrier"
            self._keep_if_best(FAR_BETTER if self._has_best and self.parts.pages_point else BETTER)
            waited += 1
            for k, error in enumerate(errors):
                if floor < error < FALL * least[k]:
                    least[k] = error
                    waited = 0
            if self._has_best and max(errors[:2]) > DIVERGED * max(self._best_merit, RECENTRED_GAP):
                return
            stuck = waited > PATIENCE or idle == MOST_IDLE or claims == MOST_CLAIMS
            if stuck or self.iterations == MOST_ITERATIONS:
                return
            self._step()
            idle = 0 if any(self.stepper.taken) else idle + 1
            self._widen_if_cramped()

    def _step(self) -> None:
        self.monitor.heartbeat()
        self.monitor.count_iteration(0)
        self.parts.before_step()
        self.iterations += 1
        self.stepper.step(self.error)
        self._inherited = [self._inherited[k] * (1.0 - self.stepper.taken[k]) for k in range(2)]

    def _widen_if_cramped(self) -> None:
        """From a start that is small beside the optimum, μ falls long before the residuals do.

        They then part the objectives by far more than the products, and the steps stay short.
        Overstepping can bring that about too, and then a slight move will do.
        """
        newton = self.newton
        apart = abs(newton.primal_objective - newton.dual_objective)
        is_cramped = apart > CRAMPED * newton.products and min(self.stepper.taken) < SHORT_STEP
        is_cramped = is_cramped or apart > FAR_APART * newton.products
        self._cramped_for = self._cramped_for + 1 if is_cramped and self.error > LATE else 0
        if self._cramped_for < CRAMPED_ITERATIONS:
            return
        self._cramped_for = 0
        if max(self._inherited) < INHERITED * max(newton.errors()[:2]):
            self._raise_products(SLIGHT_WIDENING * apart)
        elif self.error > EARLY and self._widenings < MOST_WIDENINGS:
            log.info("the steps are short: moving away from the bounds")
            self._widenings += 1
            self._raise_products(WIDENING * apart)

    def _raise_products(self, total: float) -> None:
        with self._cache.uninterrupted():
            recentre(self.parts, total / max(self.newton.bounds, 1))
        self.stepper.restart()

    def _measure(self) -> list[float]:
        newton = self.newton
        errors = newton.errors()
        self.error = max(errors) if all(map(math.isfinite, errors)) else math.inf
        is_feasible = max(errors[:2]) <= NEARLY_FEASIBLE and self.error < math.inf
        self._merit = min(self.error, PROGRESS) if is_feasible else self.error
        harmless = min(LEAST_RESIDUAL * newton.rhs_size, 0.01 * newton.residual_per_gap())
        newton.least_residual = min(errors[2], 0.1) * harmless
        return errors

    def _log(self, errors: list[float]) -> None:
        objectives = (self.newton.primal_objective, self.newton.dual_objective)
        unscaled = (objective / self._cost_weight for objective in objectives)
        log.info("%9d %17.9e %17.9e %8.1e %8.1e %8.1e", self.iterations, *unscaled, *errors)

    def _verdict(self) -> Verdict:
        newton = self.newton
        if self.error <= self._tolerance:
            return Verdict.OPTIMAL
        not_ray = newton.cost_size + newton.dual_residual
        diverges = newton.dual_objective - self.form.offset > RAY_LENGTH * not_ray * newton.rhs_size
        return Verdict.INFEASIBLE if diverges else Verdict.UNDECIDED

    def _keep_if_best(self, fall: float = BETTER) -> None:
        """Only when the error has fallen to this share, which bounds the copies."""
        if self._merit <= fall * self._best_merit:
            self.parts.run(_keep_point)
            self._has_best, self._best_merit = True, self._merit

    def _return_to_best(self) -> None:
        if self._has_best and self._best_merit < self._merit:
            with self._cache.uninterrupted():
                self.parts.run(_take_best)
            self.stepper.restart()
            self._measure()


def _keep_point(part: Part) -> Round[Totals]:
    part.best = part.best or _spare_point(part)
    part.best.copy(part.point)
    return Round(Totals)


def _take_best(part: Part) -> Round[Totals]:
    assert part.best is not None
    part.point.copy(part.best)
    return Round(Totals)


def _spare_point(part: Part) -> Point:
    """It takes no room that the iterate could use."""
    with part.store.cache.sparing():
        spare = Point(part.form, part.store)
    if part.point.x.is_paged:
        for array in spare.arrays():
            array.page_out()
            array.set_aside()
    return spare
