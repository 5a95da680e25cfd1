"""Give a model that misses feasibility by less than the tolerance the leeway that it needs.

Such a *near miss* is not infeasible, yet a method that works to a finer tolerance finds a ray. So
the methods are handed a copy whose bounds are moved by a share of each row's size. The final check
still takes the model itself, and so reports that share as the primal error.
"""

from math import isfinite
from typing import Final

from ooclp.model.model import Bounds, Model
from ooclp.model.row_sizes import RowSizes
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

LEAST_WEIGHT: Final = 1e-9  # of a ray's largest; rows that weigh less are noise, and stay put


@compiled
class Leeway:
    """A copy of a model, whose bounds only ever move outward."""

    model: Model
    _original: Model
    _sizes: RowSizes

    def __init__(self, original: Model, store: Store) -> None:
        self.model = original.with_own_bounds(store)
        self._original = original
        self._sizes = RowSizes(original, store)
        self._sizes.find()

    def uncross(self, tolerance: float) -> None:
        """Fix each variable whose bounds cross by no more than the tolerance."""
        self._uncross(self.model.columns, tolerance)
        self._uncross(self.model.rows, tolerance)

    @kernel
    def widen_along(self, ray: Doubles, share: float) -> None:
        """Move the bounds on which a ray presses. Its largest entry must be 1."""
        for row in range(ray.size):
            if abs(ray[row]) > LEAST_WEIGHT:
                self._widen(row, ray[row], share)

    @kernel
    def widen_all(self, share: float) -> None:
        for row in range(self.model.rows.lower.size):
            self._widen(row, 1.0, share)
            self._widen(row, -1.0, share)

    @kernel
    def _widen(self, row: int, weight: float, share: float) -> None:
        bound = self._original.rows.pressed_by(row, weight)
        if not isfinite(bound):
            return
        move = share * self._sizes.at(row, bound)
        if weight > 0.0:
            self.model.rows.lower[row] = min(self.model.rows.lower[row], bound - move)
        else:
            self.model.rows.upper[row] = max(self.model.rows.upper[row], bound + move)

    @kernel
    def _uncross(self, bounds: Bounds, tolerance: float) -> None:
        for k in range(bounds.lower.size):
            miss = bounds.lower[k] - bounds.upper[k]
            if 0.0 < miss <= tolerance * (abs(bounds.upper[k]) + self._sizes.floor):
                bounds.lower[k] = bounds.upper[k]
