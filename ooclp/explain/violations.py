"""The bounds that a point violates, and a way through them from the largest violation down."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from ooclp.model.model import Bounds, Model
from ooclp.model.row_sizes import typical_bound, value_floor
from ooclp_storage.arrays import Doubles, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

BATCH: Final = 2**15  # violations that one pass over the list puts in order: about 3MB at the peak
NEGLIGIBLE: Final = 0.1  # of the tolerance: a smaller miss is the solve's own noise


@compiled
class Violations:
    """A paged list of violated bounds. Bound 2 k is the lower one of variable k, rows first."""

    total: float
    bound: Longs
    amount: Doubles
    _floor: float
    _least_share: float

    def __init__(self, store: Store) -> None:
        self.bound = Longs(store)
        self.amount = Doubles(store)

    def find(self, model: Model, x: Doubles, tolerance: float, scratch: Store) -> None:
        """List those that x misses, in the measure of the primal error, by more than noise."""
        self._floor = value_floor(typical_bound(model))
        self._least_share = NEGLIGIBLE * tolerance
        activities = Doubles(scratch)
        model.matrix.multiply(x, model.row_count, activities, Doubles(scratch))
        self._list(model.rows, activities, 0)
        self._list(model.columns, x, model.row_count)

    def largest_first(self) -> Iterator[tuple[int, float]]:
        """Yield each bound with its amount. Equal amounts come in the order of the bounds."""
        last_bound, last_amount = -1, np.inf
        for _ in range(0, self.bound.size, BATCH):
            bounds, amounts = np.empty(0, np.int64), np.empty(0)
            for span in self.bound.spans():
                bound, amount = self.bound.read(*span), self.amount.read(*span)
                is_later = (amount < last_amount) | ((amount == last_amount) & (bound > last_bound))
                bounds, amounts = np.r_[bounds, bound[is_later]], np.r_[amounts, amount[is_later]]
                first = np.argsort(-amounts, kind="stable")[:BATCH]
                bounds, amounts = bounds[first], amounts[first]
            yield from zip(map(int, bounds), map(float, amounts), strict=True)
            last_bound, last_amount = bounds[-1], amounts[-1]

    @kernel
    def _list(self, bounds: Bounds, values: Doubles, first: int) -> None:
        for k in range(values.size):
            least = self._least_share * (abs(values[k]) + self._floor)
            self._add(2 * (first + k), bounds.lower[k] - values[k], least)
            self._add(2 * (first + k) + 1, values[k] - bounds.upper[k], least)

    @kernel
    def _add(self, bound: int, amount: float, least: float) -> None:
        if amount > least:
            self.bound.append(bound)
            self.amount.append(amount)
            self.total += amount
