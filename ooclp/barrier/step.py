"""One iteration: factor, predict, correct, and step.

Mehrotra: "On the implementation of a primal-dual interior point method".
Gondzio: "Multiple centrality corrections in a primal-dual method for linear programming".

On a long horizon a handful of bounds, among millions, cut most steps short. So a short step is
lengthened to *overstep* a few of them, and each slack or dual that would fall below a floor stays
on it. That leaves a residual, which later steps remove no faster than the complementarity. Once the
two are worth about the same, the steps jam. So a side oversteps only while its residual is worth
little, or while the objectives have no digit in common and the start's residual is still there.
"""

from ooclp.barrier.accuracy import Accuracy
from ooclp.barrier.correction import Correction
from ooclp.barrier.newton import Move, Newton
from ooclp.barrier.ratio_test import StepToBoundary
from ooclp.barrier.rounds import Parts
from ooclp.barrier.target import CorrectionKind, CorrectionTarget
from ooclp_storage.cache import PageCache

# Gondzio's correctors
GOOD_STEP = 0.6  # a longer one needs no corrector
GOOD_DEAR_STEP = 0.9  # the same, where a factorization costs many solves
TRIAL_FACTOR, TRIAL_TERM = 2.0, 0.5  # a corrector tries for factor · step + term
LEAST_GAIN = 1.01  # of a step, to be worth another corrector
FEWEST_CORRECTORS, MOST_CORRECTORS = 2, 5
FLOPS_PER_CORRECTOR = 150  # of a factorization, for each entry that a solve reads from memory
FLOPS_PER_PAGED_CORRECTOR = 400  # the same, for an entry from disk

# Mehrotra's step rule, as shares of the way to the boundary
SHORTEST_SHARE, LONGEST_SHARE = 0.9, 0.99999
LEAST_GAP = 1e-12  # relative: a smaller μ would only spoil the equations

# Without these, about one solve in a hundred of a unit commitment lost its duals in the last steps
WAITING_GAP = 1e-4  # relative: below it, μ waits for a primal residual that lags
LAGGING_SHARE = 0.01  # of the gap: a relative residual above that lags
WAITING_CENTRING = 0.3  # the least share of μ that a whole step then leaves

# Overstepping, as chosen on all the models of docs/performance.md
PASSED_SHARE = 1e-3  # of the bounds, that a step may pass
LONGEST_OVERSTEP = 0.7
FLOOR = 0.7  # times what an overstep leaves of a variable that is on its way to zero
HARMLESS_WORTH = 0.1  # of a side's residual, over the complementarity
EARLY_GAP = 0.5  # relative: above it, a residual may be worth as much as the complementarity
END_GAP = 1e-5  # relative: below it, no step passes a bound


