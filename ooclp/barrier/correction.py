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

from collections.abc import Callable

import numpy as np

from ooclp.barrier.direction import WEIGHTS, Tally, weight_at
from ooclp.barrier.newton import Newton
from ooclp.barrier.part import Part
from ooclp.barrier.rounds import Parts, Round, Totals
from ooclp.barrier.target import CorrectionKind, CorrectionTarget

WeightAndStep = tuple[float, float]


class Correction:
    """Has the parts add one correction after another to the direction, and keeps its tally."""

    def __init__(self, parts: Parts, newton: Newton, few: int) -> None:
        """A step may pass so `few` bounds."""
        self._parts = parts
        self._newton = newton
        self._few = few

    def predict(self, residual_share: float, smallest_pivot: float, in_single: bool) -> None:
        """Factorize, and make the predictor. It is to remove this share of the primal residual."""
        self._parts.run(_factorize, residual_share, smallest_pivot, in_single)
        self._newton.tally = self._parts.run(_make_predictor, self._few)

    def set_up(self, target: CorrectionTarget) -> None:
        self._parts.run(_set_up, target)

    def weigh(self, lowest: float) -> tuple[WeightAndStep, WeightAndStep]:
        """Solve for what is set up. Returns each side's best weight between this and 1."""
        steps = self._parts.run(_weigh, lowest).minima
        return _best_weight(steps[:WEIGHTS], lowest), _best_weight(steps[WEIGHTS:], lowest)

    def make(self, primal: float, dual: float, following: CorrectionTarget) -> None:
        """With these weights. Unless refinement follows, this sets up the following one."""
        self._newton.tally = self._parts.run(_make, primal, dual, following, self._few)

    def refine(self) -> None:
        """Make Δy, which the caller has solved for, to correct the residual alone."""
        self._newton.tally = self._parts.run(_make_refinement, self._few)


def _best_weight(steps: list[float], lowest: float) -> WeightAndStep:
    """The greatest with the longest step, and that step."""
    best = int(np.argmax(steps))
    return weight_at(best, lowest), steps[best]


def _factorize(
    part: Part, residual_share: float, smallest_pivot: float, in_single: bool
) -> Round[Totals]:
    order = part.order
    order.residual_share = residual_share
    order.following = CorrectionTarget(CorrectionKind.PREDICTOR)
    order.rhs.wipe()
    visits = [thread.factorize for thread in part.correcting]
    return part.factorizing(visits, [order.rhs], smallest_pivot, in_single)


def _make_predictor(part: Part, few: int) -> Round[Tally]:
    _take_up(part)
    part.order.primal = part.order.dual = 1.0
    visits = [thread.solve_and_make for thread in part.correcting]
    known, sums = [part.order.delta_y], [part.direction.residual]
    return Round(_tallying(part, few), known, sums, backward=visits)


def _set_up(part: Part, target: CorrectionTarget) -> Round[Totals]:
    part.order.following = target
    part.order.rhs.wipe()
    return Round(Totals, sums=[part.order.rhs], forward=[each.set_up for each in part.correcting])


def _weigh(part: Part, lowest: float) -> Round[Totals]:
    _take_up(part)
    sides = [(thread.primal, thread.dual) for thread in part.correcting]
    for primal, dual in sides:
        primal.begin(lowest)
        dual.begin(lowest)

    def least_steps() -> Totals:
        steps = [[search.step(k) for search in both for k in range(WEIGHTS)] for both in sides]
        return Totals(minima=np.min(steps, axis=0).tolist())

    visits = [thread.solve_and_weigh for thread in part.correcting]
    return Round(least_steps, known=[part.order.delta_y], backward=visits)


def _make(
    part: Part, primal: float, dual: float, following: CorrectionTarget, few: int
) -> Round[Tally]:
    order = part.order
    order.primal, order.dual, order.following = primal, dual, following
    sums = [part.direction.residual]
    if following.kind != CorrectionKind.REFINEMENT:
        order.rhs.wipe()
        sums.append(order.rhs)
    visits = [thread.make for thread in part.correcting]
    return Round(_tallying(part, few), [order.delta_y], sums, forward=visits)


def _make_refinement(part: Part, few: int) -> Round[Tally]:
    part.order.target = CorrectionTarget(CorrectionKind.REFINEMENT)
    return _make(part, 1.0, 1.0, part.order.target, few)


def _take_up(part: Part) -> None:
    """The correction that is set up becomes the one to solve for."""
    order = part.order
    order.delta_y, order.rhs, order.target = order.rhs, order.delta_y, order.following


def _tallying(part: Part, few: int) -> Callable[[], Tally]:
    """Start the threads' tallies. The function adds them up."""
    for thread in part.correcting:
        thread.tally = Tally(few)

    def total() -> Tally:
        tally = Tally(few)
        for thread in part.correcting:
            tally.add(thread.tally)
        return tally

    return total
