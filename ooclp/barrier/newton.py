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
from ooclp.barrier.vectors import combine, inner, largest
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

LOWEST_PRODUCT: Final = 0.1  # times the target: Gondzio's correctors leave what is between these
HIGHEST_PRODUCT: Final = 10.0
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

    def __init__(self, form: StandardForm, weight: Doubles, store: Store) -> None:
        self._form, self._weight = form, weight
        self.point = Point(form, store)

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
        damping = mean / (self.reach * self.reach)
        combine(self.point.y, 1.0, dual, d.y)
        self._form.constraints.gather(self.point.y)
        d.y.wipe()
        d.defect.wipe()
        d.defect.assign(self._form.rhs)
        rhs.wipe()
        self._weight.wipe()
        products = gaps = objective = upper_terms = worst_dual = worst_upper = largest_x = 0.0
        k = 0
        for j in range(self._form.kind.size):
            x, z = self.point.x[j] + primal * d.x[j], 0.0
            residual = self._form.cost[j] - self._form.matrix.dot(j, self.point.y)
            h = residual
            if self._form.kind[j] == Kind.FREE:
                inverse = mean / (FREEDOM * (1.0 + x * x + self._typical_gap * self._typical_gap))
            else:
                z = self.point.z[j] + dual * d.z[j]
                inverse, residual = z / x, residual - z
                products += x * z
                gaps += x
            if self._form.kind[j] == Kind.BOXED:
                s, w = self.point.s[k] + primal * d.s[k], self.point.w[k] + dual * d.w[k]
                room = self._form.width[k] - x - s
                self.point.s[k], self.point.w[k], d.s[k], d.w[k] = s, w, room, 0.0
                inverse, residual, h = inverse + w / s, residual + w, h - room * w / s
                products += s * w
                upper_terms += self._form.width[k] * w
                worst_upper = max(worst_upper, fabs(room) / (1.0 + self._form.width[k]))
                k += 1
            self.point.x[j], self.point.z[j], d.x[j], d.z[j] = x, z, 0.0, residual
            inverse += damping
            self._weight[j] = 1.0 / inverse
            self._add_twice(j, -x, d.defect, h / inverse, rhs)
            objective += self._form.cost[j] * x
            worst_dual, largest_x = max(worst_dual, fabs(residual)), max(largest_x, fabs(x))
        self._form.constraints.spread(d.defect)
        worst_primal = largest(d.defect)
        if worst_primal > 0.0:
            combine(d.defect, max(1.0 - self.least_defect / worst_primal, 0.0), 0.0, rhs)
        combine(rhs, 1.0, 1.0, d.defect)
        self.aim, self.products, self.largest_x = Aim.PREDICT, products, largest_x
        self._typical_gap = gaps / max(self.bounds - k, 1)
        self.primal_objective = self._form.offset + objective
        self.dual_objective = self._form.offset + inner(self._form.rhs, self.point.y) - upper_terms
        self.primal_residual, self.dual_residual = max(worst_primal, worst_upper), worst_dual

    @kernel
    @releasing_gil
    def set_up(self, d: Direction, rhs: Doubles) -> None:
        """The right-hand side for a correction of d."""
        rhs.wipe()
        rhs.assign(d.defect)
        k = 0
        for j in range(self._form.kind.size):
            h = d.z[j]
            if self._form.kind[j] != Kind.FREE:
                x = self.point.x[j]
                h = -self._change(x, self.point.z[j], d.x[j], h) / x
            if self._form.kind[j] == Kind.BOXED:
                s = self.point.s[k]
                h += self._change(s, self.point.w[k], d.s[k], d.w[k]) / s
                k += 1
            if h != 0.0:
                self._form.matrix.add_to(j, self._weight[j] * h, rhs)

    @kernel
    @releasing_gil
    def correct(self, d: Direction, delta_y: Doubles, new: Direction) -> None:
        """Make `new`, which may be d, and measure how far it can be followed."""
        for row in range(delta_y.size):
            new.y[row], new.defect[row] = d.y[row] + delta_y[row], d.defect[row]
        gap_change = dual_change = both_change = primal_rate = dual_rate = 0.0
        k = 0
        for j in range(self._form.kind.size):
            kind, price = self._form.kind[j], self._form.matrix.dot(j, delta_y)
            dx, dz = d.x[j], d.z[j]
            if kind == Kind.FREE:
                delta = self._weight[j] * (price if self.aim == Aim.REFINE else price - dz)
                new.x[j], new.z[j] = dx + delta, dz - price
                self._form.matrix.add_to(j, -delta, new.defect)
                continue
            x, z = self.point.x[j], self.point.z[j]
            over_x = 1.0 / x
            lower_change = self._change(x, z, dx, dz) * over_x
            if kind == Kind.BOXED:
                s, w, ds, dw = self.point.s[k], self.point.w[k], d.s[k], d.w[k]
                over_s = 1.0 / s
                upper_change = self._change(s, w, ds, dw) * over_s
                delta = self._weight[j] * (price + lower_change - upper_change)
                ds, dw = ds - delta, dw + upper_change + w * over_s * delta
                new.s[k], new.w[k] = ds, dw
                primal_rate, dual_rate = max(primal_rate, -ds * over_s), max(dual_rate, -dw / w)
                gap_change += ds * w
                dual_change += s * dw
                both_change += ds * dw
                k += 1
            else:
                delta = self._weight[j] * (price + lower_change)
            dx, dz = dx + delta, dz + lower_change - z * over_x * delta
            new.x[j], new.z[j] = dx, dz
            primal_rate, dual_rate = max(primal_rate, -dx * over_x), max(dual_rate, -dz / z)
            gap_change += dx * z
            dual_change += x * dz
            both_change += dx * dz
            self._form.matrix.add_to(j, -delta, new.defect)
        self._form.constraints.spread(new.defect)
        new.gap_change, new.dual_change, new.both_change = gap_change, dual_change, both_change
        new.primal_step, new.dual_step = 1.0 / max(primal_rate, 0.5), 1.0 / max(dual_rate, 0.5)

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

    @inline
    def _add_twice(self, j: int, a: float, first: Doubles, b: float, second: Doubles) -> None:
        for entry in range(self._form.matrix.start[j], self._form.matrix.start[j + 1]):
            row, value = self._form.matrix.index[entry], self._form.matrix.value[entry]
            first[row] += a * value
            second[row] += b * value
