"""The barrier method's loop: it measures each point, offers it, and recovers from a stall."""

import logging
import math
from collections.abc import Iterator

from ooclp.barrier.centring import recentre
from ooclp.barrier.newton import Newton
from ooclp.barrier.recovery import BestPoint, CrampWatch, StallWatch
from ooclp.barrier.rounds import Parts
from ooclp.barrier.start import start
from ooclp.barrier.step import Stepper
from ooclp.control.monitor import Monitor
from ooclp.model.solution import Solution
from ooclp_storage.cache import PageCache

POLISHED = 1e-11  # an error at which polishing stops
MOST_POLISHES = 4  # iterations
MOST_ITERATIONS = 500
MOST_RECOVERIES = 4
REACH = 1e3  # times the largest x of the start; see `Newton.reach`
RECENTRING = 3.0  # the factor of `Barrier.recentre` after a stall
WIDENING = 100.0  # of the complementarity of a point that is cramped
KEPT_RESIDUAL = 1e-10  # times the relative gap; from 1e-8 up, degenerate random models stall
HEADING = "iteration  primal objective    dual objective   primal     dual      gap"

log = logging.getLogger("ooclp")


class Barrier:
    """Iterates the primal-dual barrier method. Its caller decides which point is an answer."""

    def __init__(
        self, parts: Parts, tolerance: float, cost_weight: float, monitor: Monitor, cache: PageCache
    ) -> None:
        """The log divides the objectives by `cost_weight`."""
        self.parts = parts
        self.form = parts.form
        self.tolerance = tolerance
        self.iterations = 0
        self.error = math.inf  # the greatest of the relative residuals and the gap
        self.newton = Newton(parts)
        self.stepper = Stepper(parts, self.newton, tolerance, cache)
        self.best = BestPoint(parts)
        self._stalls = StallWatch()
        self._cramps = CrampWatch()
        self._cost_weight = cost_weight
        self._monitor = monitor
        self._cache = cache

    def start(self) -> None:
        self._monitor.progress_label = "barrier, starting point"
        start(self.parts)

    def recentre(self, factor: float = RECENTRING) -> None:
        """Raise the smaller products, to this factor times the mean that the errors stand for."""
        self.restart()
        newton = self.newton
        worth = newton.measures.primal_worth + newton.measures.dual_worth
        total = max(newton.complementarity, worth, min(self.error, 1.0) * newton.objective_size())
        self._raise_products(factor * total)

    def points(self) -> Iterator[None]:
        """Iterate from the point, and yield at each new one.

        If that ends, the method is stuck, and the point is about the best that it has seen.
        """
        self.newton.cost_weight = 1.0
        self.newton.reach = REACH * (self.newton.rhs_size + self.newton.largest_x())
        log.info(HEADING)
        for recoveries_left in range(MOST_RECOVERIES, -1, -1):
            yield from self._iterate()
            self.return_to_best()
            may_go_on = recoveries_left and self.iterations < MOST_ITERATIONS
            if not (may_go_on and self.best.is_useful):
                return
            log.info("no progress: recentring the best point, whose error is %.0e", self.error)
            self.stepper.may_overstep = False
            self.stepper.accuracy.regularize(10.0)
            self.recentre()

    def polish(self) -> None:
        """Go on a little, which shows crossover far more surely which variables are at a bound."""
        for _ in range(MOST_POLISHES):
            self.best.keep_if_better()
            if not POLISHED < self.error < math.inf:
                break
            self.step()
        self.return_to_best()

    def write_solution(self, solution: Solution, best: bool = False) -> None:
        """Write the present point, or the best that there is. The method stays where it is."""
        point = self.parts.gather(best and self.best.is_better)
        self.form.restore(point.x, point.y, solution)
        solution.primal_ray.resize(0)
        solution.dual_ray.resize(0)

    def return_to_best(self) -> None:
        if self.best.is_better:
            with self._cache.uninterrupted():
                self.best.take()
            self.newton.cost_weight = 1.0
            self.restart()

    def step(self) -> None:
        """Do one iteration, log its point, and give that more room if it needs it."""
        self._monitor.progress_label = "barrier"
        self._monitor.heartbeat()
        self._monitor.count_iteration(0)
        self.parts.before_step()
        self.iterations += 1
        self.stepper.step(self.error)
        self._measure()
        self._log()
        newton = self.newton
        if self._cramps.is_cramped(newton, min(self.stepper.taken)):
            log.info("the steps are short: moving away from the bounds")
            self._raise_products(WIDENING * max(newton.complementarity, newton.measures.dual_worth))
            self._stalls = StallWatch()

    def restart(self) -> None:
        """Measure a point that was set or changed from outside."""
        self.stepper.restart()
        self._measure()

    def _iterate(self) -> Iterator[None]:
        self.restart()
        self._log()
        self._stalls, has_moved = StallWatch(), True
        while self.error < math.inf:
            if has_moved:
                yield
            self.best.keep_if_better(is_thrifty=True)
            is_stalled = self._stalls.is_stalled(self.newton, has_moved)
            if is_stalled or self.iterations == MOST_ITERATIONS:
                return
            self.step()
            has_moved = any(self.stepper.taken)

    def _raise_products(self, total: float) -> None:
        """Raise each product of a slack and its dual to the mean of this complementarity."""
        with self._cache.uninterrupted():
            recentre(self.parts, total / max(self.newton.bounds, 1))
        self.restart()

    def _measure(self) -> None:
        newton = self.newton
        errors = newton.errors()
        self.error = errors.worst
        self.best.judge(errors if newton.cost_weight else None)
        harmless = newton.residual_for(0.01 * newton.objective_size())
        newton.kept_residual = min(errors.gap, 0.1) * min(KEPT_RESIDUAL * newton.rhs_size, harmless)

    def _log(self) -> None:
        newton = self.newton
        objectives = (newton.primal_objective, newton.dual_objective)
        unscaled = (objective / self._cost_weight for objective in objectives)
        line = "%9d %17.9e %17.9e %8.1e %8.1e %8.1e"
        log.info(line, self.iterations, *unscaled, *newton.errors())
