"""How far each column can go: the bounds that the rows imply, beside its own.

If row i has  Σ a_ik x_k <= upper,  then  a_ij x_j <= upper − (the least that the others add up to).
Each pass streams twice over the columns. The bounds are valid, and need not be the tightest.
"""

import math
from math import isfinite
from typing import Final

from ooclp.control.tolerances import ROUNDING
from ooclp.model.model import Bounds, Model
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
PASSES: Final = 3
BYTES_PER_ROW = 34  # that a pass reaches through the columns


@compiled
class ExtremeActivity:
    """The least, or the most, that each row can add up to."""

    _infinity: float
    _sum: Doubles  # of the finite terms ...
    _others: Bytes  # ... and the number of the rest, up to two

    def __init__(self, infinity: float, scratch: Store) -> None:
        self._infinity = infinity
        self._sum = Doubles(scratch)
        self._others = Bytes(scratch)

    @kernel
    def reset(self, rows: int) -> None:
        self._sum.resize(rows)
        self._sum.wipe()
        self._others.resize(rows)
        self._others.wipe()

    @inline
    def add(self, row: int, term: float) -> None:
        if isfinite(term):
            self._sum[row] += term
        else:
            self._others[row] = min(self._others[row] + 1, 2)

    @inline
    def without(self, row: int, term: float) -> float:
        if not isfinite(term):
            return self._sum[row] if self._others[row] == 1 else self._infinity
        rounding = ROUNDING * abs(term) if self._infinity > 0.0 else -ROUNDING * abs(term)
        return self._sum[row] - term + rounding if self._others[row] == 0 else self._infinity


@compiled
class ImpliedBounds:
    """The columns' bounds, tightened by those that the rows imply."""

    columns: Bounds  # the model's own, until `find` is called
    are_found: bool
    _model: Model
    _copy: Bounds
    _is_kept: bool
    _scratch: Store
    _least: ExtremeActivity
    _most: ExtremeActivity

    def __init__(self, model: Model, scratch: Store, kept: Bounds | None = None) -> None:
        """`kept` starts empty, and holds the bounds of a model that does not change, once found."""
        self._model = model
        self._scratch = scratch
        self._copy = kept or Bounds(scratch, "")
        self._is_kept = kept is not None
        self._least = ExtremeActivity(-INF, scratch)
        self._most = ExtremeActivity(INF, scratch)
        self.forget()

    def forget(self) -> None:
        self.columns = self._model.columns
        self.are_found = False

    def find(self) -> None:
        self.columns = self._copy
        if not (self._is_kept and self.columns.upper.size > 0):
            with self._scratch.cache.favouring_pages(BYTES_PER_ROW * self._model.row_count):
                self._tighten()
        self.are_found = True

    def _tighten(self) -> None:
        self.columns.lower.assign(self._model.columns.lower)
        self.columns.upper.assign(self._model.columns.upper)
        for _ in range(PASSES):
            self._add_up_rows()
            if not self._tighten_columns():
                break

    @kernel
    def _add_up_rows(self) -> None:
        self._least.reset(self._model.rows.lower.size)
        self._most.reset(self._model.rows.lower.size)
        for j in range(self.columns.lower.size):
            lower, upper = self.columns.lower[j], self.columns.upper[j]
            for e in range(self._model.matrix.start[j], self._model.matrix.start[j + 1]):
                row, value = self._model.matrix.index[e], self._model.matrix.value[e]
                self._least.add(row, min(value * lower, value * upper))
                self._most.add(row, max(value * lower, value * upper))

    @kernel
    def _tighten_columns(self) -> bool:
        """Whether any bound has moved."""
        has_moved = False
        for j in range(self.columns.lower.size):
            lower, upper = self.columns.lower[j], self.columns.upper[j]
            new_lower, new_upper = lower, upper
            for e in range(self._model.matrix.start[j], self._model.matrix.start[j + 1]):
                row, value = self._model.matrix.index[e], self._model.matrix.value[e]
                least = self._least.without(row, min(value * lower, value * upper))
                most = self._most.without(row, max(value * lower, value * upper))
                one = (self._model.rows.upper[row] - least) / value
                other = (self._model.rows.lower[row] - most) / value
                new_lower = max(new_lower, min(one, other))
                new_upper = min(new_upper, max(one, other))
            if new_lower != lower or new_upper != upper:
                self.columns.lower[j], self.columns.upper[j] = new_lower, new_upper
                has_moved = True
        return has_moved
