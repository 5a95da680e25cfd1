"""Demand, wind, sun and inflow, each as a share of its peak.

Each is a function of the hour, counted from the first midnight of January. It keeps no state, so
any part of it can be computed at any time, and a short horizon is the start of a longer one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Hours = NDArray[np.int64]
Values = NDArray[np.float64]
Shape = Callable[[Hours], Values]  # of consecutive hours

DAY, WEEK, YEAR = 24, 168, 8760
MEAN_DEMAND = 0.57  # of `Site.demand`, over a year
DECIMALS = 3  # so that no coefficient of a capacity is below 0.001


@dataclass(frozen=True)
class Site:
    """Its weather is partly that of its region, and partly its own. Both are keys to `_noise`."""

    region: int
    own: int

    def demand(self, hours: Hours) -> Values:
        daily = 0.12 * _wave(hours, DAY, peak=15) + 0.04 * _wave(hours, DAY // 2, peak=8)
        weekend = -0.06 * (hours % WEEK >= 5 * DAY)
        seasonal = 0.08 * _wave(hours, YEAR // 2, peak=2 * WEEK)  # heating, and cooling
        return _share(0.587 + daily + weekend + seasonal + 0.1 * self._swing(hours, 2 * DAY))

    def wind(self, hours: Hours) -> Values:
        """The power goes with the cube of the speed, between the cut-in and the rated speed."""
        speed = 0.66 + 0.06 * _wave(hours, YEAR, peak=0) + 0.55 * self._swing(hours, 30)
        return _share(speed**3 - 0.02)

    def sun(self, hours: Hours) -> Values:
        height = 0.7 * _wave(hours, DAY, peak=12) - 0.2 * _wave(hours, YEAR, peak=0) + 0.05
        clearness = np.minimum(1.0 + 0.7 * self._swing(hours, 20), 1.1)
        return _share(np.maximum(height, 0) * clearness)

    def inflow(self, hours: Hours) -> Values:
        melt = 0.2 * _wave(hours, YEAR, peak=20 * WEEK)
        return _share(0.42 + melt + 0.3 * self._swing(hours, WEEK))

    def _swing(self, hours: Hours, spell: int) -> Values:
        """Between −1 and 1. Regional spells last about this many hours, and local ones less."""
        return 0.75 * _noise(self.region + spell, hours, spell) + 0.25 * _noise(self.own, hours, 4)


def _share(values: Values) -> Values:
    return np.clip(values, 0, 1).round(DECIMALS)


def _wave(hours: Hours, length: int, peak: int) -> Values:
    return np.cos(2 * np.pi / length * ((hours - peak) % length))


def _noise(key: int, hours: Hours, spacing: int) -> Values:
    """Straight lines between random values in [−1, 1), which are `spacing` hours apart."""
    knots = np.arange(hours[0] // spacing, hours[-1] // spacing + 2)
    return np.interp(hours, spacing * knots, _split_mix(key, knots) / 2.0**63 - 1)


def _split_mix(key: int, positions: NDArray[np.int64]) -> NDArray[np.uint64]:
    """These outputs of the generator SplitMix64 (Steele, Lea and Flood, 2014), seeded by `key`."""
    state = positions.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(key)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
