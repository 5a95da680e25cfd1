"""The final check of a ray against the original, unscaled model.

- Infeasible: with d = (−Aᵀy, y), d · v = 0 for every v = (x, A x), yet the bounds force d · v > 0.
  That gain, over Σ |y_i| · the size of row i, is the *miss*: some row is always so far outside its
  bounds, in the measure of the primal error. The ray counts only if that exceeds the tolerance.
- Unbounded: the ray improves the objective, and meets no bound.

Where a ray should be zero and is not, in a column without a bound or a row with one, it leaks. A
leak must be tiny beside the terms that cancel in it: however small beside the gain, it would stop
the ray somewhere. Entries that are only noise make leaks too. So a ray that fails loses its
smallest entries and is tried again, which is safe, as any ray that passes is a proof.

Each test is written so that a NaN fails it.
"""

from collections.abc import Callable
from math import isfinite
from typing import Final

from ooclp.control.tolerances import NOISE, RAY_TOLERANCE
from ooclp.model.model import Model
from ooclp.model.row_sizes import RowSizes
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

# Times the largest entry
CUT_OFFS: Final = (0.0, 1e-20, 1e-16, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)


@compiled
class RayProof:
    """Checks that a ray proves a model infeasible or unbounded."""

    miss: float  # that the last dual ray proves; 0 if it proves none
    largest_leak: float  # of the last ray, whose largest entry is 1
    _model: Model
    _row_sizes: RowSizes
    _motion: Doubles  # by row: A times the primal ray ...
    _sizes: Doubles  # ... and the sum of its terms' sizes
    _gain: float  # what a ray proves ...
    _terms: float  # ... and the sum of its terms' sizes
    _leaks: int

    def __init__(self, model: Model, scratch: Store) -> None:
        self._model = model
        self._row_sizes = RowSizes(model, scratch)
        self._motion = Doubles(scratch)
        self._sizes = Doubles(scratch)

    def proves_infeasible(self, ray: Doubles, tolerance: float) -> bool:
        self.miss = 0.0
        if self._holds(ray, self._follow_dual_ray):
            self._row_sizes.find()
            self.miss = self._gain / self._row_sizes.weigh(ray)
        return self.miss > tolerance

    def proves_unbounded(self, ray: Doubles) -> bool:
        """If the model is feasible."""
        return self._holds(ray, self._follow_primal_ray)

    def _holds(self, ray: Doubles, follow: Callable[[Doubles], None]) -> bool:
        for cut_off in CUT_OFFS:
            _normalize(ray, cut_off)
            self.largest_leak = 0.0
            follow(ray)
            if not self._gains():
                return False
            if self._leaks == 0:
                return True
        return False

    @kernel
    def _follow_dual_ray(self, ray: Doubles) -> None:
        self._gain, self._terms, self._leaks = 0.0, 0.0, 0
        for row in range(ray.size):
            bound = self._model.rows.pressed_by(row, ray[row])
            if isfinite(bound):
                self._count(ray[row] * bound)
            else:
                ray[row] = 0.0
        for j in range(self._model.cost.size):
            multiplier = -self._model.matrix.dot(j, ray)
            size = self._model.matrix.dot_size(j, ray)
            bound = self._model.columns.pressed_by(j, multiplier)
            if not isfinite(bound):
                self._note_leak(abs(multiplier), size)
            elif not abs(multiplier) <= NOISE * size:
                self._count(multiplier * bound)

    @kernel
    def _follow_primal_ray(self, ray: Doubles) -> None:
        self._gain, self._terms, self._leaks = 0.0, 0.0, 0
        for j in range(self._model.cost.size):
            bound = self._model.columns.upper[j] if ray[j] > 0.0 else self._model.columns.lower[j]
            if isfinite(bound):
                ray[j] = 0.0
            else:
                change = self._model.cost[j] * ray[j]
                self._count(change if self._model.maximize else -change)
        self._model.matrix.multiply(ray, self._model.rows.lower.size, self._motion, self._sizes)
        for row in range(self._motion.size):
            step = self._motion[row]
            bound = self._model.rows.upper[row] if step > 0.0 else self._model.rows.lower[row]
            if isfinite(bound):
                self._note_leak(abs(step), self._sizes[row])

    @kernel
    def _note_leak(self, leak: float, size: float) -> None:
        self.largest_leak = max(self.largest_leak, leak)
        if not leak <= RAY_TOLERANCE * size:
            self._leaks += 1

    @kernel
    def _count(self, term: float) -> None:
        self._gain += term
        self._terms += abs(term)

    @kernel
    def _gains(self) -> bool:
        return self._gain > NOISE * self._terms


@kernel
def _normalize(ray: Doubles, cut_off: float) -> None:
    largest = 0.0
    for k in range(ray.size):
        largest = max(largest, abs(ray[k]))
    if largest > 0.0:
        for k in range(ray.size):
            ray[k] = 0.0 if abs(ray[k]) < cut_off * largest else ray[k] / largest
