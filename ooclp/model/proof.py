"""The final check of an answer against the original, unscaled model.

It trusts nothing but x, y and the rays, and streams over the matrix. With v = (x, A x) and the
multipliers d = (cost − Aᵀy, y) of a minimization:

- Optimal: v is within its bounds; no multiplier presses on an infinite bound; and the duality gap
  Σ d_k (v_k − pressed bound) is zero. Errors are relative to 1 + the sum of the terms' sizes.
- Infeasible: with d = (−Aᵀy, y), d · v = 0 for every x, yet the bounds force d · v > 0.
- Unbounded: x is feasible, and the ray improves the objective and meets no bound.
- Heuristic: x, which covers the first periods only, is feasible in their rows.

Each test is written so that a NaN fails it.
"""

import math
from math import isfinite
from typing import Final

from ooclp.model.model import Bounds, Model
from ooclp.model.solution import Place, Side, Solution, Verdict
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
TOLERANCE: Final = 1e-7
RAY_TOLERANCE: Final = 1e-9  # for what a ray leaks, relative to the terms that cancel or its gain
ROUNDING: Final = 1e-13  # a ray's gain must stand clear of this share of its terms


@compiled
class Proof:
    model: Model
    solution: Solution
    objective: float
    primal_error: float
    dual_error: float
    gap: float
    _sense: float
    _sizes: Doubles  # by row: Σ |a_ij x_j|
    _motion: Doubles  # by row: A times the primal ray
    _gain: float  # what a ray proves ...
    _terms: float  # ... the size of the terms that add up to it ...
    _leak: float  # ... and what it neglects

    def __init__(self, model: Model, solution: Solution, scratch: Store) -> None:
        self.model = model
        self.solution = solution
        self._sense = -1.0 if model.maximize else 1.0
        self._sizes = Doubles(scratch)
        self._motion = Doubles(scratch)

    def confirms(self, verdict: Verdict) -> bool:
        """Whether the answer proves the verdict. Fills in activities and reduced costs."""
        if verdict == Verdict.INFEASIBLE:
            return self._proves_infeasible()
        self._check_primal()
        if verdict == Verdict.HEURISTIC:
            return self.primal_error <= TOLERANCE
        if verdict == Verdict.UNBOUNDED:
            return self.primal_error <= TOLERANCE and self._proves_unbounded()
        self._check_dual()
        return all(error <= TOLERANCE for error in (self.primal_error, self.dual_error, self.gap))

    @kernel
    def _multiply(self, x: Doubles, product: Doubles) -> None:
        product.reset(self.model.rows.lower.size, 0.0)
        self._sizes.reset(product.size, 0.0)
        for column in range(x.size):
            value = x[column]
            if value != 0.0:
                for e in range(
                    self.model.matrix.start[column], self.model.matrix.start[column + 1]
                ):
                    row, term = self.model.matrix.index[e], self.model.matrix.value[e] * value
                    product[row] += term
                    self._sizes[row] += abs(term)

    @kernel
    def _column_size(self, column: int, y: Doubles) -> float:
        """Σ |a_ij y_i|"""
        size = 0.0
        for e in range(self.model.matrix.start[column], self.model.matrix.start[column + 1]):
            size += abs(self.model.matrix.value[e] * y[self.model.matrix.index[e]])
        return size

    @kernel
    def _check_primal(self) -> None:
        rows = self.solution.rows.value.size
        self._multiply(self.solution.columns.value, self.solution.rows.value)
        self.solution.rows.value.size = rows
        self.objective, self.primal_error = self.model.offset, 0.0
        for column in range(self.solution.columns.value.size):
            value = self.solution.columns.value[column]
            self.objective += self.model.cost[column] * value
            self._check_bounds(self.model.columns, column, value, abs(value))
        for row in range(rows):
            value = self.solution.rows.value[row]
            self._check_bounds(self.model.rows, row, value, self._sizes[row])

    @kernel
    def _check_bounds(self, bounds: Bounds, k: int, value: float, size: float) -> None:
        excess = max(bounds.lower[k] - value, value - bounds.upper[k]) / (1.0 + size)
        self.primal_error = max(self.primal_error, excess) if isfinite(value) else INF

    @kernel
    def _check_dual(self) -> None:
        self.dual_error, self.gap = 0.0, 0.0
        for column in range(self.model.cost.size):
            cost = self.model.cost[column]
            dual = cost - self.model.matrix.dot(column, self.solution.rows.dual)
            size = abs(cost) + self._column_size(column, self.solution.rows.dual)
            self._check_multiplier(self.model.columns, self.solution.columns, column, dual, size)
            basic = self.solution.columns.place[column] == Place.BASIC
            self.solution.columns.dual[column] = 0.0 if basic else dual
        for row in range(self._sizes.size):
            dual = self.solution.rows.dual[row]
            self._check_multiplier(self.model.rows, self.solution.rows, row, dual, abs(dual))
        self.gap = abs(self.gap) / (1.0 + abs(self.objective))

    @kernel
    def _check_multiplier(
        self, bounds: Bounds, side: Side, k: int, dual: float, size: float
    ) -> None:
        multiplier = self._sense * dual
        pressed = bounds.lower[k] if multiplier > 0.0 else bounds.upper[k]
        if not isfinite(multiplier):
            self.dual_error = INF
        elif isfinite(pressed):
            self.gap += multiplier * (side.value[k] - pressed)
        else:
            self.dual_error = max(self.dual_error, abs(multiplier) / (1.0 + size))
        if side.place[k] == Place.FIXED:
            side.place[k] = Place.LOWER if multiplier >= 0.0 else Place.UPPER

    @kernel
    def _proves_infeasible(self) -> bool:
        self._gain, self._terms, self._leak = 0.0, 0.0, 0.0
        _normalize(self.solution.dual_ray)
        for row in range(self.solution.dual_ray.size):
            multiplier = self.solution.dual_ray[row]
            bound = self.model.rows.lower[row] if multiplier > 0.0 else self.model.rows.upper[row]
            if isfinite(bound):
                self._count(multiplier * bound)
            else:
                self.solution.dual_ray[row] = 0.0
        for j in range(self.model.cost.size):
            multiplier = -self.model.matrix.dot(j, self.solution.dual_ray)
            bound = self.model.columns.lower[j] if multiplier > 0.0 else self.model.columns.upper[j]
            if isfinite(bound):
                self._count(multiplier * bound)
            else:
                self._neglect(multiplier, self._column_size(j, self.solution.dual_ray))
        return self._ray_holds()

    @kernel
    def _proves_unbounded(self) -> bool:
        self._gain, self._terms, self._leak = 0.0, 0.0, 0.0
        _normalize(self.solution.primal_ray)
        for j in range(self.model.cost.size):
            step = self.solution.primal_ray[j]
            if isfinite(self.model.columns.upper[j] if step > 0.0 else self.model.columns.lower[j]):
                self.solution.primal_ray[j] = 0.0
            else:
                self._count(-self._sense * self.model.cost[j] * step)
        self._multiply(self.solution.primal_ray, self._motion)
        for row in range(self._motion.size):
            step = self._motion[row]
            if isfinite(self.model.rows.upper[row] if step > 0.0 else self.model.rows.lower[row]):
                self._neglect(step, self._sizes[row])
        return self._ray_holds()

    @kernel
    def _count(self, term: float) -> None:
        self._gain += term
        self._terms += abs(term)

    @kernel
    def _neglect(self, residue: float, size: float) -> None:
        if not abs(residue) <= RAY_TOLERANCE * size:
            self._leak += abs(residue)

    @kernel
    def _ray_holds(self) -> bool:
        return self._gain > ROUNDING * self._terms and self._leak <= RAY_TOLERANCE * self._gain


@kernel
def _normalize(ray: Doubles) -> None:
    largest = 0.0
    for k in range(ray.size):
        largest = max(largest, abs(ray[k]))
    if largest > 0.0:
        for k in range(ray.size):
            ray[k] /= largest
