"""The two passes that correct a direction: one weighs the correction, and one makes it.

A direction d from the point (x, z, s, w, y) always satisfies the equations that cost nothing:

    dx + ds = width − x − s        Aᵀdy + dz − dw = cost − Aᵀy − z + w

It starts with dx = dy = dw = 0. A correction removes the *defect* rhs − A (x + dx), and changes
each bound's  dual · dgap + gap · ddual  by an amount t that its `Goal` sets. With
1 / θ = z / x + w / s  and  h = t_s / s − t_x / x,  it is

    A Θ Aᵀ Δy = defect + A Θ h        Δx = θ (Aᵀ Δy − h)

So the predictor, the correctors and refinement are all the same passes, and each of them also mends
the rounding errors of those before. The dz of a free column holds its dual residual.
"""

from enum import IntEnum
from math import fabs
from typing import Final

from ooclp.barrier.direction import Direction, Weighing
from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp.barrier.slab import Slab, SlabPoint
from ooclp.barrier.vectors import combine
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

LOWEST_PRODUCT: Final = 0.1  # times the target: Gondzio's correctors leave what is between these
HIGHEST_PRODUCT: Final = 10.0


class Aim(IntEnum):
    PREDICT = 0  # all products to zero
    CENTER = 1  # Mehrotra: to the target, with the second-order term
    BALANCE = 2  # Gondzio: the outliers after a longer step, to near the target
    REFINE = 3  # no change


@compiled
class Goal:
    aim: Aim
    target: float  # for the products
    primal_trial: float  # the longer steps that BALANCE looks at
    dual_trial: float

    def __init__(self, aim: Aim, target: float = 0, primal: float = 0, dual: float = 0) -> None:
        self.aim = aim
        self.target = target
        self.primal_trial = primal
        self.dual_trial = dual

    @inline
    def change(self, gap: float, dual: float, dgap: float, ddual: float) -> float:
        """t, for one bound."""
        if self.aim == Aim.BALANCE:
            product = (gap + self.primal_trial * dgap) * (dual + self.dual_trial * ddual)
            wanted = min(max(product, LOWEST_PRODUCT * self.target), HIGHEST_PRODUCT * self.target)
            return max(wanted - product, -HIGHEST_PRODUCT * self.target)
        if self.aim == Aim.CENTER:
            return self.target - dgap * ddual
        if self.aim == Aim.PREDICT:
            return -(gap * dual + dual * dgap + gap * ddual)
        return 0.0


