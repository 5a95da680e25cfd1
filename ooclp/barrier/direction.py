"""A direction from the point, and how far it can be followed."""

from typing import Final

from ooclp.barrier.form import StandardForm
from ooclp.barrier.point import Point
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

LONGEST_STEP: Final = 2.0
WEIGHTS: Final = 4  # Colombo and Gondzio try nine; more than four saved no iterations


@compiled
class StepToBoundary:
    """The ratio test of one side: on the slacks, or on their duals."""

    step: float  # the longest that keeps them positive, which may be over 1
    product: float  # of the one that blocks it and its partner ...
    product_change: float  # ... and how the partner's whole step changes that

    @kernel
    def begin(self) -> None:
        self.step = LONGEST_STEP
        self.product = 0.0
        self.product_change = 0.0

    @inline
    def count(self, own: float, change: float, partner: float, partner_change: float) -> None:
        if own + self.step * change < 0.0:
            self.step = -own / change
            self.product, self.product_change = own * partner, own * partner_change


@compiled
class Direction(Point):
    """A Newton direction, with its longest steps and what it does to the products."""

    residual: Doubles  # by row: the primal residual after a whole step, rhs − A (x + dx)
    primal: StepToBoundary
    dual: StepToBoundary
    slack_change: float  # sums over the bounds: dslack · dual ...
    dual_change: float  # ... slack · ddual ...
    both_change: float  # ... and dslack · ddual
    largest_dx: float

    def __init__(self, form: StandardForm, store: Store) -> None:
        Point.__init__(self, form, store)
        self.primal = StepToBoundary()
        self.dual = StepToBoundary()
        self.residual = Doubles(store)
        self.residual.resize(form.rhs.size)

    def steps(self) -> tuple[float, float]:
        return min(self.primal.step, 1.0), min(self.dual.step, 1.0)

    @kernel
    def begin_count(self) -> None:
        self.slack_change = self.dual_change = self.both_change = self.largest_dx = 0.0
        self.primal.begin()
        self.dual.begin()

    @inline
    def count(self, slack: float, dual: float, dslack: float, ddual: float) -> None:
        """Take one bound into the sums and the steps."""
        self.slack_change += dslack * dual
        self.dual_change += slack * ddual
        self.both_change += dslack * ddual
        self.primal.count(slack, dslack, dual, ddual)
        self.dual.count(dual, ddual, slack, dslack)


@compiled
class WeightSearch:
    """The steps that one side could take with a few weights of a correction, from 1 downward.

    Colombo and Gondzio: "Further development of multiple centrality correctors for interior point
    methods".
    """

    _lowest: float
    _steps: Doubles  # by weight
    _longest: float

    def __init__(self, store: Store) -> None:
        self._steps = Doubles(store)

    def best(self) -> tuple[float, float]:
        """The greatest weight with the longest step, and that step."""
        steps = self._steps.read()
        return self.weight(int(steps.argmax())), float(steps.max())

    @kernel
    def begin(self, lowest: float) -> None:
        self._lowest = lowest
        self._longest = 1.0
        self._steps.reset(WEIGHTS, 1.0)

    @kernel
    def weight(self, k: int) -> float:
        return 1.0 - k * (1.0 - self._lowest) / (WEIGHTS - 1)

    @inline
    def count(self, own: float, change: float, correction: float) -> None:
        if own + self._longest * (change + min(correction, self._lowest * correction)) < 0.0:
            self._shorten(own, change, correction)

    @kernel
    def _shorten(self, own: float, change: float, correction: float) -> None:
        self._longest = 0.0
        for k in range(WEIGHTS):
            total = change + self.weight(k) * correction
            if own + self._steps[k] * total < 0.0:
                self._steps[k] = -own / total
            self._longest = max(self._longest, self._steps[k])
