"""One iteration: Mehrotra's predictor and corrector, Gondzio's correctors, and the step.

Mehrotra: "On the implementation of a primal-dual interior point method".
Gondzio: "Multiple centrality corrections in a primal-dual method for linear programming".

On a long horizon a handful of bounds, among millions, cut most steps short. So a short step is
lengthened to *overstep* a few of them, and each slack or dual that would fall below a floor stays
on it. That leaves a residual in a few rows, which the next directions remove with the rest. A side
whose residual is already larger than the gap does not overstep.

When refinement is needed, the largest θ are too far above the smallest. A proximal term then caps
them, and a direction that stays wrong is not taken. The term leaves a dual residual, so it is
lowered again when that is what holds the point back.

A paged factor is stored in single precision, with one more solve if the direction needs it. If even
that leaves too much, double precision takes over until so much is allowed again. What goes wrong in
single precision is blamed on the rounding, and not on θ.
"""

from typing import NamedTuple

from ooclp.barrier.correction import Correction
from ooclp.barrier.newton import Move, Newton
from ooclp.barrier.ratio_test import StepToBoundary
from ooclp.barrier.refinement import DirectionRefinement
from ooclp.barrier.rounds import Parts
from ooclp.barrier.target import CorrectionKind, CorrectionTarget
from ooclp.factor.symmetric.front import SAFE_PIVOT, SMALLEST_PIVOT
from ooclp_storage.cache import PageCache

GOOD_STEP = 0.6  # needs no corrector ...
GOOD_DEAR_STEP = 0.9  # ... and this one, if a factorization costs many solves
STEP_FACTOR = 2.0  # a corrector tries for this times the step ...
STEP_TERM = 0.5  # ... plus this
LEAST_GAIN = 1.01  # of a step, to be worth another corrector
FEWEST_CORRECTORS = 2
MOST_CORRECTORS = 5
FLOPS_PER_CORRECTOR = 150  # in a factorization, for each entry that a solve reads ...
FLOPS_PER_PAGED_CORRECTOR = 400  # ... from disk
SHORTEST_SHARE = 0.9  # of the way to the boundary: Mehrotra's γ
LONGEST_SHARE = 0.99999
# Chosen on the field's models, where they save up to a third of the iterations
PASSED_SHARE = 1e-3  # of the bounds, that a step may pass ...
LONGEST_OVERSTEP = 0.7  # ... and its greatest length
FLOOR = 0.7  # times what such a step leaves of a variable on its way to zero
END_GAP = 1e-5  # below this, no step does that ...
END_LAGGING = 1e-2  # ... and while a residual is over this times the gap ...
PATIENT_CENTRING = 0.5  # ... μ falls by no more than this. Later, the equations could not remove it
LEAST_GAP = 1e-12  # relative: a smaller μ would only spoil the equations
LARGEST_RESIDUAL = 1e-6  # the primal residual to ask of a direction ...
ROUNDING = 1e-14  # ... and the least, beside the largest x
LEAST_SINGLE_ERROR = 1e-6  # from here, a whole step is to leave no residual for the final check
WRONG = 10.0  # times the residual or price error that was asked for
LARGEST_PRICE_ERROR = 1e-10  # in the price of a long column, relative to the costs
LARGEST_DRAG = 1e-3  # relative to the costs, on a move as long as the largest x
HARMLESS_DRAG = 1e-9  # of the proximal term on the dual residual


class Errors(NamedTuple):
    """The largest that a direction leaves: in a row, and in the price of a long column."""

    residual: float
    price: float

    def are_within(self, allowed: "Errors", factor: float = 1.0) -> bool:
        return self.residual <= factor * allowed.residual and self.price <= factor * allowed.price


