"""The two passes that correct a direction: one weighs the correction, and one makes it.

A direction d from the point (x, z, s, w, y) always satisfies the equations that cost nothing:

    dx + ds = width − x − s        Aᵀdy + dz − dw = cost − Aᵀy − z + w

It starts with dx = dy = dw = 0. A correction removes the primal residual  r = rhs − A (x + dx),
and changes each bound's  dual · dslack + slack · ddual  by an amount t that its `CorrectionTarget`
sets. With  1 / θ = z / x + w / s  and  h = t_s / s − t_x / x,  it is

    A Θ Aᵀ Δy = r + A Θ h        Δx = θ (Aᵀ Δy − h)

So the predictor, the correctors and refinement are all the same passes, and each of them also mends
the rounding errors of those before. The dz of a free column holds its dual residual.
"""

from enum import IntEnum
from math import fabs
from typing import Final

from ooclp.barrier.chunk import ChunkPoint, ColumnChunk
from ooclp.barrier.direction import Direction, WeightSearch
from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp.barrier.vectors import combine
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

LOWEST_PRODUCT: Final = 0.1  # times μ: Gondzio's correctors leave what is between these
HIGHEST_PRODUCT: Final = 10.0


class CorrectionKind(IntEnum):
    """What a correction does to the products of slack and dual."""

    PREDICTOR = 0  # all products of slack and dual to zero
    MEHROTRA = 1  # to μ, with the second-order term
    GONDZIO = 2  # the outliers after a longer step, to near μ
    REFINEMENT = 3  # no change


@compiled
class CorrectionTarget:
    """The change that one correction asks of each product of slack and dual."""

    kind: CorrectionKind
    mu: float  # what the products should become
    primal_trial: float  # the longer steps that Gondzio's corrector looks at
    dual_trial: float

    def __init__(
        self, kind: CorrectionKind, mu: float = 0, primal: float = 0, dual: float = 0
    ) -> None:
        self.kind = kind
        self.mu = mu
        self.primal_trial = primal
        self.dual_trial = dual

    @inline
    def change(self, slack: float, dual: float, dslack: float, ddual: float) -> float:
        """t, for one bound."""
        if self.kind == CorrectionKind.GONDZIO:
            product = (slack + self.primal_trial * dslack) * (dual + self.dual_trial * ddual)
            wanted = min(max(product, LOWEST_PRODUCT * self.mu), HIGHEST_PRODUCT * self.mu)
            return max(wanted - product, -HIGHEST_PRODUCT * self.mu)
        if self.kind == CorrectionKind.MEHROTRA:
            return self.mu - dslack * ddual
        if self.kind == CorrectionKind.PREDICTOR:
            return -(slack * dual + dual * dslack + slack * ddual)
        return 0.0


