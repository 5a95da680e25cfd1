"""The present point, what is measured of it, and the step that moves it.

Where the optimal x or y are unbounded, the iterates would follow them until no digit is left. A
*pull* holds x back: a tiny cost on every slack, which fades with μ. A primal residual that stays in
step with μ holds y back.

A residual's *worth* is Σ |residual · its multiplier|, which is what it can hide of the gap. Unlike
its largest entry, that does not depend on the scales, so the method's rules go by it.
"""

import math
from typing import NamedTuple

from ooclp.barrier.advancing import Measures
from ooclp.barrier.direction import Tally
from ooclp.barrier.part import Part
from ooclp.barrier.rounds import Parts, Round, Totals
from ooclp.barrier.vectors import largest

LEAST_REACH = 1e3  # times the mean x, so that the pull is worth next to nothing


class Move(NamedTuple):
    """The step of one side: the slacks, or their duals."""

    length: float
    floor: float = 0.0  # the share of itself that each of them keeps at least


class PointErrors(NamedTuple):
    """A point's relative primal residual, dual residual and duality gap, in the scaled model."""

    primal: float
    dual: float
    gap: float

    @property
    def worst(self) -> float:
        return max(self) if all(map(math.isfinite, self)) else math.inf


class Newton:
    """The present point's residuals and objectives, and what is known of the direction from it."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._form = form = parts.form
        self._bounded_columns = parts.size.bounds - form.width.size
        self.bounds = parts.size.bounds
        self.rhs_size = 1 + largest(form.rhs)
        self.cost_size = 1 + largest(form.cost)
        self.cost_weight = 1.0  # 0 in a search for feasibility
        self.slack_cost = 0.0  # in such a search, a cost on every slack in place of the pull
        self.freedom = 1.0  # a further factor on the θ of free columns
        self.reach = self.rhs_size  # where an x comes to rest if nothing else holds it
        self.kept_residual = 0.0  # the primal residual that the predictor leaves
        self.regularization = 0.0  # a proximal term that does not fade: θ stays below its inverse
        self.measures = Measures()
        self.tally = Tally()

    @property
    def complementarity(self) -> float:
        return self.measures.complementarity

    @property
    def primal_objective(self) -> float:
        return self.cost_weight * self._form.offset + self.measures.primal_objective

    @property
    def dual_objective(self) -> float:
        return self.cost_weight * self._form.offset + self.measures.dual_objective

    @property
    def primal_residual(self) -> float:
        return max(self.measures.residuals.residual, self.measures.box_residual)

    @property
    def dual_residual(self) -> float:
        return max(self.measures.dual_residual, self.measures.residuals.price_error)

    def errors(self) -> PointErrors:
        """Return the errors. The objectives may stay ten times as far apart, as the answer may."""
        gap = max(0.1 * abs(self.primal_objective - self.dual_objective), self.complementarity)
        return PointErrors(
            self.primal_residual / self.rhs_size,
            self.dual_residual / self.cost_size,
            gap / self.objective_size(),
        )

    def crossing(self) -> float:
        """Return how far the dual objective is above the primal one, in sizes of the smaller.

        Only residuals can bring that about. If it grows and grows, one side follows a ray.
        """
        primal, dual = self.measures.primal_objective, self.measures.dual_objective
        return (dual - primal) / (1.0 + min(abs(primal), abs(dual)))

    def residual_share(self) -> float:
        """Return the share of the primal residual that the next direction is to remove."""
        worst = self.primal_residual
        return max(1.0 - self.kept_residual / worst, 0.0) if worst > 0.0 else 1.0

    def residual_for(self, worth: float) -> float:
        """Return the primal residual that, if every row had it, would be worth so much.

        Where the duals are all but zero, a typical slack counts as worth the whole objective.
        """
        return worth / max(self.measures.sum_of_y, self.objective_size() / self._typical_slack())

    def objective_size(self) -> float:
        """Return what the gap is relative to. The model's constant may hide or cancel the rest."""
        if not self.cost_weight:
            return max(self.complementarity, abs(self.dual_objective), 1e-300)
        own = self.primal_objective - self._form.model.offset
        return 1.0 + min(abs(self.primal_objective), abs(own))

    def complementarity_after(self, primal: float, dual: float) -> float:
        tally = self.tally
        first_order = primal * tally.slack_change + dual * tally.dual_change
        return self.complementarity + first_order + primal * dual * tally.both_change

    def largest_x(self) -> float:
        return self._parts.run(_find_largest_x).maxima[0]

    def survey(self) -> None:
        """Drop the direction, and find the sums that `advance` needs of a point set by others."""
        self.tally = Tally()
        self._parts.run(_drop_direction)
        self.measures.complementarity, self.measures.slacks = self._parts.run(_survey).sums

    def advance(self, primal: Move, dual: Move) -> None:
        """Step along the direction, measure the point, set Θ, and start the direction anew."""
        complementarity = self.complementarity_after(primal.length, dual.length)
        mean = max(complementarity / self.bounds, 1e-30) if self.bounds else 1.0
        typical_slack = self._typical_slack()
        weighting = (mean / self.freedom, typical_slack, self.regularization)
        pull = mean / max(self.reach, LEAST_REACH * typical_slack)
        costs = (1.0, pull) if self.cost_weight else (0.0, self.slack_cost)
        self.measures = self._parts.run(_advance, primal, dual, costs, weighting)
        if not self.cost_weight:
            self.measures.primal_objective = self.slack_cost * self.measures.slacks

    def _typical_slack(self) -> float:
        return (1.0 + self.measures.slacks) / (1 + self._bounded_columns)


def _find_largest_x(part: Part) -> Round[Totals]:
    return Round(lambda: Totals(maxima=[largest(part.point.x)]))


def _drop_direction(part: Part) -> Round[Totals]:
    for array in (*part.direction.arrays(), part.direction.residual):
        array.wipe()
    return Round(Totals, known=[part.point.y])


def _survey(part: Part) -> Round[Totals]:
    """A node's y becomes its long column's price."""
    constraints, point, prices = part.form.constraints, part.point, part.direction.residual
    constraints.gather(point.y, prices)

    def sums() -> Totals:
        constraints.copy_nodes(prices, point.y)
        return Totals([point.products(), point.slacks(part.form)])

    return Round(sums, sums=[prices])


def _advance(
    part: Part,
    primal: Move,
    dual: Move,
    costs: tuple[float, float],
    weighting: tuple[float, float, float],
) -> Round[Measures]:
    step, direction = part.step, part.direction
    step.primal, step.primal_floor = primal
    step.dual, step.dual_floor = dual
    step.cost_weight, step.pull = costs
    step.long_x = part.order.delta_y
    part.weighting.mean, part.weighting.typical_slack, part.weighting.regularization = weighting
    part.set_aside()
    for overwritten in (step.long_x, part.equations.system.weight):
        if overwritten.is_paged:
            overwritten.wipe()
    part.point.write_long_x(part.form, primal.length, direction, primal.floor, step.long_x)
    direction.residual.wipe()
    for thread in part.advancing:
        thread.measures = Measures()

    def measures() -> Measures:
        direction.y.wipe()
        total = Measures()
        for thread in part.advancing:
            total.add(thread.measures)
        return total

    known = [part.point.y, direction.y, step.long_x]
    visits = [thread.advance for thread in part.advancing]
    return Round(measures, known, [direction.residual], forward=visits)
