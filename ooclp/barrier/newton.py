"""The passes over the iterate: one that takes a step, and two for each correction of a direction.

A direction d from the point (x, z, s, w, y) always satisfies the equations that cost nothing:

    dx + ds = width − x − s        Aᵀdy + dz − dw = cost − Aᵀy − z + w

It starts with dx = dy = dw = 0, and is then *corrected*. A correction removes the *defect*
rhs − A (x + dx), and changes each bound's  dual · dgap + gap · ddual  by an amount t that its `Aim`
sets. With  1 / θ = z / x + w / s  and  h = t_s / s − t_x / x,  it is

    A Θ Aᵀ Δy = defect + A Θ h        Δx = θ (Aᵀ Δy − h)

So the predictor, the correctors and refinement are all the same two passes, and each of them also
mends the rounding errors of those before.

A free column has no bound to give it a θ. It gets that of a column as far from its bound as a
typical one, or as it is from zero, which acts as a proximal term that fades with μ. Its dz holds
the dual residual that this leaves.

Where the optimal x or y are unbounded, the iterates would follow them until no digit is left. A
far weaker proximal term on every column holds x back, and a defect that stays in step with μ, y.
"""

from enum import IntEnum
from math import fabs
from typing import Final

from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp.barrier.slab import Slab, SlabPoint
from ooclp.barrier.vectors import combine, inner, largest
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

LOWEST_PRODUCT: Final = 0.1  # times the target: Gondzio's correctors leave what is between these
HIGHEST_PRODUCT: Final = 10.0
LONGEST_STEP: Final = 2.0
FREEDOM: Final = 100.0  # a free column's θ, over that of a bounded one like it


class Aim(IntEnum):
    PREDICT = 0  # all products to zero
    CENTER = 1  # Mehrotra: to the target, with the second-order term
    BALANCE = 2  # Gondzio: the outliers after a longer step, to near the target
    REFINE = 3  # no change


@compiled
class Direction(Point):
    defect: Doubles
    primal_step: float  # the longest that keeps the gaps positive, which may be over 1
    dual_step: float
    gap_change: float  # sums over the bounds: dgap · dual ...
    dual_change: float  # ... gap · ddual ...
    both_change: float  # ... and dgap · ddual

    def __init__(self, form: StandardForm, store: Store) -> None:
        Point.__init__(self, form, store)
        self.defect = Doubles(store)
        self.defect.resize(form.rhs.size)

    @inline
    def count(self, gap: float, dual: float, dgap: float, ddual: float) -> None:
        """Take one bound into the sums and the steps."""
        self.gap_change += dgap * dual
        self.dual_change += gap * ddual
        self.both_change += dgap * ddual
        if gap + self.primal_step * dgap < 0.0:
            self.primal_step = -gap / dgap
        if dual + self.dual_step * ddual < 0.0:
            self.dual_step = -dual / ddual


