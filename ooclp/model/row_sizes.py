"""The sizes against which the miss of a row is measured when there is no point at hand.

The primal error divides a row's miss by the sum of its terms' sizes, plus a floor. That sum is at
least the bound that the row nearly meets, and at least what the columns' own bounds make of it.
"""

import math
from math import exp, log
from typing import Final

from ooclp.model.model import Model
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf


@compiled
class RowSizes:
    """The least that the primal error can divide each row's miss by."""

    floor: float
    _model: Model
    _least_terms: Doubles  # by row: Σ |a_ij| · the least |x_j| within its bounds

    def __init__(self, model: Model, scratch: Store) -> None:
        self._model = model
        self._least_terms = Doubles(scratch)

    @kernel
    def find(self) -> None:
        self.floor = value_floor(typical_bound(self._model))
        self._least_terms.reset(self._model.rows.lower.size, 0.0)
        for j in range(self._model.cost.size):
            least = max(self._model.columns.lower[j], -self._model.columns.upper[j])
            if least > 0.0:
                for entry in range(self._model.matrix.start[j], self._model.matrix.start[j + 1]):
                    term = abs(self._model.matrix.value[entry]) * least
                    self._least_terms[self._model.matrix.index[entry]] += term

    @kernel
    def at(self, row: int, bound: float) -> float:
        """Return the size of a row that is near this bound."""
        return max(abs(bound), self._least_terms[row]) + self.floor

    @kernel
    def weigh(self, ray: Doubles) -> float:
        """Sum the sizes of a dual ray's rows, each times its weight."""
        total = 0.0
        for row in range(ray.size):
            if ray[row] != 0.0:
                total += abs(ray[row]) * self.at(row, self._model.rows.pressed_by(row, ray[row]))
        return total


@kernel
def value_floor(typical: float) -> float:
    """Return what the primal error adds to each size, given the typical bound."""
    return min(typical, 1.0)


@kernel
def typical_bound(model: Model) -> float:
    """Return the geometric mean of the bounds that are neither zero nor infinite."""
    logarithms, count = 0.0, 0
    for k in range(model.cost.size + model.rows.lower.size):
        row = k - model.cost.size
        lower = abs(model.columns.lower[k] if row < 0 else model.rows.lower[row])
        upper = abs(model.columns.upper[k] if row < 0 else model.rows.upper[row])
        nearest = min(lower if lower > 0.0 else INF, upper if upper > 0.0 else INF)
        if nearest < INF:
            logarithms += log(nearest)
            count += 1
    return exp(logarithms / count) if count > 0 else 1.0
