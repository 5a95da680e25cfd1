"""A column whose reduced cost has the same sign for all feasible duals rests at a bound.

A row without an upper bound has y >= 0, and a column without one has  Σ a y <= cost;  likewise
below. These give bounds on each y, and from those on each reduced cost. A row whose dual cannot be
zero is tight. Only strict signs count: the constraints that this takes from the dual were never
active, so the duals of the reduced model satisfy them, and the undo is that of a fixed column.
"""

import math
from typing import Final

from ooclp.model.model import Bounds
from ooclp.presolve.activity import ActivityRange
from ooclp.presolve.rules.fixed_column import fix_column
from ooclp.presolve.rules.tight_row import make_equation
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
CLEARLY: Final = 1e-6  # how far from zero a dual must stay, relative to 1 + the cost
LARGEST_DUAL: Final = 1e8  # a bound beyond this tells nothing, and spoils sums
PASSES: Final = 2
LONGEST_COLUMN: Final = 1000  # a longer one would touch all pages of the duals, so is left out ...
MANY_ROWS = 2**19  # ... if there are so many, which take 8MB


@compiled
class Domination:
    """Bounds the duals, and from them fixes dominated columns and finds tight rows."""

    _model: WorkingModel
    _duals: Bounds  # by variable, for the rows
    _price: ActivityRange  # Σ a y
    _longest: int  # column to look at

    def __init__(self, model: WorkingModel, store: Store) -> None:
        self._model = model
        self._duals = Bounds(store, "")
        self._price = ActivityRange(model.graph, self._duals)
        self._longest = LONGEST_COLUMN if model.size - model.n > MANY_ROWS else model.size

    @kernel
    def sweep(self) -> None:
        if self._bound_duals():
            self._reduce()
        self._duals.lower.wipe()  # so that their pages are neither written nor read again
        self._duals.upper.wipe()

    @kernel
    def _reduce(self) -> None:
        for column in range(self._model.n):
            if self._model.alive[column] and self._model.graph.count[column] <= self._longest:
                self._fix_if_dominated(column)
        for row in range(self._model.n, self._model.size):
            at_upper = self._duals.upper[row] < -CLEARLY
            tight = at_upper or self._duals.lower[row] > CLEARLY
            if tight and self._model.alive[row] and not self._model.is_fixed(row):
                make_equation(self._model, row, at_upper)

    @kernel
    def _bound_duals(self) -> bool:
        """False if the bounds contradict each other."""
        self._duals.lower.resize(self._model.size)
        self._duals.upper.resize(self._model.size)
        for row in range(self._model.n, self._model.size):
            self._duals.lower[row] = -INF if self._model.is_bounded(row, True) else 0.0
            self._duals.upper[row] = INF if self._model.is_bounded(row, False) else 0.0
        for _ in range(PASSES):
            for column in range(self._model.n):
                self._tighten_duals(column)
        for row in range(self._model.n, self._model.size):
            if self._duals.lower[row] > self._duals.upper[row] + 0.5 * CLEARLY:
                return False
        return True

    @kernel
    def _tighten_duals(self, column: int) -> None:
        least = -INF if self._model.is_bounded(column, False) else self._model.cost[column]
        most = INF if self._model.is_bounded(column, True) else self._model.cost[column]
        if (least == -INF and most == INF) or self._model.graph.count[column] > self._longest:
            return
        self._price.measure(column)
        for entry in range(self._model.graph.start[column], self._model.graph.end(column)):
            row = self._model.graph.other[entry]
            doubt = self._price.error / abs(self._model.graph.value[entry])
            lower = self._price.implied_bound(entry, least, most, False) - doubt
            upper = self._price.implied_bound(entry, least, most, True) + doubt
            if abs(lower) < LARGEST_DUAL:
                self._duals.lower[row] = max(self._duals.lower[row], lower)
            if abs(upper) < LARGEST_DUAL:
                self._duals.upper[row] = min(self._duals.upper[row], upper)

    @kernel
    def _fix_if_dominated(self, column: int) -> None:
        self._price.measure(column)
        cost = self._model.cost[column]
        margin = CLEARLY * (1.0 + abs(cost)) + self._price.error
        if cost - self._price.most() > margin:
            fix_column(self._model, column, False)
        elif cost - self._price.least() < -margin:
            fix_column(self._model, column, True)