class Stepper:
    """Finds each iteration's direction and step lengths, and adjusts the regularization."""

    def __init__(self, parts: Parts, newton: Newton, cache: PageCache) -> None:
        self.newton = newton
        self.correction = Correction(parts, newton, int(PASSED_SHARE * newton.bounds))
        self._parts = parts
        self._cache = cache
        self._refinement = DirectionRefinement(parts, newton, self.correction)
        self._smallest_pivot = SMALLEST_PIVOT
        per_entry = FLOPS_PER_PAGED_CORRECTOR if parts.pages_factor else FLOPS_PER_CORRECTOR
        extra = int(parts.size.flops / max(parts.size.entries, 1) / per_entry)
        self._correctors = min(FEWEST_CORRECTORS + extra, MOST_CORRECTORS)
        self._good_step = GOOD_DEAR_STEP if extra else GOOD_STEP
        self._single_errors = Errors(0.0, 0.0)  # what single precision left when it last failed
        self.taken = 0.0, 0.0  # the last primal and dual step

    def restart(self) -> None:
        """Measure the point as it is, and set up the first direction from it."""
        self.newton.survey()
        self._advance(Move(0.0), Move(0.0))

    def step(self, error: float) -> None:
        """The point's present error says how accurate the direction must be."""
        newton = self.newton
        allowed = self._allowed_errors(error)
        may_round = self._parts.pages_factor and error > LEAST_SINGLE_ERROR
        in_single = may_round and self._single_errors.are_within(allowed)
        self._find_direction(in_single)
        if in_single:
            self._mend_rounding(allowed)
        self._refinement.refine(*allowed)
        is_right = self._errors().are_within(allowed, WRONG)
        if not is_right and (in_single or self._steady_equations(allowed)):
            self.restart()
            return
        tally = self.newton.tally
        drag = newton.regularization * tally.largest_dx
        if self._refinement.steps > 0 and not in_single:
            self.regularize(10.0)
        elif drag > max(0.5 * newton.dual_residual, HARMLESS_DRAG):
            newton.regularization /= 10.0
        primal, dual = self._step_lengths()
        primal_error, dual_error, gap = newton.errors()
        self._advance(
            _overstepping(primal, tally.primal)
            if gap > max(primal_error, END_GAP)
            else Move(primal),
            _overstepping(dual, tally.dual) if gap > max(dual_error, END_GAP) else Move(dual),
        )

    def regularize(self, factor: float) -> bool:
        """Bring the largest θ down by this factor. False if the term is as strong as it may be."""
        newton = self.newton
        before = newton.regularization
        most = LARGEST_DRAG * newton.cost_size / (1.0 + newton.measures.largest_x)
        wanted = factor * max(before, 1.0 / max(newton.measures.largest_weight, 1e-300))
        is_allowed = wanted <= most
        if is_allowed:
            newton.regularization = wanted
        return is_allowed

    def _allowed_errors(self, error: float) -> Errors:
        newton = self.newton
        harmless = min(error * min(newton.residual_per_gap(), 0.1), LARGEST_RESIDUAL)
        return Errors(
            max(0.1 * newton.primal_residual, harmless, ROUNDING * newton.measures.largest_x),
            max(LARGEST_PRICE_ERROR * newton.cost_size, 0.1 * newton.dual_residual),
        )

    def _errors(self) -> Errors:
        return Errors(self.newton.tally.residual, self.newton.tally.price_error)

    def _mend_rounding(self, allowed: Errors) -> None:
        if not self._errors().are_within(allowed):
            self._refinement.solve_once_more()
        if not self._errors().are_within(allowed):
            self._single_errors = self._errors()

    def _steady_equations(self, allowed: Errors) -> bool:
        """After a direction that stayed wrong. False if there is nothing left to try."""
        has_wrong_prices = self._errors().price > WRONG * allowed.price
        if has_wrong_prices and self._distrust_small_pivots():
            return True
        return self.regularize(100.0)

    def _distrust_small_pivots(self) -> bool:
        """Rows that only long columns keep independent have pivots of noise, which swamp those.

        False if there is no more to distrust.
        """
        before = self._smallest_pivot
        self._smallest_pivot = min(100 * before, SAFE_PIVOT)
        return self._smallest_pivot > before

    def _find_direction(self, in_single: bool) -> None:
        self.correction.predict(self.newton.residual_share(), self._smallest_pivot, in_single)
        target = CorrectionTarget(CorrectionKind.MEHROTRA, self._choose_mu())
        self.correction.set_up(target)
        for left in range(self._correctors, -1, -1):
            target = self._correct(target, may_go_on=left > 0)
            if target.kind == CorrectionKind.REFINEMENT:
                break

    def _choose_mu(self) -> float:
        newton = self.newton
        after = newton.products_after(*self.newton.tally.steps())
        shrinking = min(max(after, 0.0) / max(newton.products, 1e-300), 1.0)
        least = min(LEAST_GAP * newton.objective_size(), newton.products)
        centring = shrinking**3
        *residuals, gap = newton.errors()
        if gap <= END_GAP and max(residuals) > max(END_LAGGING * gap, LEAST_GAP):
            centring = max(centring, PATIENT_CENTRING)
        return max(centring * newton.products, least) / max(newton.bounds, 1)

    def _correct(self, target: CorrectionTarget, may_go_on: bool) -> CorrectionTarget:
        """Solve for a correction that is set up, and make it. Returns the target of the next."""
        before = self.newton.tally.steps()
        sides = self.correction.weigh(before[0] * before[1])
        weights, steps = [], []
        has_gained = False
        for (weight, step), old_step in zip(sides, before, strict=True):
            if target.kind == CorrectionKind.GONDZIO and not step > old_step:
                weight, step = 0.0, old_step
            weights.append(weight)
            steps.append(step)
            if step >= LEAST_GAIN * old_step:
                has_gained = True
        if target.kind == CorrectionKind.GONDZIO and not has_gained:
            may_go_on = False
        following = CorrectionTarget(CorrectionKind.REFINEMENT)
        if may_go_on and min(steps) <= self._good_step:
            trials = (min(STEP_FACTOR * step + STEP_TERM, 1.0) for step in steps)
            following = CorrectionTarget(CorrectionKind.GONDZIO, target.mu, *trials)
        if any(weights) or following.kind != CorrectionKind.REFINEMENT:
            self.correction.make(weights[0], weights[1], following)
        return following

    def _step_lengths(self) -> tuple[float, float]:
        """Mehrotra's rule: the blocking product stays at a share of the mean after whole steps."""
        tally = self.newton.tally
        primal, dual = tally.steps()
        mean = self.newton.products_after(primal, dual) / max(self.newton.bounds, 1)

        def length(ratio: StepToBoundary, other_step: float) -> float:
            product = max(ratio.product + other_step * ratio.product_change, 1e-300)
            share = 1.0 - (1.0 - SHORTEST_SHARE) * mean / product
            share = min(max(share, SHORTEST_SHARE), LONGEST_SHARE)
            return min(share * ratio.step, 1.0)

        return length(tally.primal, dual), length(tally.dual, primal)

    def _advance(self, primal: Move, dual: Move) -> None:
        self.taken = primal.length, dual.length
        with self._cache.uninterrupted():  # so that a stop finds a whole point to save
            self.newton.advance(primal, dual)


def _overstepping(length: float, ratio: StepToBoundary) -> Move:
    longer = min(SHORTEST_SHARE * ratio.step_past_few(), LONGEST_OVERSTEP)
    return Move(longer, FLOOR * (1.0 - longer)) if longer > length else Move(length)