class Stepper:
    """Finds each iteration's direction and step lengths, and takes the step."""

    def __init__(self, parts: Parts, newton: Newton, tolerance: float, cache: PageCache) -> None:
        self.newton = newton
        self.correction = Correction(parts, newton, int(PASSED_SHARE * newton.bounds))
        self.accuracy = Accuracy(parts, newton, self.correction, tolerance)
        self.taken = 0.0, 0.0  # the last primal and dual step
        self.may_overstep = True
        self.search_centring = 1.0  # without costs, the least share of μ that a whole step leaves
        self._parts = parts
        self._cache = cache
        self._tolerance = tolerance
        per_entry = FLOPS_PER_PAGED_CORRECTOR if parts.pages_factor else FLOPS_PER_CORRECTOR
        extra = int(parts.size.flops / max(parts.size.entries, 1) / per_entry)
        self._correctors = min(FEWEST_CORRECTORS + extra, MOST_CORRECTORS)
        self._good_step = GOOD_DEAR_STEP if extra else GOOD_STEP

    def restart(self) -> None:
        """Measure the point as it is, and set up the first direction from it."""
        self.newton.survey()
        self._advance(Move(0.0), Move(0.0))

    def step(self, error: float) -> None:
        """Take one step, or none if the direction stays wrong. `error` is that of the point."""
        self.accuracy.plan(error)
        self._factor_and_predict()
        self._correct()
        if self.accuracy.refine():
            self._advance(*self._moves())
        else:
            self.restart()

    def _factor_and_predict(self) -> None:
        accuracy, share = self.accuracy, self.newton.residual_share()
        self.correction.predict(share, accuracy.smallest_pivot, accuracy.in_single)

    def _correct(self) -> None:
        """Add Mehrotra's corrector, and then Gondzio's for as long as they pay."""
        target = CorrectionTarget(CorrectionKind.MEHROTRA, self._choose_mu())
        self.correction.set_up(target)
        for left in range(self._correctors, -1, -1):
            target = self._add_corrector(target, may_go_on=left > 0)
            if target.kind == CorrectionKind.REFINEMENT:
                break

    def _choose_mu(self) -> float:
        """Return Mehrotra's target: the less the predictor gains, the nearer to the present μ."""
        newton = self.newton
        after = newton.complementarity_after(*newton.tally.steps())
        shrinking = min(max(after, 0.0) / max(newton.complementarity, 1e-300), 1.0)
        least = min(LEAST_GAP * newton.objective_size(), newton.complementarity)
        centring = max(shrinking**3, self._least_centring())
        return max(centring * newton.complementarity, least) / max(newton.bounds, 1)

    def _least_centring(self) -> float:
        """Make μ wait for a primal residual that lags, which could not be removed after it."""
        if not self.newton.cost_weight:
            return self.search_centring
        errors = self.newton.errors()
        lags = errors.primal > max(LAGGING_SHARE * errors.gap, self._tolerance)
        return WAITING_CENTRING if lags and errors.gap < WAITING_GAP else 0.0

    def _add_corrector(self, target: CorrectionTarget, may_go_on: bool) -> CorrectionTarget:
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
            trials = (min(TRIAL_FACTOR * step + TRIAL_TERM, 1.0) for step in steps)
            following = CorrectionTarget(CorrectionKind.GONDZIO, target.mu, *trials)
        if any(weights) or following.kind != CorrectionKind.REFINEMENT:
            self.correction.make(weights[0], weights[1], following)
        return following

    def _moves(self) -> tuple[Move, Move]:
        tally, measures = self.newton.tally, self.newton.measures
        primal, dual = self._step_lengths()
        if not self.newton.cost_weight:  # no primal residual can harm a ray that is in sight
            has_ray = self.newton.crossing() > 0.0
            return _overstepping(primal, tally.primal) if has_ray else Move(primal), Move(dual)
        return (
            self._move(primal, tally.primal, measures.primal_worth),
            self._move(dual, tally.dual, measures.dual_worth),
        )

    def _move(self, length: float, ratio: StepToBoundary, worth: float) -> Move:
        return _overstepping(length, ratio) if self._allows_overstep(worth) else Move(length)

    def _step_lengths(self) -> tuple[float, float]:
        """Apply Mehrotra's rule: the blocking product stays at a share of the mean after a step."""
        tally = self.newton.tally
        primal, dual = tally.steps()
        mean = self.newton.complementarity_after(primal, dual) / max(self.newton.bounds, 1)

        def length(ratio: StepToBoundary, other_step: float) -> float:
            product = max(ratio.product + other_step * ratio.product_change, 1e-300)
            share = 1.0 - (1.0 - SHORTEST_SHARE) * mean / product
            share = min(max(share, SHORTEST_SHARE), LONGEST_SHARE)
            return min(share * ratio.step, 1.0)

        return length(tally.primal, dual), length(tally.dual, primal)

    def _allows_overstep(self, worth: float) -> bool:
        """Tell whether a side may overstep, whose residual is worth so much."""
        newton = self.newton
        gap = newton.errors().gap
        harmless = (1.0 if gap > EARLY_GAP else HARMLESS_WORTH) * newton.complementarity
        return self.may_overstep and worth < harmless and gap > END_GAP and newton.crossing() <= 0.0

    def _advance(self, primal: Move, dual: Move) -> None:
        self.taken = primal.length, dual.length
        with self._cache.uninterrupted():  # so that a stop finds a whole point to save
            self.newton.advance(primal, dual)


def _overstepping(length: float, ratio: StepToBoundary) -> Move:
    longer = min(SHORTEST_SHARE * ratio.step_past_few(), LONGEST_OVERSTEP)
    return Move(longer, FLOOR * (1.0 - longer)) if longer > length else Move(length)
