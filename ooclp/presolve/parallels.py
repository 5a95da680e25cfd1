"""The search for parallel rows and for parallel columns, by a hash of each line's direction."""

from typing import Final

from ooclp.control.tolerances import CANCELLATION
from ooclp.model.jitter import jitter
from ooclp.presolve.graph import ABSENT
from ooclp.presolve.rules.parallel_column import reduce_parallel_columns
from ooclp.presolve.rules.parallel_row import merge_row
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

RESOLUTION: Final = 2.0**26  # coarse enough for rounding errors seldom to change a hash
WIDEST_RATIO: Final = 1e4
MOST_PROBES: Final = 16


@compiled
class Parallels:
    """Finds parallel rows or columns by hashing, and hands each pair to its rule."""

    _model: WorkingModel
    _table: Ints  # one line for each direction seen, by linear probing
    _spread: Doubles  # by variable: one line's values, and zero elsewhere

    def __init__(self, model: WorkingModel, store: Store) -> None:
        self._model = model
        self._table = Ints(store)
        self._spread = Doubles(store)
        self._spread.reset(model.size, 0.0)

    @kernel
    def sweep(self, first: int, last: int) -> None:
        """Over all columns, or all rows."""
        homes = 2 * (last - first) + 1
        self._table.reset(homes + MOST_PROBES, ABSENT)
        for variable in range(first, last):
            if self._model.graph.count[variable] > 0:
                self._file(variable, self._hash(variable) % homes)

    @kernel
    def _file(self, variable: int, home: int) -> None:
        for cell in range(home, home + MOST_PROBES):
            earlier = self._table[cell]
            ratio = 0.0 if earlier == ABSENT else self._ratio(variable, earlier)
            if 1.0 / WIDEST_RATIO <= abs(ratio) <= WIDEST_RATIO:
                if variable < self._model.n:
                    reduce_parallel_columns(self._model, variable, earlier, ratio)
                else:
                    merge_row(self._model, variable, earlier, ratio)
            if earlier == ABSENT or ratio != 0.0:
                if self._model.alive[variable]:
                    self._table[cell] = variable
                return

    @kernel
    def _hash(self, variable: int) -> int:
        """It depends neither on the order of the entries nor on their common scale."""
        first, last = self._model.graph.start[variable], self._model.graph.end(variable)
        lead = first
        total = 0
        for entry in range(first, last):
            if self._model.graph.other[entry] < self._model.graph.other[lead]:
                lead = entry
        scale = self._model.graph.value[lead]
        for entry in range(first, last):
            ratio = self._model.graph.value[entry] / scale
            weight = 2.0 + ratio / (1.0 + abs(ratio))
            total += int(RESOLUTION * weight * jitter(self._model.graph.other[entry]))
        return total

    @kernel
    def _ratio(self, a: int, b: int) -> float:
        """The multiple that line a is of line b; zero if it is none."""
        if self._model.graph.count[a] != self._model.graph.count[b]:
            return 0.0
        first, last = self._model.graph.start[a], self._model.graph.end(a)
        for entry in range(first, last):
            self._spread[self._model.graph.other[entry]] = self._model.graph.value[entry]
        lead = self._model.graph.start[b]
        ratio = self._spread[self._model.graph.other[lead]] / self._model.graph.value[lead]
        for entry in range(lead, self._model.graph.end(b)):
            value = self._spread[self._model.graph.other[entry]]
            if abs(value - ratio * self._model.graph.value[entry]) > CANCELLATION * abs(value):
                ratio = 0.0
                break
        for entry in range(first, last):
            self._spread[self._model.graph.other[entry]] = 0.0
        return ratio
