"""The present point, what is measured of it, and the step that moves it.

Where the optimal x or y are unbounded, the iterates would follow them until no digit is left. A
weak proximal term on every column holds x back, and a primal residual that stays in step with μ
holds y back.
"""

from typing import NamedTuple

from ooclp.barrier.advancing import AdvanceOrder, Advancing, Measures
from ooclp.barrier.direction import Direction, Tally
from ooclp.barrier.form import StandardForm
from ooclp.barrier.iterate import SegmentIterate
from ooclp.barrier.point import Point
from ooclp.barrier.vectors import largest
from ooclp.barrier.weights import Weighting
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store


class Move(NamedTuple):
    """The step of one side: the slacks, or their duals."""

    length: float
    floor: float = 0.0  # the share of itself that each of them keeps at least


class Newton:
    """The present point with its residuals and objectives, and the direction from it."""

    def __init__(self, form: StandardForm, equations: NormalEquations, store: Store) -> None:
        self._form = form
        self._equations = equations
        self.point = Point(form, store)
        self._set_aside()
        self.direction = Direction(form, equations.system.segments.vector_size, store)
        self._weighting = Weighting()
        self.iterates = [
            SegmentIterate(
                visitor.segment, form, self.point, self.direction, self._weighting, equations.room
            )
            for visitor in equations.visitors
        ]
        self._order = AdvanceOrder()
        self._threads = [
            Advancing(self._order, form, visitor, iterate, equations.room)
            for visitor, iterate in zip(equations.visitors, self.iterates, strict=True)
        ]
        self.bounds = form.bounded_columns + form.width.size
        self.rhs_size = 1 + largest(form.rhs)
        self.cost_size = 1 + largest(form.cost)
        self.reach = self.rhs_size  # an x beyond which θ stops growing
        self.least_residual = 0.0  # the primal residual that the predictor leaves
        self.regularization = 0.0  # a proximal term that does not fade: θ stays below its inverse
        self.measures = Measures()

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
        tally = self.direction.tally
        first_order = primal * tally.slack_change + dual * tally.dual_change
        return self.products + first_order + primal * dual * tally.both_change

    def survey(self) -> None:
        """Drop the direction, and find the sums that `advance` needs of a point set by others."""
        for array in self.direction.arrays():
            array.wipe()
        self.direction.tally = Tally()
        self._form.constraints.gather(self.point.y, self.point.y)
        self.measures.products = self.point.products()
        self.measures.slacks = self.point.slacks(self._form)

    def advance(self, primal: Move, dual: Move, scratch: Doubles) -> None:
        """Step along the direction, measure the point, set Θ, and start the direction anew."""
        order, direction, weighting = self._order, self.direction, self._weighting
        order.primal, order.primal_floor = primal
        order.dual, order.dual_floor = dual
        order.long_x = scratch
        products = self.products_after(primal.length, dual.length)
        weighting.mean = max(products / max(self.bounds, 1), 1e-30)
        weighting.typical_slack = (1.0 + self.measures.slacks) / (1 + self._form.bounded_columns)
        weighting.damping = weighting.mean / (self.reach * self.reach) + self.regularization
        self._set_aside()
        for overwritten in (scratch, self._equations.system.weight):
            if overwritten.is_paged:
                overwritten.wipe()
        self.point.write_long_x(self._form, primal.length, direction, primal.floor, scratch)
        direction.residual.wipe()
        for thread in self._threads:
            thread.measures = Measures()
        self._equations.forward([thread.advance for thread in self._threads], [direction.residual])
        direction.y.wipe()
        self.measures = Measures()
        for thread in self._threads:
            self.measures.add(thread.measures)

    def _set_aside(self) -> None:
        """What only `advance` uses. The factor may have become paged since the last time."""
        form, system = self._form, self._equations.system
        system.set_aside(form.cost, form.width, form.rhs, self.point.y, system.weight)
