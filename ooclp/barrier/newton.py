"""The present point, what is measured of it, and the step that moves it.

Where the optimal x or y are unbounded, the iterates would follow them until no digit is left. A
weak proximal term on every column holds x back, and a primal residual that stays in step with μ
holds y back.
"""

from typing import NamedTuple

from ooclp.barrier.advancing import Measures
from ooclp.barrier.direction import Tally
from ooclp.barrier.part import Part
from ooclp.barrier.rounds import Parts, Round, Totals
from ooclp.barrier.vectors import largest


class Move(NamedTuple):
    """The step of one side: the slacks, or their duals."""

    length: float
    floor: float = 0.0  # the share of itself that each of them keeps at least


class Newton:
    """The present point's residuals and objectives, and what is known of the direction from it."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._form = form = parts.form
        self._bounded_columns = parts.size.bounds - form.width.size
        self.bounds = parts.size.bounds
        self.rhs_size = 1 + largest(form.rhs)
        self.cost_size = 1 + largest(form.cost)
        self.reach = self.rhs_size  # an x beyond which θ stops growing
        self.least_residual = 0.0  # the primal residual that the predictor leaves
        self.regularization = 0.0  # a proximal term that does not fade: θ stays below its inverse
        self.measures = Measures()
        self.tally = Tally()

    @property
    def products(self) -> float:
        return self.measures.products

    @property
    def primal_objective(self) -> float:
        return self._form.offset + self.measures.primal_objective

    @property
    def dual_objective(self) -> float:
        return self._form.offset + self.measures.dual_objective

    @property
    def primal_residual(self) -> float:
        return max(self.measures.residuals.residual, self.measures.box_residual)

    @property
    def dual_residual(self) -> float:
        return max(self.measures.dual_residual, self.measures.residuals.price_error)

    def errors(self) -> list[float]:
        """The relative primal residual, dual residual and duality gap."""
        gap = max(abs(self.primal_objective - self.dual_objective), self.products)
        return [
            self.primal_residual / self.rhs_size,
            self.dual_residual / self.cost_size,
            gap / self.objective_size(),
        ]

    def residual_share(self) -> float:
        """The share of the rows' residuals that the next direction is to remove."""
        worst = self.measures.residuals.residual
        return max(1.0 - self.least_residual / worst, 0.0) if worst > 0.0 else 1.0

    def residual_per_gap(self) -> float:
        """The primal residual that, in every row, could move the objective by its whole size."""
        return self.objective_size() / (1.0 + self.measures.sum_of_y)

    def objective_size(self) -> float:
        """With or without the model's constant, which may hide the rest or cancel it."""
        own = self.primal_objective - self._form.model.offset
        return 1.0 + min(abs(self.primal_objective), abs(own))

    def products_after(self, primal: float, dual: float) -> float:
        tally = self.tally
        first_order = primal * tally.slack_change + dual * tally.dual_change
        return self.products + first_order + primal * dual * tally.both_change

    def largest_x(self) -> float:
        return self._parts.run(_find_largest_x).maxima[0]

    def survey(self) -> None:
        """Drop the direction, and find the sums that `advance` needs of a point set by others."""
        self.tally = Tally()
        self._parts.run(_drop_direction)
        self.measures.products, self.measures.slacks = self._parts.run(_survey).sums

    def advance(self, primal: Move, dual: Move) -> None:
        """Step along the direction, measure the point, set Θ, and start the direction anew."""
        products = self.products_after(primal.length, dual.length)
        mean = max(products / max(self.bounds, 1), 1e-30)
        typical_slack = (1.0 + self.measures.slacks) / (1 + self._bounded_columns)
        damping = mean / (self.reach * self.reach) + self.regularization
        self.measures = self._parts.run(_advance, primal, dual, (mean, typical_slack, damping))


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
    part: Part, primal: Move, dual: Move, weighting: tuple[float, float, float]
) -> Round[Measures]:
    step, direction = part.step, part.direction
    step.primal, step.primal_floor = primal
    step.dual, step.dual_floor = dual
    step.long_x = part.order.delta_y
    part.weighting.mean, part.weighting.typical_slack, part.weighting.damping = weighting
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
