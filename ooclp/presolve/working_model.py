"""The model while presolve works on it: minimize cost · x with A x − s = 0, within bounds.

Variables keep their numbers. Those whose line or bounds have changed wait in `pending` to be looked
at again; but a long line changes so often that it is left to the next sweep over all of them.
"""

import math
from typing import Final

from ooclp.control.tolerances import CANCELLATION, PRESOLVE_LEEWAY
from ooclp.model.model import Bounds, Model
from ooclp.presolve.graph import LONG_LINE, Graph
from ooclp.presolve.tape import Tape
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

INF: Final = math.inf


@compiled
class WorkingModel:
    """The matrix, costs and bounds that the rules change, and the variables to revisit."""

    n: int
    size: int  # n + m
    remaining: int  # variables
    offset: float  # what the reductions have taken out of the objective
    graph: Graph
    tape: Tape
    cost: Doubles  # by column
    bounds: Bounds  # by variable ...
    alive: Bytes
    pending: Ints
    _is_pending: Bytes

    def __init__(self, model: Model, tape: Tape, store: Store) -> None:
        self.n = model.column_count
        self.size = self.remaining = self.n + model.row_count
        self.graph = Graph(store)
        self.tape = tape
        self.cost = Doubles(store)
        self.bounds = Bounds(store, "")
        self.alive = Bytes(store)
        self.pending = Ints(store)
        self._is_pending = Bytes(store)
        self.graph.load(model.matrix, model.row_count)
        self._load(model)

    @kernel
    def _load(self, model: Model) -> None:
        self.cost.resize(self.n)
        self.bounds.lower.resize(self.size)
        self.bounds.upper.resize(self.size)
        for column in range(self.n):
            self.cost[column] = -model.cost[column] if model.maximize else model.cost[column]
            self.bounds.lower[column] = model.columns.lower[column]
            self.bounds.upper[column] = model.columns.upper[column]
        self.bounds.lower.copy_from(self.n, model.rows.lower, 0, self.size - self.n)
        self.bounds.upper.copy_from(self.n, model.rows.upper, 0, self.size - self.n)
        self.alive.reset(self.size, 1)
        self._is_pending.resize(self.size)
        self._is_pending.wipe()

    @inline
    def is_fixed(self, variable: int) -> bool:
        """Of a row: whether it is an equation."""
        return self.bounds.lower[variable] == self.bounds.upper[variable]

    @inline
    def is_free(self, variable: int) -> bool:
        return self.bounds.lower[variable] == -INF and self.bounds.upper[variable] == INF

    @inline
    def bound(self, variable: int, upper: bool) -> float:
        return self.bounds.upper[variable] if upper else self.bounds.lower[variable]

    @inline
    def is_bounded(self, variable: int, upper: bool) -> bool:
        return abs(self.bound(variable, upper)) < INF

    @inline
    def blocks(self, entry: int, rising: bool) -> bool:
        """Whether the row of a column's entry may stop the column from moving this way."""
        return self.is_bounded(self.graph.other[entry], rising == (self.graph.value[entry] > 0.0))

    @kernel
    def set_bounds(self, variable: int, lower: float, upper: float) -> None:
        self.bounds.lower[variable] = lower
        self.bounds.upper[variable] = upper
        self.touch(variable)
        if variable < self.n or self.graph.count[variable] <= LONG_LINE:
            self._touch_line(variable)

    @kernel
    def shift_row(self, row: int, term: float) -> None:
        """The row loses a constant term."""
        self.bounds.lower[row] = difference(self.bounds.lower[row], term)
        self.bounds.upper[row] = difference(self.bounds.upper[row], term)

    @kernel
    def remove(self, variable: int) -> None:
        self._touch_line(variable)
        self.graph.isolate(variable)
        self.alive[variable] = False
        self.remaining -= 1

    @kernel
    def touch(self, variable: int) -> None:
        if not self._is_pending[variable] and self.graph.count[variable] <= LONG_LINE:
            self._is_pending[variable] = True
            self.pending.append(variable)

    @kernel
    def next_pending(self) -> int:
        variable = self.pending[self.pending.size - 1]
        self.pending.size -= 1
        self._is_pending[variable] = False
        return variable

    @kernel
    def _touch_line(self, variable: int) -> None:
        for entry in range(self.graph.start[variable], self.graph.end(variable)):
            self.touch(self.graph.other[entry])


@inline
def difference(a: float, b: float) -> float:
    """a − b for a finite b, without the residue of a cancellation."""
    return 0.0 if abs(a - b) <= CANCELLATION * abs(b) else a - b


@inline
def leeway(bound: float) -> float:
    return PRESOLVE_LEEWAY * abs(bound) if abs(bound) < INF else 0.0
