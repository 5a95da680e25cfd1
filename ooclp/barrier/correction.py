"""Correct a direction: set up a correction, solve for it, weigh it, and make it.

A direction d from the point (x, z, s, w, y) always satisfies the equations that cost nothing:

    dx + ds = width − x − s        Aᵀdy + dz − dw = cost − Aᵀy − z + w

It starts with dx = dy = dw = 0. A correction removes the primal residual  r = rhs − A (x + dx),
and changes each bound's  dual · dslack + slack · ddual  by an amount t that its `CorrectionTarget`
sets. With  1 / θ = z / x + w / s  and  h = t_s / s − t_x / x,  it is

    A Θ Aᵀ Δy = r + A Θ h        Δx = θ (Aᵀ Δy − h)

So the predictor, the correctors and refinement are all alike, and each of them also mends the
rounding errors of those before. The dz of a free column holds its dual residual.

Each takes two visits. The forward one makes the last correction and sets up this one, and the
backward one finishes the solve and weighs it.
"""

from ooclp.barrier.correcting import Correcting, CorrectionOrder
from ooclp.barrier.direction import Tally, best_weight
from ooclp.barrier.iterate import SegmentIterate
from ooclp.barrier.target import CorrectionKind, CorrectionTarget
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store

WeightAndStep = tuple[float, float]


class Correction:
    """Has the threads add one correction after another to the direction."""

    def __init__(
        self, equations: NormalEquations, iterates: list[SegmentIterate], few: int, store: Store
    ) -> None:
        """A step may pass so `few` bounds."""
        self._few = few
        self._equations = equations
        self._direction = iterates[0].direction
        self._order = CorrectionOrder()
        self._order.delta_y, self._order.rhs = Doubles(store), Doubles(store)
        for vector in (self.delta_y, self.rhs):
            vector.resize(self._direction.residual.size)
        self._threads = [
            Correcting(self._order, visitor, iterate, equations.room)
            for visitor, iterate in zip(equations.visitors, iterates, strict=True)
        ]
        self._take_tallies()

    @property
    def delta_y(self) -> Doubles:
        """What `make` takes for the solution."""
        return self._order.delta_y

    @property
    def rhs(self) -> Doubles:
        """Of a correction that is set up, after its forward sweep. Else it is free for any use."""
        return self._order.rhs

    def predict(self, residual_share: float, in_single: bool) -> None:
        """Factorize, and make the predictor. It is to remove this share of the primal residual."""
        order = self._order
        order.residual_share = residual_share
        order.following = order.target = CorrectionTarget(CorrectionKind.PREDICTOR)
        order.primal = order.dual = 1.0
        self.rhs.wipe()
        visits = [thread.factorize for thread in self._threads]
        self._equations.forward_factorizing(visits, [self.rhs], in_single)
        order.delta_y, order.rhs = order.rhs, order.delta_y
        visits = [thread.solve_and_make for thread in self._threads]
        self._equations.backward(visits, [self._direction.residual])
        self._take_tallies()

    def set_up(self, target: CorrectionTarget) -> None:
        self._order.following = target
        self.rhs.wipe()
        self._equations.forward([thread.set_up for thread in self._threads], [self.rhs])

    def weigh(self, lowest: float) -> tuple[WeightAndStep, WeightAndStep]:
        """Solve for what is set up. Returns each side's best weight between this and 1."""
        order = self._order
        order.delta_y, order.rhs, order.target = order.rhs, order.delta_y, order.following
        primal = [thread.primal for thread in self._threads]
        dual = [thread.dual for thread in self._threads]
        for search in primal + dual:
            search.begin(lowest)
        self._equations.backward([thread.solve_and_weigh for thread in self._threads])
        return best_weight(primal), best_weight(dual)

    def make(self, primal: float, dual: float, following: CorrectionTarget) -> None:
        """With these weights. Unless refinement follows, this sets up the following one."""
        order = self._order
        order.primal, order.dual, order.following = primal, dual, following
        sums = [self._direction.residual]
        if following.kind != CorrectionKind.REFINEMENT:
            self.rhs.wipe()
            sums.append(self.rhs)
        self._equations.forward([thread.make for thread in self._threads], sums)
        self._take_tallies()

    def refine(self) -> None:
        """Make `delta_y`, which the caller has solved for, to correct the residual alone."""
        self._order.target = CorrectionTarget(CorrectionKind.REFINEMENT)
        self.make(1.0, 1.0, self._order.target)

    def _take_tallies(self) -> None:
        self._direction.tally = Tally(self._few)
        for thread in self._threads:
            self._direction.tally.add(thread.tally)
            thread.tally = Tally(self._few)
