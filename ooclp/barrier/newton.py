"""The pass that takes a step, measures the new point, and sets up the next direction.

A free column has no bound to give it a θ. It gets that of a column as far from its bound as a
typical one, or as it is from zero, which acts as a proximal term that fades with μ.

Where the optimal x or y are unbounded, the iterates would follow them until no digit is left. A
far weaker proximal term on every column holds x back, and a primal residual that stays in step with
μ holds y back.
"""

from math import fabs
from typing import Final

from ooclp.barrier.chunk import ChunkPoint, ColumnChunk
from ooclp.barrier.direction import Direction
from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp.barrier.vectors import combine, inner, largest, total_size
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel, releasing_gil
from ooclp_storage.store import Store

FREEDOM: Final = 100.0  # a free column's θ, over that of a bounded one like it


@compiled
class Newton:
    """The present point with its residuals and objectives, and the pass that moves it."""

    point: Point
    bounds: int
    products: float  # of slack and dual, summed over the bounds
    primal_objective: float
    dual_objective: float
    primal_residual: float  # the largest of each
    dual_residual: float
    largest_x: float
    reach: float  # an x beyond which θ stops growing
    least_residual: float  # the primal residual that the predictor leaves
    regularization: float  # a proximal term that does not fade: θ stays below its inverse
    largest_weight: float
    rhs_size: float  # 1 + the largest of each
    cost_size: float
    _form: StandardForm
    _weight: Doubles
    _typical_slack: float
    _slacks: float
    _sum_of_y: float  # of their sizes
    _chunk: ColumnChunk
    _at: ChunkPoint  # the point ...
    _d: ChunkPoint  # ... and the direction
    _theta: Doubles  # by column of the chunk ...
    _cost: Doubles
    _work: Doubles
    _width: Doubles  # ... and by boxed column

    def __init__(self, form: StandardForm, weight: Doubles, store: Store) -> None:
        self._form = form
        self._weight = weight
        self.point = Point(form, store)
        self._chunk = ColumnChunk(form, store)
        self._at = ChunkPoint(self._chunk, store)
        self._d = ChunkPoint(self._chunk, store)
        self._theta = Doubles(store)
        self._cost = Doubles(store)
        self._work = Doubles(store)
        self._width = Doubles(store)
        self.rhs_size = 1 + largest(form.rhs)
        self.cost_size = 1 + largest(form.cost)
        self.reach = self.rhs_size

    def residual_per_gap(self) -> float:
        """The primal residual that, in every row, could move the objective by its whole size."""
        return self.objective_size() / (1.0 + self._sum_of_y)

    def objective_size(self) -> float:
        """With or without the model's constant, which may hide the rest or cancel it."""
        own = self.primal_objective - self._form.model.offset
        return 1.0 + min(abs(self.primal_objective), abs(own))

    @kernel
    def survey(self) -> None:
        """Find the sums that the first `advance` needs."""
        self.products = inner(self.point.s, self.point.w)
        slacks = 0.0
        self.bounds = self.point.s.size
        for j in range(self._form.kind.size):
            if self._form.kind[j] != Kind.FREE:
                self.products += self.point.x[j] * self.point.z[j]
                slacks += self.point.x[j]
                self.bounds += 1
        self._typical_slack = (1.0 + slacks) / (1 + self.bounds - self.point.s.size)

    @kernel
    def products_after(self, d: Direction, primal: float, dual: float) -> float:
        first_order = primal * d.slack_change + dual * d.dual_change
        return self.products + first_order + primal * dual * d.both_change

    @kernel
    @releasing_gil
    def advance(self, d: Direction, primal: float, dual: float, rhs: Doubles) -> None:
        """Step along d, measure the point, set Θ, start d anew, and make the predictor's rhs."""
        mean = max(self.products_after(d, primal, dual) / max(self.bounds, 1), 1e-30)
        combine(self.point.y, 1.0, dual, d.y)
        self._form.constraints.gather(self.point.y, self.point.y)
        self._sum_of_y = total_size(self.point.y)
        d.y.wipe()
        d.residual.wipe()
        d.residual.assign(self._form.rhs)
        rhs.wipe()
        self._weight.wipe()
        self.products = self.primal_residual = self.dual_residual = 0.0
        self.largest_x = self._slacks = 0.0
        self.largest_weight = 1e-300
        self.primal_objective = self._form.offset
        self.dual_objective = self._form.offset + inner(self._form.rhs, self.point.y)
        self._chunk.rewind()
        while self._chunk.move_on():
            self._at.take(self.point)
            self._d.take(d)
            self._chunk.take(self._cost, self._form.cost)
            self._chunk.take_boxed(self._width, self._form.width)
            self._chunk.price(self.point.y, self._work)
            self._advance_chunk(primal, dual, mean)
            self._chunk.add_product(-1.0, self._at.x, d.residual)
            self._chunk.add_product(1.0, self._work, rhs)
            self._chunk.give(self._theta, self._weight)
            self._at.give(self.point)
            self._d.give(d)
        self._form.constraints.spread(d.residual)
        worst = largest(d.residual)
        if worst > 0.0:
            combine(d.residual, max(1.0 - self.least_residual / worst, 0.0), 0.0, rhs)
        combine(rhs, 1.0, 1.0, d.residual)
        self.primal_residual = max(worst, self.primal_residual)
        self._typical_slack = (1.0 + self._slacks) / (1 + self.bounds - self.point.s.size)

    @kernel
    def _advance_chunk(self, primal: float, dual: float, mean: float) -> None:
        """The work goes in as Aᵀy, and comes out as Θ h."""
        self._theta.resize(self._chunk.size)
        damping = mean / (self.reach * self.reach) + self.regularization
        k = 0
        for j in range(self._chunk.size):
            x = self._at.x[j] + primal * self._d.x[j]
            z = 0.0
            residual = self._cost[j] - self._work[j]
            h = residual
            if self._chunk.kind[j] == Kind.FREE:
                inverse = mean / (FREEDOM * (x * x + self._typical_slack * self._typical_slack))
            else:
                z = self._at.z[j] + dual * self._d.z[j]
                inverse = z / x
                residual -= z
                self.products += x * z
                self._slacks += x
            if self._chunk.kind[j] == Kind.BOXED:
                s = self._at.s[k] + primal * self._d.s[k]
                w = self._at.w[k] + dual * self._d.w[k]
                room = self._width[k] - x - s
                self._at.s[k], self._at.w[k] = s, w
                self._d.s[k], self._d.w[k] = room, 0.0
                inverse += w / s
                residual += w
                h -= room * w / s
                self.products += s * w
                self.dual_objective -= self._width[k] * w
                self.primal_residual = max(self.primal_residual, fabs(room) / (1 + self._width[k]))
                k += 1
            self._at.x[j], self._at.z[j] = x, z
            self._d.x[j], self._d.z[j] = 0.0, residual
            self._theta[j] = 1.0 / (inverse + damping)
            self._work[j] = self._theta[j] * h
            self.primal_objective += self._cost[j] * x
            self.dual_residual = max(self.dual_residual, fabs(residual))
            self.largest_x = max(self.largest_x, fabs(x))
            self.largest_weight = max(self.largest_weight, self._theta[j])
