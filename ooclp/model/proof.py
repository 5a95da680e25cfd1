"""The final check of an answer against the original, unscaled model.

It trusts nothing but x, y and the rays, and streams over the matrix. First x is moved into its
bounds, and any y_i that presses on an infinite bound becomes zero. What those errors amount to then
shows in A x, and in the reduced costs d = cost − Aᵀy. An optimum has three small errors:

    primal   how far a row is outside its bounds              / (its terms + the value floor)
    dual     |d_j|, where it presses on an infinite bound     / (its terms + the cost floor)
    gap      Σ multiplier · the distance that it can gain on  / (|objective| + a floor)

"Its terms" is the sum of their sizes. Where all terms should be zero, only noise is left to compare
with; hence the floors. They are 1 at most, and less if the model has small numbers that matter.

The distance is that to the variable's own bound, or else to one that the rows imply. Without
either, it is FAR times the largest x. An interior point lies amid the points that are nearly as
good, and so has already gone where little is gained or lost. There the distance is at most FAR
times the variable's own size, since others may have drifted far along a ray that costs nothing.

Each test is written so that a NaN fails it.
"""

import math
from math import isfinite
from typing import Final

from ooclp.control.tolerances import NOISE, ROUNDING
from ooclp.model.compensated_sum import CompensatedSum
from ooclp.model.implied_bounds import ImpliedBounds
from ooclp.model.model import Bounds, Model
from ooclp.model.rays import RayProof
from ooclp.model.row_sizes import typical_bound, value_floor
from ooclp.model.solution import BasisStatus, Side, Solution, Verdict
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
# Chosen on the Netlib and energy-system models of docs/performance.md, whose answers meet them.
FAR: Final = 100.0
SHARE: Final = 1e-3  # of the least cost that matters: no multiplier may be more wrong than this


