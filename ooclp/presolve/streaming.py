"""A presolve that streams over the columns, and its exact undoing.

Free rows and satisfied empty rows are dropped. A singleton row becomes bounds on its column. A
column that is then fixed, or has no row left, is put at its best bound and dropped. Whatever would
show the model infeasible or unbounded stays in it, so that the simplex method finds the ray.

Undoing: if a column rests on a bound that came from a row, the column is really basic and the row
is not. The row then takes the column's reduced cost as its dual.
"""

import math
from math import isfinite
from typing import Final

from ooclp.model.matrix import Matrix
from ooclp.model.model import Bounds, Model
from ooclp.model.selection import DROPPED, Selection
from ooclp.model.solution import BasisStatus, Solution, Verdict
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
OWN: Final = -1  # instead of the row that a bound came from

# What a row is
EMPTY: Final = 0
SINGLETON: Final = 1
KEPT: Final = 2
GONE: Final = 3


@compiled
class StreamingPresolve(Selection):
    """The model without its singleton rows and fixed columns, and the way back."""

    _matrix: Matrix
    _row_kind: Bytes
    _row_bounds: Bounds  # less what the dropped columns add
    _column_bounds: Bounds  # tightened
    _lower_from: Ints  # by column
    _upper_from: Ints
    _sense: float

    def __init__(self, original: Model, store: Store) -> None:
        """Chooses the rows and columns to keep. `reduce` then makes the model."""
        Selection.__init__(self, original, store)
        self._matrix = original.matrix
        self._sense = -1.0 if original.maximize else 1.0
        self._row_kind = Bytes(store)
        self._row_bounds = Bounds(store, "")
        self._column_bounds = Bounds(store, "")
        self._lower_from = Ints(store)
        self._upper_from = Ints(store)

    def is_worthwhile(self, share: float) -> bool:
        """Whether at least this share of the rows and columns will go. It writes little."""
        variables = self.original.row_count + self.original.column_count
        return self._classify() >= share * variables

    def reduce(self) -> None:
        self._choose()
        self.build(self._row_bounds, self._column_bounds)
        self._row_bounds.lower.close()
        self._row_bounds.upper.close()

    def restore(self, verdict: Verdict, inner: Solution, outer: Solution) -> None:
        Selection.restore(self, verdict, inner, outer)
        self._restore_dropped(outer)
        if verdict == Verdict.INFEASIBLE:
            self._restore_ray(outer.dual_ray)

    @kernel
    def _classify(self) -> int:
        """Returns the number of rows and columns that can be seen at once to go."""
        self._row_kind.reset(self.original.rows.lower.size, EMPTY)
        count = 0
        for j in range(self._matrix.lines()):
            is_fixed = self.original.columns.lower[j] == self.original.columns.upper[j]
            if is_fixed or self._matrix.start[j] == self._matrix.start[j + 1]:
                count += 1
        for entry in range(self._matrix.index.size):
            row = self._matrix.index[entry]
            self._row_kind[row] = min(self._row_kind[row] + 1, KEPT)
        for row in range(self._row_kind.size):
            lower, upper = self.original.rows.lower[row], self.original.rows.upper[row]
            if self._row_kind[row] == EMPTY:
                self._row_kind[row] = GONE if lower <= 0.0 <= upper else KEPT
            elif lower == -INF and upper == INF:
                self._row_kind[row] = GONE
            if self._row_kind[row] != KEPT:
                count += 1
        return count

    @kernel
    def _choose(self) -> None:
        self._row_bounds.lower.assign(self.original.rows.lower)
        self._row_bounds.upper.assign(self.original.rows.upper)
        for j in range(self._matrix.lines()):
            rows_left = self._tighten(j)
            if (rows_left == 0 and isfinite(self._best_value(j))) or self._is_fixed(j):
                self._drop_column(j)
            else:
                self.columns.old.append(j)
        for row in range(self._row_kind.size):
            if self._row_kind[row] == KEPT:
                self.rows.old.append(row)

    @kernel
    def _tighten(self, j: int) -> int:
        """Turn the column's singleton rows into bounds, and return how many rows it keeps."""
        lower, upper = self.original.columns.lower[j], self.original.columns.upper[j]
        lower_from = OWN
        upper_from = OWN
        kept = 0
        for entry in range(self._matrix.start[j], self._matrix.start[j + 1]):
            row, value = self._matrix.index[entry], self._matrix.value[entry]
            if self._row_kind[row] == SINGLETON:
                one = self.original.rows.lower[row] / value
                other = self.original.rows.upper[row] / value
                low, high = min(one, other), max(one, other)
                self._row_kind[row] = KEPT if low > upper or high < lower else GONE
                if self._row_kind[row] == GONE and low > lower:
                    lower, lower_from = low, row
                if self._row_kind[row] == GONE and high < upper:
                    upper, upper_from = high, row
            if self._row_kind[row] == KEPT:
                kept += 1
        self._column_bounds.lower.append(lower)
        self._column_bounds.upper.append(upper)
        self._lower_from.append(lower_from)
        self._upper_from.append(upper_from)
        return kept

    @kernel
    def _is_fixed(self, j: int) -> bool:
        return self._column_bounds.lower[j] == self._column_bounds.upper[j]

    @kernel
    def _best_status(self, j: int) -> BasisStatus:
        """For a column that is fixed or in no row."""
        cost = self._sense * self.original.cost[j]
        if self._is_fixed(j):
            return BasisStatus.FIXED
        if cost > 0.0 or (cost == 0.0 and self._column_bounds.lower[j] > -INF):
            return BasisStatus.LOWER
        if cost < 0.0 or self._column_bounds.upper[j] < INF:
            return BasisStatus.UPPER
        return BasisStatus.ZERO

    @kernel
    def _best_value(self, j: int) -> float:
        status = self._best_status(j)
        if status == BasisStatus.ZERO:
            return 0.0
        if status == BasisStatus.UPPER:
            return self._column_bounds.upper[j]
        return self._column_bounds.lower[j]

    @kernel
    def _drop_column(self, j: int) -> None:
        value = self._best_value(j)
        if value != 0.0:
            self.model.offset += self.original.cost[j] * value
            self._matrix.add_to(j, -value, self._row_bounds.lower)
            self._matrix.add_to(j, -value, self._row_bounds.upper)

    @kernel
    def _restore_dropped(self, solution: Solution) -> None:
        for row in range(self.rows.new.size):
            if self.rows.new[row] == DROPPED:
                solution.rows.status[row] = BasisStatus.BASIC
        for j in range(self.columns.new.size):
            if self.columns.new[j] == DROPPED:
                solution.columns.status[j] = self._best_status(j)
                solution.columns.value[j] = self._best_value(j)
            status = solution.columns.status[j]
            from_rows = self._lower_from[j] != OWN or self._upper_from[j] != OWN
            if from_rows and status != BasisStatus.BASIC and status != BasisStatus.ZERO:
                self._restore_singleton(j, solution)

    @kernel
    def _restore_singleton(self, j: int, solution: Solution) -> None:
        reduced = self.original.cost[j] - self._matrix.dot(j, solution.rows.dual)
        status = solution.columns.status[j]
        if status == BasisStatus.FIXED:
            at_lower = self._sense * reduced >= 0.0
        else:
            at_lower = status == BasisStatus.LOWER
        row = self._lower_from[j] if at_lower else self._upper_from[j]
        if row == OWN:
            solution.columns.status[j] = BasisStatus.LOWER if at_lower else BasisStatus.UPPER
            return
        value = self._entry(j, row)
        solution.columns.status[j] = BasisStatus.BASIC
        solution.rows.dual[row] = reduced / value
        row_at_lower = at_lower == (value > 0.0)
        solution.rows.status[row] = BasisStatus.LOWER if row_at_lower else BasisStatus.UPPER

    @kernel
    def _restore_ray(self, ray: Doubles) -> None:
        for j in range(self.columns.new.size):
            multiplier = -self._matrix.dot(j, ray)
            row = self._lower_from[j] if multiplier > 0.0 else self._upper_from[j]
            if row != OWN:
                ray[row] = multiplier / self._entry(j, row)

    @kernel
    def _entry(self, j: int, row: int) -> float:
        entry = self._matrix.start[j]
        while self._matrix.index[entry] != row:
            entry += 1
        return self._matrix.value[entry]
