"""A column whose bounds its rows imply is as good as free, and goes together with an equation.

An inequality serves as well, if it is the only row to stop the column from following its cost. The
undo is that of the substitution.
"""

import math
from typing import Final

from ooclp.control.tolerances import PRESOLVE_DOUBT
from ooclp.presolve.activity import ActivityRange
from ooclp.presolve.graph import ABSENT
from ooclp.presolve.rules.substitution import Substitution
from ooclp.presolve.rules.tight_row import make_equation
from ooclp.presolve.stretch import Stretch
from ooclp.presolve.working_model import WorkingModel, leeway
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
NO_WITNESS: Final = 0  # which is a column, and what a wiped array holds
LONGEST_WITNESS: Final = 1000
MOST_FILL: Final = 4
MOST_UPDATES: Final = 600  # entries that one substitution may change


@compiled
class ImpliedFree:
    """Finds the implied free columns, and substitutes for them where the fill is small."""

    _model: WorkingModel
    _substitution: Substitution
    _activity: ActivityRange
    _witness: Ints  # at 2j and 2j + 1: a row that implied the lower and upper bound of column j

    def __init__(self, model: WorkingModel, substitution: Substitution, store: Store) -> None:
        self._model = model
        self._substitution = substitution
        self._activity = ActivityRange(model.graph, model.bounds)
        self._witness = Ints(store)
        self._witness.resize(2 * model.n)

    @kernel
    def begin_round(self) -> None:
        self._witness.wipe()

    @kernel
    def sweep(self, stretch: Stretch) -> None:
        """Short columns go first, as they cause the least fill."""
        self._find_witnesses(stretch)
        for length in range(1, 5):
            for column in range(stretch.first_column, stretch.column_end):
                if min(self._model.graph.count[column], 4) == length and self._looks_free(column):
                    self._eliminate(column)

    @kernel
    def _find_witnesses(self, stretch: Stretch) -> None:
        for row in range(stretch.first_row, stretch.row_end):
            if 0 < self._model.graph.count[row] <= LONGEST_WITNESS:
                self._activity.measure(row)
                for entry in range(self._model.graph.start[row], self._model.graph.end(row)):
                    for upper in range(2):
                        if self._implies(row, entry, upper == 1):
                            self._witness[2 * self._model.graph.other[entry] + upper] = row

    @kernel
    def _implies(self, row: int, entry: int, upper: bool) -> bool:
        """Whether the row just measured keeps the column of an entry within one of its bounds."""
        own = self._model.bound(self._model.graph.other[entry], upper)
        if abs(own) == INF:
            return False
        row_lower, row_upper = self._model.bounds.lower[row], self._model.bounds.upper[row]
        implied = self._activity.implied_bound(entry, row_lower, row_upper, upper)
        doubt = self._activity.error / abs(self._model.graph.value[entry])
        excess = implied - own if upper else own - implied
        is_within_rounding = excess <= doubt + leeway(own)
        return is_within_rounding and excess + doubt <= PRESOLVE_DOUBT * (1.0 + abs(own))

    @kernel
    def _looks_free(self, column: int) -> bool:
        for upper in range(2):
            bounded = self._model.is_bounded(column, upper == 1)
            if bounded and self._witness[2 * column + upper] == NO_WITNESS:
                return False
        return True

    @kernel
    def _is_free(self, column: int) -> bool:
        """Ask the witnesses again, since they may have changed."""
        for upper in range(2):
            if self._model.is_bounded(column, upper == 1):
                row = self._witness[2 * column + upper]
                entry = self._model.graph.find(row, column)
                if entry == ABSENT:
                    return False
                self._activity.measure(row)
                if not self._implies(row, entry, upper == 1):
                    return False
        return True

    @kernel
    def _eliminate(self, column: int) -> None:
        rising = self._model.cost[column] < 0.0
        blocker = self._only_blocker(column, rising)
        if blocker == ABSENT and self._model.cost[column] == 0.0:
            rising = True
            blocker = self._only_blocker(column, True)
        row = self._choose_row(column, blocker)
        if row == ABSENT or not self._is_free(column):
            return
        if not self._model.is_fixed(row):
            positive = self._model.graph.value[self._model.graph.find(column, row)] > 0.0
            make_equation(self._model, row, rising == positive)
        self._model.set_bounds(column, -INF, INF)
        self._substitution.substitute(column, row)

    @kernel
    def _only_blocker(self, column: int, rising: bool) -> int:
        row = ABSENT
        for entry in range(self._model.graph.start[column], self._model.graph.end(column)):
            if self._model.blocks(entry, rising):
                if row != ABSENT:
                    return ABSENT
                row = self._model.graph.other[entry]
        return row

    @kernel
    def _choose_row(self, column: int, blocker: int) -> int:
        """The shortest one with a sound pivot, if it causes little fill."""
        best, shortest = ABSENT, self._model.size
        others = self._model.graph.count[column] - 1
        for entry in range(self._model.graph.start[column], self._model.graph.end(column)):
            row = self._model.graph.other[entry]
            length = self._model.graph.count[row]
            tight = row == blocker or self._model.is_fixed(row)
            cheap = length < shortest and others * (length - 1) <= MOST_UPDATES
            if tight and cheap and self._substitution.allows(column, row):
                best, shortest = row, length
        if best == ABSENT or self._substitution.fill(column, best) > MOST_FILL:
            return ABSENT
        return best
