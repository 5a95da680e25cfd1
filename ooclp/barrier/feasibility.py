"""Go on from a point without the costs, to a feasible point or a dual ray.

With r for the primal residual, the point is feasible for the right-hand side rhs − r. The steps
shrink r along a line, on which the feasible set gets thinner, and the duals point ever more across
it. If r · y exceeds the complementarity, then rhs · y > 0: the set ends before r does, and y is a
ray as soon as it has no dual residual. A step that asked for all of r would then jam against that
end, so it asks only for the share that the duals have not ruled out.

The complementarity falls slowly meanwhile, so that the dual residual is gone long before it. That
leaves a margin in each column of the ray, which rounding cannot turn into a leak.

With no cost at all, x would drift until a feasible point had no digits left in its small rows. So
while no ray is in sight, the search minimizes the sum of the slacks.
"""

import math
from collections.abc import Iterator

from ooclp.barrier.method import MOST_ITERATIONS, Barrier
from ooclp.barrier.part import Part
from ooclp.barrier.recovery import PATIENCE
from ooclp.barrier.rounds import Round, Totals
from ooclp.barrier.vectors import combine

CENTRING = 0.3  # the least share of the complementarity that a whole step leaves
SETTLING_STEPS = 2
GREATEST_CLEARANCE = 1e20  # beyond it, what is left of the complementarity is rounding
COST_SHARE = 0.1  # of the complementarity: the worth of the costs when they come back


class FeasibilitySearch:
    """Iterates the barrier method without costs. Its caller decides which point is an answer."""

    def __init__(self, barrier: Barrier) -> None:
        self._barrier = barrier
        self._newton = barrier.newton

    @property
    def gain(self) -> float:
        """What the duals prove as a ray, if it is positive."""
        return self._newton.dual_objective - self._newton.primal_objective

    @property
    def clearance(self) -> float:
        """The gain over the complementarity. It is −1 at a feasible point."""
        return self.gain / max(self._newton.complementarity, 1e-300)

    def points(self) -> Iterator[None]:
        """Yield at each new point, for as long as r keeps halving or the clearance doubling."""
        barrier, newton = self._barrier, self._newton
        newton.cost_weight = newton.slack_cost = 0.0
        barrier.restart()
        least_residual, most_clearance, waited = math.inf, 1.0, 0
        while waited < PATIENCE and barrier.iterations < MOST_ITERATIONS:
            self._price_slacks()
            self._step(CENTRING)
            if barrier.error == math.inf:
                return
            yield
            if self.clearance > GREATEST_CLEARANCE:
                return
            waited += 1
            if newton.primal_residual < 0.5 * least_residual:
                least_residual, waited = newton.primal_residual, 0
            if self.clearance > 2.0 * most_clearance:
                most_clearance, waited = self.clearance, 0

    def settle(self) -> None:
        """Centre the point where it is. As x comes to rest, the proximal terms leave y alone."""
        for _ in range(SETTLING_STEPS):
            self._step(1.0)

    def bring_back_costs(self) -> None:
        """Scale the duals, so that the point is about as well centred with the costs as without."""
        barrier, newton = self._barrier, self._newton
        newton.cost_weight = 1.0
        barrier.restart()
        factor = newton.measures.dual_worth / max(COST_SHARE * newton.complementarity, 1e-300)
        barrier.parts.run(_scale_duals, max(factor, 1.0))
        newton.regularization = 0.0

    def _step(self, centring: float) -> None:
        newton = self._newton
        share = min((1.0 - centring) / max(1.0 + self.clearance, 1e-300), 1.0)
        newton.kept_residual = (1.0 - share) * newton.primal_residual
        self._barrier.stepper.search_centring = centring
        self._barrier.step()

    def _price_slacks(self) -> None:
        """Put a cost on the slacks while a feasible point is in sight, and none while a ray is."""
        newton = self._newton
        if self.clearance > 1.0:
            newton.slack_cost = 0.0
        elif self.clearance < -0.5 and not newton.slack_cost:
            newton.slack_cost = newton.complementarity / (1.0 + newton.measures.slacks)


def _scale_duals(part: Part, factor: float) -> Round[Totals]:
    for dual in (part.point.y, part.point.z, part.point.w):
        combine(dual, factor, 0.0, dual)
    return Round(Totals)