@compiled
class Correction:
    """Weighs and adds one correction to the direction, and sets up the next one's system."""

    delta_y: Doubles  # the caller solves for it
    rhs: Doubles  # of the next correction
    primal: WeightSearch
    dual: WeightSearch
    _form: StandardForm
    _point: Point
    _direction: Direction
    _weight: Doubles
    _per_mu: Doubles  # what μ = 1 adds to the corrector's rhs
    _chunk: ColumnChunk
    _at: ChunkPoint  # the point ...
    _d: ChunkPoint  # ... the direction ...
    _e: ChunkPoint  # ... and its correction
    _theta: Doubles  # by column of the chunk
    _work: Doubles

    def __init__(
        self, form: StandardForm, point: Point, direction: Direction, weight: Doubles, store: Store
    ) -> None:
        self._form = form
        self._point = point
        self._direction = direction
        self._weight = weight
        self.primal = WeightSearch(store)
        self.dual = WeightSearch(store)
        self._chunk = ColumnChunk(form, store)
        self._at = ChunkPoint(self._chunk, store)
        self._d = ChunkPoint(self._chunk, store)
        self._e = ChunkPoint(self._chunk, store)
        self.delta_y = Doubles(store)
        self.rhs = Doubles(store)
        self._theta = Doubles(store)
        self._work = Doubles(store)
        self.delta_y.resize(form.rhs.size)
        self.rhs.resize(form.rhs.size)
        self._per_mu = Doubles(store)
        self._per_mu.resize(form.rhs.size)

    @kernel
    @releasing_gil
    def predict(self, target: CorrectionTarget, centring: CorrectionTarget) -> None:
        """Make the predictor, and set up the corrector for μ = 0.

        The true μ follows from the predictor's steps; `add_mu` then adds that.
        """
        self._per_mu.wipe()
        self._begin(1.0)
        while self._move_on(target):
            self._make_chunk(1.0, 1.0, centring)
            self._find_unit_shifts()
            self._chunk.add_product(1.0, self._work, self._per_mu)
        self._finish(centring)

    @kernel
    def add_mu(self, mu: float) -> None:
        combine(self.rhs, 1.0, mu, self._per_mu)

    @kernel
    @releasing_gil
    def weigh(self, target: CorrectionTarget, lowest: float) -> None:
        """Find the steps for weights between this and 1."""
        self.primal.begin(lowest)
        self.dual.begin(lowest)
        self._chunk.rewind()
        while self._move_on(target):
            for j in range(self._chunk.size):
                if self._chunk.kind[j] != Kind.FREE:
                    self.primal.count(self._at.x[j], self._d.x[j], self._e.x[j])
                    self.dual.count(self._at.z[j], self._d.z[j], self._e.z[j])
            for k in range(self._at.s.size):
                self.primal.count(self._at.s[k], self._d.s[k], self._e.s[k])
                self.dual.count(self._at.w[k], self._d.w[k], self._e.w[k])

    @kernel
    @releasing_gil
    def make(
        self, target: CorrectionTarget, primal: float, dual: float, following: CorrectionTarget
    ) -> None:
        """With these weights. Unless refinement follows, this sets up the following `rhs`."""
        self._begin(dual)
        while self._move_on(target):
            self._make_chunk(primal, dual, following)
        self._finish(following)

    @kernel
    def _begin(self, dual: float) -> None:
        combine(self._direction.y, 1.0, dual, self.delta_y)
        self._direction.begin_count()
        self.rhs.wipe()
        self._chunk.rewind()

    @kernel
    def _make_chunk(self, primal: float, dual: float, following: CorrectionTarget) -> None:
        self._add(primal, dual)
        self._chunk.add_product(-primal, self._e.x, self._direction.residual)
        self._d.give(self._direction)
        if following.kind != CorrectionKind.REFINEMENT:
            self._find_shifts(following)
            self._chunk.add_product(1.0, self._work, self.rhs)

    @kernel
    def _finish(self, following: CorrectionTarget) -> None:
        self._form.constraints.spread(self._direction.residual)
        if following.kind != CorrectionKind.REFINEMENT:
            combine(self.rhs, 1.0, 1.0, self._direction.residual)

    @kernel
    def _move_on(self, target: CorrectionTarget) -> bool:
        more = self._chunk.move_on()
        self._at.take(self._point)
        self._d.take(self._direction)
        self._e.fit(self._d)
        self._chunk.take(self._theta, self._weight)
        self._chunk.price(self.delta_y, self._work)
        self._find_correction(target)
        return more

    @kernel
    def _find_correction(self, target: CorrectionTarget) -> None:
        """The work goes in as Aᵀ Δy."""
        k = 0
        for j in range(self._chunk.size):
            kind = self._chunk.kind[j]
            price = self._work[j]
            dx = self._d.x[j]
            dz = self._d.z[j]
            if kind == Kind.FREE:
                is_refinement = target.kind == CorrectionKind.REFINEMENT
                self._e.x[j] = self._theta[j] * (price if is_refinement else price - dz)
                self._e.z[j] = -price
                continue
            x, z = self._at.x[j], self._at.z[j]
            over_x = 1.0 / x
            lower_change = target.change(x, z, dx, dz) * over_x
            if kind == Kind.BOXED:
                s, w = self._at.s[k], self._at.w[k]
                over_s = 1.0 / s
                upper_change = target.change(s, w, self._d.s[k], self._d.w[k]) * over_s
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
        for j in range(self._chunk.size):
            dx = self._d.x[j] + primal * self._e.x[j]
            dz = self._d.z[j] + dual * self._e.z[j]
            self._d.x[j], self._d.z[j] = dx, dz
            self._direction.largest_dx = max(self._direction.largest_dx, fabs(dx))
            if self._chunk.kind[j] != Kind.FREE:
                self._direction.count(self._at.x[j], self._at.z[j], dx, dz)
        for k in range(self._at.s.size):
            ds = self._d.s[k] + primal * self._e.s[k]
            dw = self._d.w[k] + dual * self._e.w[k]
            self._d.s[k], self._d.w[k] = ds, dw
            self._direction.count(self._at.s[k], self._at.w[k], ds, dw)

    @kernel
    def _find_shifts(self, target: CorrectionTarget) -> None:
        """The work comes out as Θ h."""
        k = 0
        for j in range(self._chunk.size):
            h = self._d.z[j]
            if self._chunk.kind[j] != Kind.FREE:
                x = self._at.x[j]
                h = -target.change(x, self._at.z[j], self._d.x[j], h) / x
            if self._chunk.kind[j] == Kind.BOXED:
                s = self._at.s[k]
                h += target.change(s, self._at.w[k], self._d.s[k], self._d.w[k]) / s
                k += 1
            self._work[j] = self._theta[j] * h

    @kernel
    def _find_unit_shifts(self) -> None:
        """As `_find_shifts`, for t = 1."""
        k = 0
        for j in range(self._chunk.size):
            h = 0.0 if self._chunk.kind[j] == Kind.FREE else -1.0 / self._at.x[j]
            if self._chunk.kind[j] == Kind.BOXED:
                h += 1.0 / self._at.s[k]
                k += 1
            self._work[j] = self._theta[j] * h