@compiled
class Newton:
    point: Point
    bounds: int
    products: float  # of gap and dual, summed over the bounds
    primal_objective: float
    dual_objective: float
    primal_residual: float  # the largest of each
    dual_residual: float
    largest_x: float
    reach: float  # an x beyond which θ stops growing
    least_defect: float  # which the predictor leaves
    aim: Aim
    target: float  # for the products
    primal_trial: float  # the longer steps that BALANCE looks at
    dual_trial: float
    _form: StandardForm
    _weight: Doubles
    _typical_gap: float
    _gaps: float
    _slab: Slab
    _at: SlabPoint  # the point ...
    _d: SlabPoint  # ... and the direction
    _theta: Doubles  # by column of the slab ...
    _cost: Doubles
    _work: Doubles
    _width: Doubles  # ... and by boxed column

    def __init__(self, form: StandardForm, weight: Doubles, store: Store) -> None:
        self._form, self._weight = form, weight
        self.point = Point(form, store)
        self._slab = Slab(form, store)
        self._at, self._d = SlabPoint(self._slab, store), SlabPoint(self._slab, store)
        self._theta, self._cost, self._work, self._width = (Doubles(store) for _ in range(4))

    @kernel
    def survey(self) -> None:
        """Find the sums that the first `advance` needs."""
        self.products, gaps, self.bounds = inner(self.point.s, self.point.w), 0.0, self.point.s.size
        for j in range(self._form.kind.size):
            if self._form.kind[j] != Kind.FREE:
                self.products += self.point.x[j] * self.point.z[j]
                gaps += self.point.x[j]
                self.bounds += 1
        self._typical_gap = gaps / max(self.bounds - self.point.s.size, 1)

    @kernel
    def products_after(self, d: Direction, primal: float, dual: float) -> float:
        first_order = primal * d.gap_change + dual * d.dual_change
        return self.products + first_order + primal * dual * d.both_change

    @kernel
    @releasing_gil
    def advance(self, d: Direction, primal: float, dual: float, rhs: Doubles) -> None:
        """Step along d, measure the point, set Θ, start d anew, and make the predictor's rhs."""
        mean = max(self.products_after(d, primal, dual) / max(self.bounds, 1), 1e-30)
        combine(self.point.y, 1.0, dual, d.y)
        self._form.constraints.gather(self.point.y)
        d.y.wipe()
        d.defect.wipe()
        d.defect.assign(self._form.rhs)
        rhs.wipe()
        self._weight.wipe()
        self.products = self.primal_residual = self.dual_residual = self.largest_x = self._gaps = (
            0.0
        )
        self.primal_objective = self._form.offset
        self.dual_objective = self._form.offset + inner(self._form.rhs, self.point.y)
        self._slab.rewind()
        while self._slab.move_on():
            self._at.take(self.point)
            self._d.take(d)
            self._slab.take(self._cost, self._form.cost)
            self._slab.take_boxed(self._width, self._form.width)
            self._slab.price(self.point.y, self._work)
            self._advance_slab(primal, dual, mean)
            self._slab.add_product(-1.0, self._at.x, d.defect)
            self._slab.add_product(1.0, self._work, rhs)
            self._slab.give(self._theta, self._weight)
            self._at.give(self.point)
            self._d.give(d)
        self._form.constraints.spread(d.defect)
        worst = largest(d.defect)
        if worst > 0.0:
            combine(d.defect, max(1.0 - self.least_defect / worst, 0.0), 0.0, rhs)
        combine(rhs, 1.0, 1.0, d.defect)
        self.aim, self.primal_residual = Aim.PREDICT, max(worst, self.primal_residual)
        self._typical_gap = self._gaps / max(self.bounds - self.point.s.size, 1)

    @kernel
    def _advance_slab(self, primal: float, dual: float, mean: float) -> None:
        """The work goes in as Aᵀy, and comes out as Θ h."""
        self._theta.resize(self._slab.size)
        damping, k = mean / (self.reach * self.reach), 0
        for j in range(self._slab.size):
            x, z = self._at.x[j] + primal * self._d.x[j], 0.0
            residual = self._cost[j] - self._work[j]
            h = residual
            if self._slab.kind[j] == Kind.FREE:
                inverse = mean / (FREEDOM * (1.0 + x * x + self._typical_gap * self._typical_gap))
            else:
                z = self._at.z[j] + dual * self._d.z[j]
                inverse, residual = z / x, residual - z
                self.products += x * z
                self._gaps += x
            if self._slab.kind[j] == Kind.BOXED:
                s, w = self._at.s[k] + primal * self._d.s[k], self._at.w[k] + dual * self._d.w[k]
                room = self._width[k] - x - s
                self._at.s[k], self._at.w[k], self._d.s[k], self._d.w[k] = s, w, room, 0.0
                inverse, residual, h = inverse + w / s, residual + w, h - room * w / s
                self.products += s * w
                self.dual_objective -= self._width[k] * w
                self.primal_residual = max(self.primal_residual, fabs(room) / (1 + self._width[k]))
                k += 1
            self._at.x[j], self._at.z[j], self._d.x[j], self._d.z[j] = x, z, 0.0, residual
            self._theta[j] = 1.0 / (inverse + damping)
            self._work[j] = self._theta[j] * h
            self.primal_objective += self._cost[j] * x
            self.dual_residual = max(self.dual_residual, fabs(residual))
            self.largest_x = max(self.largest_x, fabs(x))

    @kernel
    @releasing_gil
    def set_up(self, d: Direction, rhs: Doubles) -> None:
        """The right-hand side for a correction of d."""
        rhs.wipe()
        rhs.assign(d.defect)
        self._slab.rewind()
        while self._move_on(d):
            k = 0
            for j in range(self._slab.size):
                h = self._d.z[j]
                if self._slab.kind[j] != Kind.FREE:
                    x = self._at.x[j]
                    h = -self._change(x, self._at.z[j], self._d.x[j], h) / x
                if self._slab.kind[j] == Kind.BOXED:
                    s = self._at.s[k]
                    h += self._change(s, self._at.w[k], self._d.s[k], self._d.w[k]) / s
                    k += 1
                self._theta[j] *= h
            self._slab.add_product(1.0, self._theta, rhs)

    @kernel
    @releasing_gil
    def correct(self, d: Direction, delta_y: Doubles, new: Direction) -> None:
        """Make `new`, which may be d, and measure how far it can be followed."""
        for row in range(delta_y.size):
            new.y[row], new.defect[row] = d.y[row] + delta_y[row], d.defect[row]
        new.gap_change = new.dual_change = new.both_change = 0.0
        new.primal_step = new.dual_step = LONGEST_STEP
        self._slab.rewind()
        while self._move_on(d):
            self._slab.price(delta_y, self._work)
            self._correct_slab(new)
            self._slab.add_product(-1.0, self._work, new.defect)
            self._d.give(new)
        self._form.constraints.spread(new.defect)

    @kernel
    def _move_on(self, d: Direction) -> bool:
        more = self._slab.move_on()
        self._at.take(self.point)
        self._d.take(d)
        self._slab.take(self._theta, self._weight)
        return more

    @kernel
    def _correct_slab(self, new: Direction) -> None:
        """The work goes in as Aᵀ Δy, and comes out as Δx."""
        k = 0
        for j in range(self._slab.size):
            kind, price, dx, dz = self._slab.kind[j], self._work[j], self._d.x[j], self._d.z[j]
            if kind == Kind.FREE:
                delta = self._theta[j] * (price if self.aim == Aim.REFINE else price - dz)
                self._d.x[j], self._d.z[j], self._work[j] = dx + delta, dz - price, delta
                continue
            x, z = self._at.x[j], self._at.z[j]
            over_x = 1.0 / x
            lower_change = self._change(x, z, dx, dz) * over_x
            if kind == Kind.BOXED:
                s, w, ds, dw = self._at.s[k], self._at.w[k], self._d.s[k], self._d.w[k]
                over_s = 1.0 / s
                upper_change = self._change(s, w, ds, dw) * over_s
                delta = self._theta[j] * (price + lower_change - upper_change)
                ds, dw = ds - delta, dw + upper_change + w * over_s * delta
                self._d.s[k], self._d.w[k] = ds, dw
                new.count(s, w, ds, dw)
                k += 1
            else:
                delta = self._theta[j] * (price + lower_change)
            dx, dz = dx + delta, dz + lower_change - z * over_x * delta
            self._d.x[j], self._d.z[j], self._work[j] = dx, dz, delta
            new.count(x, z, dx, dz)

    @inline
    def _change(self, gap: float, dual: float, dgap: float, ddual: float) -> float:
        """t"""
        if self.aim == Aim.BALANCE:
            product = (gap + self.primal_trial * dgap) * (dual + self.dual_trial * ddual)
            wanted = min(max(product, LOWEST_PRODUCT * self.target), HIGHEST_PRODUCT * self.target)
            return max(wanted - product, -HIGHEST_PRODUCT * self.target)
        if self.aim == Aim.CENTER:
            return self.target - dgap * ddual
        return -(gap * dual + dual * dgap + gap * ddual) if self.aim == Aim.PREDICT else 0.0
