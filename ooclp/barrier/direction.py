"""A direction from the point, and how far it can be followed."""

from __future__ import annotations

from typing import Any, Final

from ooclp.barrier.form import Form
from ooclp.barrier.point import Point
from ooclp.barrier.ratio_test import StepToBoundary
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.slices import Room, Slice
from ooclp_storage.store import Store

WEIGHTS: Final = 4  # Colombo and Gondzio try nine; more than four saved no iterations
TALLIED = (
    *("primal", "dual", "slack_change", "dual_change", "both_change"),
    *("motion", "residual", "price_error"),
)


@compiled
class Tally:
    """What is known of a direction: from one thread's segments, or from all."""

    primal: StepToBoundary
    dual: StepToBoundary
    slack_change: float  # sums over the bounds: dslack · dual ...
    dual_change: float  # ... slack · ddual ...
    both_change: float  # ... and dslack · ddual
    motion: float  # Σ |x · dx|, by which the regularization shows in the gap
    residual: float  # the largest of the rows ...
    price_error: float  # ... and of the nodes

    def __init__(self, few: int = 0) -> None:
        """A step may pass so `few` bounds."""
        self.primal = StepToBoundary(few)
        self.dual = StepToBoundary(few)

    def add(self, other: Tally) -> None:
        self.primal.add(other.primal)
        self.dual.add(other.dual)
        self.slack_change += other.slack_change
        self.dual_change += other.dual_change
        self.both_change += other.both_change
        self.motion += other.motion
        self.residual = max(self.residual, other.residual)
        self.price_error = max(self.price_error, other.price_error)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tally, (), [getattr(self, name) for name in TALLIED]

    def __setstate__(self, state: list[Any]) -> None:
        for name, value in zip(TALLIED, state, strict=True):
            setattr(self, name, value)

    def steps(self) -> tuple[float, float]:
        return min(self.primal.step, 1.0), min(self.dual.step, 1.0)


@compiled
class Direction(Point):
    """A Newton direction. After a whole step, it leaves a residual in each row and node.

    A row's is rhs − A (x + dx). A node's is its *price error*: its y + dy, less its long column's
    product with y + dy. That sums over all periods, so rounding shows in it.
    """

    residual: Doubles

    def __init__(self, form: Form, vector_size: int, store: Store) -> None:
        Point.__init__(self, form, store)
        self.residual = Doubles(store)
        self.residual.resize(vector_size)


@compiled
class WeightSearch:
    """The steps that one side could take with a few weights of a correction, from 1 downward.

    Colombo and Gondzio: "Further development of multiple centrality correctors for interior point
    methods".
    """

    _lowest: float
    _steps: Slice  # by weight
    _longest: float

    def __init__(self, room: Room) -> None:
        self._steps = Slice(WEIGHTS, room)

    @kernel
    def begin(self, lowest: float) -> None:
        self._lowest = lowest
        self._longest = 1.0
        for k in range(WEIGHTS):
            self._steps.at[k] = 1.0

    @kernel
    def step(self, k: int) -> float:
        return self._steps.at[k]

    @kernel
    def count(
        self, count: int, own: raw.p_double, change: raw.p_double, correction: raw.p_double
    ) -> None:
        lowest, longest = self._lowest, self._longest
        for k in range(count):
            if own[k] + longest * (change[k] + min(correction[k], lowest * correction[k])) < 0.0:
                longest = self._shorten(own[k], change[k], correction[k])
        self._longest = longest

    @kernel
    def _shorten(self, own: float, change: float, correction: float) -> float:
        """Returns the longest step."""
        steps, longest = self._steps.at, 0.0
        for k in range(WEIGHTS):
            total = change + weight_at(k, self._lowest) * correction
            if own + steps[k] * total < 0.0:
                steps[k] = -own / total
            longest = max(longest, steps[k])
        return longest


@kernel
def weight_at(k: int, lowest: float) -> float:
    return 1.0 - k * (1.0 - lowest) / (WEIGHTS - 1)
