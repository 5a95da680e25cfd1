"""How far one cost or one bound can move, with all else fixed, while the basis stays optimal.

    cost of a basic column, raised by δ        d_N − δ · its row of the tableau      keeps its signs
    nonbasic variable, moved with its bound    x_B − δ · its column of the tableau   stays in bounds

Each takes one solve with the factors of the basis, and one ratio test in either direction. Other
cases need neither. All is done on a scaled copy of the model, which is minimized.
"""

import math
from typing import Final

from ooclp.control.monitor import Monitor
from ooclp.errors import SolveError
from ooclp.model.model import Model
from ooclp.model.scaling import Scaling
from ooclp.model.solution import BasisStatus, Solution
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp.simplex.state import State
from ooclp.simplex.tableau import SMALLEST_FRESH_PIVOT, Tableau
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf

Interval = tuple[float, float]


@compiled
class Ranging:
    """Factorizes an optimal basis, and gives ranges in the model's own scale."""

    _model: Model
    _solution: Solution
    _scaling: Scaling
    _state: State
    _tableau: Tableau
    _position: Ints  # by variable, if it is basic
    _down: float  # the least and the greatest δ, from the last ratio test
    _up: float

    def __init__(self, model: Model, solution: Solution, factors: Store, scratch: Store) -> None:
        self._model = model
        self._solution = solution
        self._scaling = Scaling(scratch)
        self._scaling.fit(model)
        scaled = Model(scratch, named=False)
        self._scaling.apply(model, scaled)
        simplex = Simplex(scaled, SimplexOptions(), Monitor(), factors, scratch)
        simplex.read_basis(solution)
        self._state = simplex.state
        self._tableau = simplex.tableau
        self._position = Ints(scratch)
        self._state.factor.study(model.row_count)
        self._factorize()
        if self._state.factor.rejected.size > 0:
            raise SolveError("numerical trouble: the optimal basis is too near singular for ranges")

    def cost_range(self, column: int) -> Interval:
        self._test_cost(column)
        scale = self._scaling.cost_scale * self._scaling.column_scale[column]
        return self._around(self._model.cost[column], 1 / scale)

    def bound_ranges(self, variable: int) -> tuple[Interval, Interval]:
        """Of its lower and its upper bound. Those of a nonbasic equation move together."""
        row = variable - self._model.column_count
        if row < 0:
            k, bounds, side = variable, self._model.columns, self._solution.columns
            scale = self._scaling.column_scale[k]
        else:
            k, bounds, side = row, self._model.rows, self._solution.rows
            scale = 1 / self._scaling.row_scale[k]
        lower, upper = bounds.lower[k], bounds.upper[k]
        status = self._state.status[variable]
        if status in (BasisStatus.BASIC, BasisStatus.ZERO):
            value = min(max(side.value[k], lower), upper)
            return (-INF, value), (value, INF)
        self._test_bound(variable)
        least, most = self._around(upper if status == BasisStatus.UPPER else lower, scale)
        if status == BasisStatus.LOWER:
            return (least, min(most, upper)), (lower, INF)
        if status == BasisStatus.UPPER:
            return (-INF, upper), (max(least, lower), most)
        return (least, most), (least, most)

    def _around(self, origin: float, scale: float) -> Interval:
        ends = (origin + scale * self._down, origin + scale * self._up)
        return min(ends), max(ends)

    @kernel
    def _factorize(self) -> None:
        self._state.begin()
        self._tableau.begin()
        self._state.refresh()
        self._position.resize(self._state.n + self._state.m)
        for position in range(self._state.m):
            self._position[self._state.basic[position]] = position

    @kernel
    def _test_cost(self, column: int) -> None:
        self._down, self._up = -INF, INF
        if self._state.status[column] != BasisStatus.BASIC:
            self._keep_sign(column, 1.0)
            return
        self._tableau.compute_rho(self._position[column])
        self._tableau.compute_row()
        for k in range(self._tableau.variables.size):
            self._keep_sign(self._tableau.variables[k], -self._tableau.alphas[k])

    @kernel
    def _keep_sign(self, variable: int, rate: float) -> None:
        status = self._state.status[variable]
        if status != BasisStatus.FIXED:
            lower = -INF if status == BasisStatus.UPPER else 0.0
            upper = INF if status == BasisStatus.LOWER else 0.0
            self._keep_within(self._state.dual[variable], rate, lower, upper)

    @kernel
    def _test_bound(self, variable: int) -> None:
        self._down, self._up = -INF, INF
        self._tableau.compute_column(variable)
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            lower, upper = self._state.basic_lower[position], self._state.basic_upper[position]
            rate = -self._tableau.column.values[position]
            self._keep_within(self._state.basic_value[position], rate, lower, upper)

    @kernel
    def _keep_within(self, value: float, rate: float, lower: float, upper: float) -> None:
        """Narrow δ so that value + δ · rate stays in bounds. One just beyond counts as on them."""
        if abs(rate) > SMALLEST_FRESH_PIVOT:
            to_lower, to_upper = min(lower - value, 0.0) / rate, max(upper - value, 0.0) / rate
            self._down = max(self._down, min(to_lower, to_upper))
            self._up = min(self._up, max(to_lower, to_upper))