@compiled
class Correction:
    delta_y: Doubles  # the caller solves for it
    rhs: Doubles  # of the next correction
    primal: Weighing
    dual: Weighing
    _form: StandardForm
    _point: Point
    _direction: Direction
    _weight: Doubles
    _per_target: Doubles  # what a target of 1 adds to the corrector's rhs
    _slab: Slab
    _at: SlabPoint  # the point ...
    _d: SlabPoint  # ... the direction ...
    _e: SlabPoint  # ... and its correction
    _theta: Doubles  # by column of the slab
    _work: Doubles

    def __init__(
        self, form: StandardForm, point: Point, direction: Direction, weight: Doubles, store: Store
    ) -> None:
        self._form = form
        self._point = point
        self._direction = direction
        self._weight = weight
        self.primal = Weighing(store)
        self.dual = Weighing(store)
        self._slab = Slab(form, store)
        self._at = SlabPoint(self._slab, store)
        self._d = SlabPoint(self._slab, store)
        self._e = SlabPoint(self._slab, store)
        self.delta_y = Doubles(store)
        self.rhs = Doubles(store)
        self._theta = Doubles(store)
        self._work = Doubles(store)
        self.delta_y.resize(form.rhs.size)
        self.rhs.resize(form.rhs.size)
        self._per_target = Doubles(store)
        self._per_target.resize(form.rhs.size)

    @kernel
    @releasing_gil
    def predict(self, goal: Goal, centring: Goal) -> None:
        """Make the predictor, and set up the corrector for a target of zero.

        Its true target follows from the predictor's steps; `raise_target` then adds that.
        """
        self._per_target.wipe()
        self._begin(1.0)
        while self._move_on(goal):
            self._make_slab(1.0, 1.0, centring)
            self._find_target_shifts()
            self._slab.add_product(1.0, self._work, self._per_target)
        self._finish(centring)

    @kernel
    def raise_target(self, target: float) -> None:
        combine(self.rhs, 1.0, target, self._per_target)

    @kernel
    @releasing_gil
    def weigh(self, goal: Goal, lowest: float) -> None:
        """Find the steps for weights between this and 1."""
        self.primal.begin(lowest)
        self.dual.begin(lowest)
        self._slab.rewind()
        while self._move_on(goal):
            for j in range(self._slab.size):
                if self._slab.kind[j] != Kind.FREE:
                    self.primal.count(self._at.x[j], self._d.x[j], self._e.x[j])
                    self.dual.count(self._at.z[j], self._d.z[j], self._e.z[j])
            for k in range(self._at.s.size):
                self.primal.count(self._at.s[k], self._d.s[k], self._e.s[k])
                self.dual.count(self._at.w[k], self._d.w[k], self._e.w[k])

    @kernel
    @releasing_gil
    def make(self, goal: Goal, primal: float, dual: float, following: Goal) -> None:
        """With these weights. Unless the following goal is to refine, this sets up its `rhs`."""
        self._begin(dual)
        while self._move_on(goal):
            self._make_slab(primal, dual, following)
        self._finish(following)

    @kernel
    def _begin(self, dual: float) -> None:
        combine(self._direction.y, 1.0, dual, self.delta_y)
        self._direction.begin_count()
        self.rhs.wipe()
        self._slab.rewind()

    @kernel
    def _make_slab(self, primal: float, dual: float, following: Goal) -> None:
        self._add(primal, dual)
        self._slab.add_product(-primal, self._e.x, self._direction.defect)
        self._d.give(self._direction)
        if following.aim != Aim.REFINE:
            self._find_shifts(following)
            self._slab.add_product(1.0, self._work, self.rhs)

    @kernel
    def _finish(self, following: Goal) -> None:
        self._form.constraints.spread(self._direction.defect)
        if following.aim != Aim.REFINE:
            combine(self.rhs, 1.0, 1.0, self._direction.defect)

    @kernel
    def _move_on(self, goal: Goal) -> bool:
        more = self._slab.move_on()
        self._at.take(self._point)
        self._d.take(self._direction)
        self._e.fit(self._d)
        self._slab.take(self._theta, self._weight)
        self._slab.price(self.delta_y, self._work)
        self._find_correction(goal)
        return more

    @kernel
    def _find_correction(self, goal: Goal) -> None:
        """The work goes in as Aᵀ Δy."""
        k = 0
        for j in range(self._slab.size):
            kind = self._slab.kind[j]
            price = self._work[j]
            dx = self._d.x[j]
            dz = self._d.z[j]
            if kind == Kind.FREE:
                self._e.x[j] = self._theta[j] * (price if goal.aim == Aim.REFINE else price - dz)
                self._e.z[j] = -price
                continue
            x, z = self._at.x[j], self._at.z[j]
            over_x = 1.0 / x
            lower_change = goal.change(x, z, dx, dz) * over_x
            if kind == Kind.BOXED:
                s, w = self._at.s[k], self._at.w[k]
                over_s = 1.0 / s
                upper_change = goal.change(s, w, self._d.s[k], self._d.w[k]) * over_s
                delta = self._theta[j] * (price + lower_change - upper_change)
                self._e.s[k] = -delta
                self._e.w[k] = upper_change + w * over_s * delta
                k += 1
            else:
                delta = self._theta[j] * (price + lower_change)
            self._e.x[j] = delta
            self._e.z[j] = lower_change - z * over_x * delta

    @kernel
    def _add(self, primal: float, dual: float) -> None:
        for j in range(self._slab.size):
            dx = self._d.x[j] + primal * self._e.x[j]
            dz = self._d.z[j] + dual * self._e.z[j]
            self._d.x[j], self._d.z[j] = dx, dz
            self._direction.largest_dx = max(self._direction.largest_dx, fabs(dx))
            if self._slab.kind[j] != Kind.FREE:
                self._direction.count(self._at.x[j], self._at.z[j], dx, dz)
        for k in range(self._at.s.size):
            ds = self._d.s[k] + primal * self._e.s[k]
            dw = self._d.w[k] + dual * self._e.w[k]
            self._d.s[k], self._d.w[k] = ds, dw
            self._direction.count(self._at.s[k], self._at.w[k], ds, dw)

    @kernel
    def _find_shifts(self, goal: Goal) -> None:
        """The work comes out as Θ h."""
        k = 0
        for j in range(self._slab.size):
            h = self._d.z[j]
            if self._slab.kind[j] != Kind.FREE:
                x = self._at.x[j]
                h = -goal.change(x, self._at.z[j], self._d.x[j], h) / x
            if self._slab.kind[j] == Kind.BOXED:
                s = self._at.s[k]
                h += goal.change(s, self._at.w[k], self._d.s[k], self._d.w[k]) / s
                k += 1
            self._work[j] = self._theta[j] * h

    @kernel
    def _find_target_shifts(self) -> None:
        """As `_find_shifts`, for t = 1."""
        k = 0
        for j in range(self._slab.size):
            h = 0.0 if self._slab.kind[j] == Kind.FREE else -1.0 / self._at.x[j]
            if self._slab.kind[j] == Kind.BOXED:
                h += 1.0 / self._at.s[k]
                k += 1
            self._work[j] = self._theta[j] * h
