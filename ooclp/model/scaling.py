"""Geometric scaling, in powers of two so that it adds no rounding error.

    A' = R A C     x = C x'     cost' = cost_scale · C cost     y = R y' / cost_scale

As in Fourer's code, passes go on while they cut the greatest ratio within a column by a tenth.
The cost scale is negative for a maximization: the scaled model is always minimized.

Where the rows outgrow the cache, the passes take the long columns apart from the rest. The scales
are the same either way.
"""

import math
from math import exp2, log2, sqrt
from typing import Final

from ooclp.model.long_columns import LongColumns
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.solution import Solution
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.libc import rint
from ooclp_storage.store import Store

INF: Final = math.inf
MOST_PASSES: Final = 12
LEAST_GAIN: Final = 0.9
WELL_SCALED: Final = 5.0  # a matrix within [1/5, 5] is left alone
LARGEST_EXPONENT: Final = 40.0
LARGEST_TYPICAL_COST: Final = 4096.0


@compiled
class Scaling:
    """The scales of a model's rows, columns and costs: finds, applies and undoes them."""

    row_scale: Doubles
    column_scale: Doubles
    cost_scale: float
    _smallest: Doubles  # by row, during a pass
    _largest: Doubles
    _long: LongColumns

    def __init__(self, store: Store) -> None:
        self.row_scale = Doubles(store, "row_scale")
        self.column_scale = Doubles(store, "column_scale")
        self._smallest = Doubles(store)
        self._largest = Doubles(store)
        self._long = LongColumns(store)

    def set_identity(self, model: Model) -> None:
        self.row_scale.reset(model.row_count, 1.0)
        self.column_scale.reset(model.column_count, 1.0)
        self.cost_scale = -1.0 if model.maximize else 1.0

    def fit(self, model: Model) -> None:
        self.set_identity(model)
        if not self._is_well_scaled(model.matrix):
            self._long.copy(model.matrix, model.row_count)
            before = INF
            for _ in range(MOST_PASSES):
                spread = self._geometric_pass(model.matrix)
                if spread >= LEAST_GAIN * before:
                    break
                before = spread
            self._smallest.close()
            self._largest.close()
            self._round_and_equilibrate(model.matrix)
            self._long.close()
        self.cost_scale *= self._fit_cost_scale(model.cost)

    def apply(self, model: Model, scaled: Model) -> None:
        """Fill `scaled`, which then shares the pattern of the model's matrix."""
        scaled.matrix.start = model.matrix.start
        scaled.matrix.index = model.matrix.index
        scaled.offset = self.cost_scale * model.offset
        self._scale_entries(model.matrix, scaled.matrix.value)
        _multiply(scaled.cost, model.cost, self.column_scale, self.cost_scale)
        _divide(scaled.columns.lower, model.columns.lower, self.column_scale)
        _divide(scaled.columns.upper, model.columns.upper, self.column_scale)
        _multiply(scaled.rows.lower, model.rows.lower, self.row_scale, 1.0)
        _multiply(scaled.rows.upper, model.rows.upper, self.row_scale, 1.0)

    @kernel
    def undo(self, solution: Solution) -> None:
        """Unscale x, y and the rays. Activities and reduced costs come from the final check."""
        _multiply(solution.columns.value, solution.columns.value, self.column_scale, 1.0)
        _multiply(solution.rows.dual, solution.rows.dual, self.row_scale, 1.0 / self.cost_scale)
        _multiply(solution.primal_ray, solution.primal_ray, self.column_scale, 1.0)
        _multiply(solution.dual_ray, solution.dual_ray, self.row_scale, 1.0)

    @kernel
    def _is_well_scaled(self, matrix: Matrix) -> bool:
        for entry in range(matrix.value.size):
            size = abs(matrix.value[entry])
            if size > WELL_SCALED or size * WELL_SCALED < 1.0:
                return False
        return True

    @kernel
    def _geometric_pass(self, matrix: Matrix) -> float:
        """Divide each column, and then each row, by the geometric mean of its extremes.

        Returns the greatest ratio within a column, as the pass found it.
        """
        self._smallest.reset(self.row_scale.size, INF)
        self._largest.reset(self.row_scale.size, 0.0)
        short_spread = self._divide_short_columns(matrix)
        long_spread = self._divide_long_columns()
        for row in range(self.row_scale.size):
            if self._largest[row] > 0.0:
                self.row_scale[row] = 1.0 / sqrt(self._smallest[row] * self._largest[row])
        return max(short_spread, long_spread)

    @kernel
    def _divide_short_columns(self, matrix: Matrix) -> float:
        spread = 1.0
        for column in range(matrix.lines()):
            if self._long.has(matrix, column):
                continue
            low, high = INF, 0.0
            for entry in range(matrix.start[column], matrix.start[column + 1]):
                size = abs(matrix.value[entry]) * self.row_scale[matrix.index[entry]]
                low, high = min(low, size), max(high, size)
            spread = max(spread, high / low)
            mean = sqrt(low * high)
            for entry in range(matrix.start[column], matrix.start[column + 1]):
                self._note_size(matrix.index[entry], abs(matrix.value[entry]) / mean)
        return spread

    @kernel
    def _divide_long_columns(self) -> float:
        spread = 1.0
        self._long.find_extremes(self.row_scale)
        for k in range(self._long.number.size):
            spread = max(spread, self._long.greatest[k] / self._long.least[k])
        for entry in range(self._long.row.size):
            k = self._long.owner[entry]
            mean = sqrt(self._long.least[k] * self._long.greatest[k])
            self._note_size(self._long.row[entry], self._long.size[entry] / mean)
        return spread

    @inline
    def _note_size(self, row: int, size: float) -> None:
        self._smallest[row] = min(self._smallest[row], size)
        self._largest[row] = max(self._largest[row], size)

    @kernel
    def _round_and_equilibrate(self, matrix: Matrix) -> None:
        """Round the row scales, and bring the largest entry of each column near 1."""
        for row in range(self.row_scale.size):
            self.row_scale[row] = _power_of_two(self.row_scale[row])
        for column in range(matrix.lines()):
            if self._long.has(matrix, column):
                continue
            high = 0.0
            for entry in range(matrix.start[column], matrix.start[column + 1]):
                high = max(high, abs(matrix.value[entry]) * self.row_scale[matrix.index[entry]])
            self._equilibrate(column, high)
        self._long.find_extremes(self.row_scale)
        for k in range(self._long.number.size):
            self._equilibrate(self._long.number[k], self._long.greatest[k])

    @inline
    def _equilibrate(self, column: int, largest: float) -> None:
        if largest > 0.0:
            self.column_scale[column] = _power_of_two(1.0 / largest)

    @kernel
    def _fit_cost_scale(self, cost: Doubles) -> float:
        """Tolerances are absolute, so very small costs are raised and very large ones lowered."""
        largest, logarithms, count = 0.0, 0.0, 0
        for column in range(cost.size):
            size = abs(cost[column]) * self.column_scale[column]
            if size > 0.0:
                largest = max(largest, size)
                logarithms += log2(size)
                count += 1
        if count == 0:
            return 1.0
        if largest < 1.0:
            return _power_of_two(1.0 / largest)
        return _power_of_two(min(1.0, LARGEST_TYPICAL_COST / exp2(logarithms / count)))

    @kernel
    def _scale_entries(self, matrix: Matrix, scaled: Doubles) -> None:
        scaled.resize(matrix.value.size)
        for column in range(matrix.lines()):
            scale = self.column_scale[column]
            for entry in range(matrix.start[column], matrix.start[column + 1]):
                scaled[entry] = matrix.value[entry] * self.row_scale[matrix.index[entry]] * scale


@kernel
def _power_of_two(scale: float) -> float:
    return exp2(max(-LARGEST_EXPONENT, min(rint(log2(scale)), LARGEST_EXPONENT)))


@kernel
def _multiply(target: Doubles, source: Doubles, scale: Doubles, multiple: float) -> None:
    target.resize(source.size)
    for k in range(source.size):
        target[k] = source[k] * scale[k] * multiple


@kernel
def _divide(target: Doubles, source: Doubles, scale: Doubles) -> None:
    target.resize(source.size)
    for k in range(source.size):
        target[k] = source[k] / scale[k]
