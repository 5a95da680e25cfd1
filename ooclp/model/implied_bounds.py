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
        self._sum.reset(rows, 0.0)
        self._others.reset(rows, 0)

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
    _least: ExtremeActivity
    _most: ExtremeActivity

    def __init__(self, model: Model, scratch: Store) -> None:
        self._model = model
        self._copy = Bounds(scratch, "")
        self._least = ExtremeActivity(-INF, scratch)
        self._most = ExtremeActivity(INF, scratch)
        self.forget()

    def forget(self) -> None:
        self.columns = self._model.columns
        self.are_found = False

    def find(self) -> None:
        self.columns = self._copy
        self.columns.lower.assign(self._model.columns.lower)
        self.columns.upper.assign(self._model.columns.upper)
        for _ in range(PASSES):
            self._add_up_rows()
            self._tighten_columns()
        self.are_found = True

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
    def _tighten_columns(self) -> None:
        for j in range(self.columns.lower.size):
            lower, upper = self.columns.lower[j], self.columns.upper[j]
            for e in range(self._model.matrix.start[j], self._model.matrix.start[j + 1]):
                row, value = self._model.matrix.index[e], self._model.matrix.value[e]
                least = self._least.without(row, min(value * lower, value * upper))
                most = self._most.without(row, max(value * lower, value * upper))
                one = (self._model.rows.upper[row] - least) / value
                other = (self._model.rows.lower[row] - most) / value
                self.columns.lower[j] = max(self.columns.lower[j], min(one, other))
                self.columns.upper[j] = min(self.columns.upper[j], max(one, other))
