"""The search for parallel rows and for parallel columns, by a hash of each line's direction.

A cell of the table holds a line's number from 1, and in the other bits a *mark* of its pattern.
Lines with other marks cannot be parallel, which spares fetching them from wherever they are.

The table is used at random, so it has a largest size, and is emptied when it is half full. Lines
that are filed on either side of that are not compared; in period order, few such are parallel.
"""

from typing import Final

from ooclp.control.tolerances import CANCELLATION
from ooclp.model.jitter import jitter
from ooclp.presolve.rules.parallel_column import reduce_parallel_columns
from ooclp.presolve.rules.parallel_row import merge_row
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import bit, compiled, kernel
from ooclp_storage.store import Store

RESOLUTION: Final = 2.0**26  # coarse enough for rounding errors seldom to change a hash
WIDEST_RATIO: Final = 1e4
MOST_PROBES: Final = 16
CELL_BITS: Final = 31
EMPTY: Final = 0
MOST_LINES = 2**19  # in the table, which then takes 4MB
BATCH: Final = 128  # lines, for whose cells the processor waits at once


@compiled
class Parallels:
    """Finds the parallel rows, or the parallel columns, and hands each pair to its rule."""

    _model: WorkingModel
    _table: Ints  # one line for each direction seen, by linear probing
    _most_lines: int
    _lines: int  # in the table
    _spread: Doubles  # by variable: one line's values, and zero elsewhere
    _first: int  # of the lines
    _mark_bits: int
    _homes: Longs  # by line of the batch ...
    _marks: Ints
    _prefetched: int  # of no use, but that it keeps the compiler from dropping the loads

    def __init__(self, model: WorkingModel, lines: range, spread: Doubles, store: Store) -> None:
        """Rows and columns may share the array `spread` of zeros."""
        self._model = model
        self._first = lines.start
        self._most_lines = min(len(lines), MOST_LINES)
        self._mark_bits = CELL_BITS - len(lines).bit_length()
        self._table = Ints(store)
        self._table.resize(2 * self._most_lines + 1 + MOST_PROBES)
        self._spread = spread
        self._homes = Longs(store)
        self._homes.resize(BATCH)
        self._marks = Ints(store)
        self._marks.resize(BATCH)

    @kernel
    def forget(self) -> None:
        self._table.wipe()
        self._lines = 0

    @kernel
    def sweep(self, first: int, last: int) -> None:
        """Compare these lines with each other and with those of earlier sweeps."""
        for start in range(first, last, BATCH):
            count = min(BATCH, last - start)
            if self._lines + count > self._most_lines:
                self.forget()
            self._prepare_batch(start, count, self._table.size - MOST_PROBES)
            for k in range(count):
                if self._model.graph.count[start + k] > 0:
                    self._file(start + k, self._homes[k], self._marks[k])

    @kernel
    def _prepare_batch(self, start: int, count: int, homes: int) -> None:
        """The rules take out whole lines, so those that stay keep their hashes."""
        for k in range(count):
            self._homes[k] = 0
            if self._model.graph.count[start + k] > 0:
                self._homes[k] = self._hash(start + k) % homes
                self._marks[k] = self._mark(start + k)
        loaded = 0
        for k in range(count):
            loaded |= self._table[self._homes[k]]
        self._prefetched = loaded

    @kernel
    def _file(self, variable: int, home: int, mark: int) -> None:
        for cell in range(home, home + MOST_PROBES):
            content = self._table[cell]
            earlier = self._first - 1 + (content >> self._mark_bits)
            is_alike = content != EMPTY and content & (bit(self._mark_bits) - 1) == mark
            ratio = self._ratio(variable, earlier) if is_alike else 0.0
            if 1.0 / WIDEST_RATIO <= abs(ratio) <= WIDEST_RATIO:
                if variable < self._model.n:
                    reduce_parallel_columns(self._model, variable, earlier, ratio)
                else:
                    merge_row(self._model, variable, earlier, ratio)
            if content == EMPTY or ratio != 0.0:
                if self._model.alive[variable]:
                    self._table[cell] = ((variable + 1 - self._first) << self._mark_bits) + mark
                    self._lines += content == EMPTY
                return

    @kernel
    def _mark(self, variable: int) -> int:
        """It depends only on where the line has entries."""
        total = 0
        for entry in range(self._model.graph.start[variable], self._model.graph.end(variable)):
            total += int(bit(CELL_BITS) * jitter(self._model.graph.other[entry]))
        return total & (bit(self._mark_bits) - 1)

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
