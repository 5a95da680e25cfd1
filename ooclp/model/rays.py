"""The final check of a ray against the original, unscaled model.

- Infeasible: with d = (−Aᵀy, y), d · v = 0 for every v = (x, A x), yet the bounds force d · v > 0.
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
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

CUT_OFFS: Final = (0.0, 1e-20, 1e-16, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6)  # times the largest entry


@compiled
class RayProof:
    """Checks that a ray proves a model infeasible or unbounded."""

    _model: Model
    _motion: Doubles  # by row: A times the primal ray ...
    _sizes: Doubles  # ... and the sum of its terms' sizes
    _gain: float  # what a ray proves ...
    _terms: float  # ... and the sum of its terms' sizes
    _leaks: int

    def __init__(self, model: Model, scratch: Store) -> None:
        self._model = model
        self._motion = Doubles(scratch)
        self._sizes = Doubles(scratch)

    def proves_infeasible(self, ray: Doubles) -> bool:
        return self._holds(ray, self._follow_dual_ray)

    def proves_unbounded(self, ray: Doubles) -> bool:
        """If the model is feasible."""
        return self._holds(ray, self._follow_primal_ray)

    def _holds(self, ray: Doubles, follow: Callable[[Doubles], None]) -> bool:
        for cut_off in CUT_OFFS:
            _normalize(ray, cut_off)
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
                if not abs(multiplier) <= RAY_TOLERANCE * size:
                    self._leaks += 1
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
            if isfinite(bound) and not abs(step) <= RAY_TOLERANCE * self._sizes[row]:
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
