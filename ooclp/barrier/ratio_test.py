"""How far one side, the slacks or their duals, can follow a direction."""

from __future__ import annotations

from typing import Any, Final

import numpy as np

from ooclp_storage import raw
from ooclp_storage.kernel import compiled, inline, kernel

LONGEST_STEP: Final = 2.0
BINS: Final = 128  # of equal width, for the steps up to 1 at which bounds are met


@compiled
class StepToBoundary:
    """The ratio test, with a histogram of the first few bounds that the direction meets."""

    step: float  # the longest that keeps them all positive, which may be over 1
    product: float  # of the one that blocks it and its partner ...
    product_change: float  # ... and how the partner's whole step changes that
    histogram: np.ndarray
    _bins: raw.p_longlong
    _few: int
    _open_bins: int  # the later ones are not needed, as these hold more than a few ...
    _held: int  # ... namely so many

    def __init__(self, few: int) -> None:
        self.step = LONGEST_STEP
        self.histogram = np.zeros(BINS, np.int64)
        self._few = few
        self._open_bins = BINS
        self._point_at(self.histogram.ctypes.data)

    def add(self, other: StepToBoundary) -> None:
        """Take in another thread's bounds."""
        self.histogram += other.histogram
        if other.step < self.step:
            self.step = other.step
            self.product, self.product_change = other.product, other.product_change

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy can be added to others, and counts no more bounds itself."""
        state = (self.step, self.product, self.product_change, self.histogram)
        return StepToBoundary, (self._few,), state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.step, self.product, self.product_change, self.histogram[:] = state

    def step_past_few(self) -> float:
        """The longest, up to 1, that passes no more than a few bounds."""
        return int(np.count_nonzero(self.histogram.cumsum() <= self._few)) / BINS

    @kernel
    def _point_at(self, address: int) -> None:
        self._bins = raw.cast(raw.p_longlong, address)

    @kernel
    def count(
        self,
        count: int,
        own: raw.p_double,
        change: raw.p_double,
        partner: raw.p_double,
        partner_change: raw.p_double,
    ) -> None:
        reach = max(self.step, self._open_bins / BINS)
        for k in range(count):
            if own[k] + reach * change[k] < 0.0:
                step = -own[k] / change[k]
                if step < self.step:
                    self.step, self.product = step, own[k] * partner[k]
                    self.product_change = own[k] * partner_change[k]
                if 0.0 <= step < self._open_bins / BINS:
                    self._add_to_bin(int(step * BINS))
                reach = max(self.step, self._open_bins / BINS)

    @inline
    def _add_to_bin(self, index: int) -> None:
        self._bins[index] += 1
        self._held += 1
        while self._held - self._bins[self._open_bins - 1] > self._few:
            self._open_bins -= 1
            self._held -= self._bins[self._open_bins]