@compiled
class Proof:
    """Checks that a solution proves a verdict, and measures an optimum's three errors."""

    model: Model
    solution: Solution
    objective: float
    primal_error: float
    dual_error: float
    gap: float
    rays: RayProof
    _tolerance: float
    _is_interior: bool
    _sense: float
    _implied: ImpliedBounds
    _sizes: Doubles  # by row: Σ |a_ij x_j|
    _largest_value: float
    _typical_value: float
    _value_floor: float
    _cost_floor: float
    _total: CompensatedSum  # of the primal objective, and then of the dual
    _far_gain: float  # the greatest by one variable whose distance is only guessed

    def __init__(
        self,
        model: Model,
        solution: Solution,
        tolerance: float,
        scratch: Store,
        implied: Bounds | None = None,
    ) -> None:
        """`implied` keeps the implied bounds from one proof to the next on the same model."""
        self.model = model
        self.solution = solution
        self._tolerance = tolerance
        self.rays = RayProof(model, scratch)
        self._implied = ImpliedBounds(model, scratch, implied)
        self._sense = -1.0 if model.maximize else 1.0
        self._sizes = Doubles(scratch)
        self._total = CompensatedSum()

    def confirms(self, verdict: Verdict, is_interior: bool = False) -> bool:
        """Whether the answer proves the verdict. Fills in activities and reduced costs."""
        solution = self.solution
        if verdict == Verdict.INFEASIBLE:
            return self.rays.proves_infeasible(solution.dual_ray, self._tolerance)
        self._check_primal()
        is_feasible = self.primal_error <= self._tolerance
        if verdict == Verdict.HEURISTIC:  # x covers the first periods only
            return is_feasible
        if verdict == Verdict.UNBOUNDED:
            return is_feasible and self.rays.proves_unbounded(solution.primal_ray)
        self._is_interior = is_interior
        self._implied.forget()
        self._check_dual()
        if not self._is_dual_sound():
            self._implied.find()  # which is seldom needed, and takes several passes
            self._check_dual()
        return is_feasible and self._is_dual_sound()

    @kernel
    def _is_dual_sound(self) -> bool:
        return self.dual_error <= self._tolerance and self.gap <= self._tolerance

    @kernel
    def _check_primal(self) -> None:
        self._typical_value = typical_bound(self.model)
        self._value_floor = value_floor(self._typical_value)
        self.primal_error, self._largest_value = 0.0, 0.0
        self._total.reset(self.model.offset)
        for j in range(self.solution.columns.value.size):
            value = self.solution.columns.value[j]
            self._check_bounds(self.model.columns, j, value, abs(value))
            value = min(max(value, self.model.columns.lower[j]), self.model.columns.upper[j])
            self.solution.columns.value[j] = value
            self._total.add(self.model.cost[j] * value)
            self._largest_value = max(self._largest_value, abs(value))
        self.objective = self._total.value()
        rows = self.solution.rows.value.size
        self.model.matrix.multiply(
            self.solution.columns.value,
            self.model.rows.lower.size,
            self.solution.rows.value,
            self._sizes,
        )
        self.solution.rows.value.size = rows
        for row in range(rows):
            value = self.solution.rows.value[row]
            self._check_bounds(self.model.rows, row, value, self._sizes[row])

    @kernel
    def _check_bounds(self, bounds: Bounds, k: int, value: float, size: float) -> None:
        error = max(bounds.lower[k] - value, value - bounds.upper[k]) / (size + self._value_floor)
        self.primal_error = max(self.primal_error, error) if isfinite(value) else INF

    @kernel
    def _check_dual(self) -> None:
        least_cost = self._least_cost_that_matters()
        self._cost_floor = min(SHARE * least_cost / self._tolerance, 1.0)
        self.dual_error, self.gap, self._far_gain = 0.0, 0.0, 0.0
        self._total.reset(self.model.offset)
        for row in range(self._sizes.size):
            self._check_row(row, self._sense * self.solution.rows.dual[row])
        for j in range(self.model.cost.size):
            cost = self.model.cost[j]
            dual = cost - self.model.matrix.dot(j, self.solution.rows.dual)
            size = abs(cost) + self.model.matrix.dot_size(j, self.solution.rows.dual)
            self._check_column(j, self._sense * dual, size)
            basic = self.solution.columns.status[j] == BasisStatus.BASIC and not self._is_interior
            self.solution.columns.dual[j] = 0.0 if basic else dual
        # The same gap, but for rounding, which it shows if x is huge and its costs cancel
        apart = abs(self.objective - self._total.value()) - ROUNDING * self._total.size
        floor = min(least_cost * self._typical_value, 1.0)
        self.gap = max(self.gap + self._far_gain, apart) / (abs(self.objective) + floor)

    @kernel
    def _least_cost_that_matters(self) -> float:
        """One that could move the objective by more than the tolerance."""
        least: float = INF
        slight = self._tolerance * abs(self.objective)
        for j in range(self.model.cost.size):
            cost = self._sense * self.model.cost[j]
            value = self.solution.columns.value[j]
            distance = value - self._implied.columns.pressed_by(j, cost)
            if cost != 0.0 and cost * distance > slight:
                least = min(least, abs(cost))
        return least

    @kernel
    def _check_row(self, row: int, multiplier: float) -> None:
        bound = self.model.rows.pressed_by(row, multiplier)
        if not isfinite(multiplier):
            self.dual_error = INF
        elif isfinite(bound):
            distance = abs(self.solution.rows.value[row] - bound) - ROUNDING * self._sizes[row]
            self.gap += abs(multiplier) * max(distance, 0.0)
            self._total.add(self._sense * multiplier * bound)
        else:
            self.solution.rows.dual[row] = 0.0
        _resolve_fixed_status(self.solution.rows, row, multiplier)

    @kernel
    def _check_column(self, j: int, multiplier: float, size: float) -> None:
        value = self.solution.columns.value[j]
        bound = self.model.columns.pressed_by(j, multiplier)
        if not isfinite(multiplier):
            self.dual_error = INF
        elif not isfinite(bound):
            distance = abs(value - self._implied.columns.pressed_by(j, multiplier))
            self._check_wrong_sign(abs(multiplier), size, value, distance)
            self._total.add(self._sense * multiplier * value)
        elif abs(multiplier) > NOISE * size:
            self.gap += multiplier * (value - bound)
            self._total.add(self._sense * multiplier * bound)
        _resolve_fixed_status(self.solution.columns, j, multiplier)

    @kernel
    def _check_wrong_sign(
        self, excess: float, size: float, value: float, implied_distance: float
    ) -> None:
        far = FAR * (abs(value) + self._typical_value if self._is_interior else self._largest_value)
        is_limited = implied_distance < (far if self._is_interior else INF)
        floor = 1.0 if is_limited else self._cost_floor  # the gap then tells what it is worth
        self.dual_error = max(self.dual_error, excess / (size + floor))
        noise = NOISE * (size + self._cost_floor)
        if excess <= noise:
            return
        if is_limited:
            self.gap += excess * implied_distance
        elif not (self._is_interior or self._implied.are_found):
            self._far_gain = INF  # for the rows to decide
        elif excess > FAR * noise:  # as a guess must not refuse what is merely ill-conditioned
            self._far_gain = max(self._far_gain, excess * far)


@kernel
def _resolve_fixed_status(side: Side, k: int, multiplier: float) -> None:
    if side.status[k] == BasisStatus.FIXED:
        side.status[k] = BasisStatus.LOWER if multiplier >= 0.0 else BasisStatus.UPPER
