"""Sparse LU with Markowitz pivoting and Forrest–Tomlin updates.

Each solve is two sweeps over the slots, one forward and one backward:

    FTRAN   forward through L by column,   backward through U by column
    BTRAN   forward through U by row,      backward through L by row

The copies by row make BTRAN as sparse as FTRAN.
"""

from typing import Final

from ooclp.factor.interface import Factor
from ooclp.factor.markowitz import Markowitz
from ooclp.factor.singletons import Singletons
from ooclp.factor.slots import END, SlotVector
from ooclp.factor.triangles import Triangles
from ooclp.factor.updates import Border
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints, PagedArray
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

DENSE: Final = 0.15  # from this density on, a sweep looks at every slot
STRICTEST_THRESHOLD: Final = 0.9
WORK_PER_SLOT: Final = 24  # of a factorization, in entries touched by a sweep
WORK_PER_ENTRY: Final = 8
FEWEST_UPDATES_ALLOWED: Final = 100


@compiled
class LuFactor(Factor):
    triangles: Triangles
    _singletons: Singletons
    _markowitz: Markowitz
    _lower_rows: Matrix
    _upper_rows: Matrix
    _new_rows: Border  # of L
    _spikes: Border  # of U
    _reciprocal: Doubles  # of U's diagonal, by slot; zero for a retired slot
    _slot_now: Ints  # by position
    _new_positions: Ints  # by update
    _work: SlotVector
    _size: int
    _wear: int  # entries of the update file that solves have touched

    def __init__(self, store: Store, scratch: Store) -> None:
        Factor.__init__(self, scratch)
        self.triangles = Triangles(store, scratch)
        self._singletons = Singletons(self.triangles, scratch)
        self._markowitz = Markowitz(self.triangles, scratch)
        self._lower_rows = Matrix(scratch)
        self._upper_rows = Matrix(scratch)
        self._new_rows = Border(scratch)
        self._spikes = Border(scratch)
        self._reciprocal = Doubles(scratch)
        self._slot_now = self.triangles.slot_of_position
        self._new_positions = Ints(scratch)
        self._work = SlotVector(scratch)

    def arrays(self) -> list[PagedArray]:
        return self.triangles.arrays()

    @kernel
    def resume(self) -> None:
        self.updates = 0
        self.triangles.invert_permutations()
        self._prepare_solves()

    @kernel
    def is_worn(self, overhead: int) -> bool:
        """The mean cost of a pivot is least when the updates have cost as much as a fresh start."""
        entries = self.triangles.lower.index.size + self.triangles.upper.index.size
        fresh_start = WORK_PER_SLOT * self._size + WORK_PER_ENTRY * entries + self._markowitz.work
        added = self._spikes.lines.index.size + self._new_rows.lines.index.size
        return (
            self._wear > fresh_start + overhead
            or self.updates >= FEWEST_UPDATES_ALLOWED + self._size // 8
            or added > 4 * (entries + self._size) + 4096
        )

    @kernel
    def tighten(self) -> bool:
        before = self._markowitz.threshold
        self._markowitz.threshold = min(3.0 * before, STRICTEST_THRESHOLD)
        return self._markowitz.threshold > before

    @kernel
    def _factorize(self, matrix: Matrix, basic: Ints) -> None:
        self.triangles.begin(basic.size)
        self._singletons.eliminate(matrix, basic)
        self._markowitz.eliminate(matrix, basic)
        self.triangles.finish(basic, matrix.lines(), self.rejected)
        self._prepare_solves()

    @kernel
    def _prepare_solves(self) -> None:
        self._size = self.triangles.diagonal.size
        self._lower_rows.transpose(self.triangles.lower, self._size)
        self._upper_rows.transpose(self.triangles.upper, self._size)
        self._new_rows.reset(self._size)
        self._spikes.reset(self._size)
        self._new_positions.resize(0)
        self._work.reset(self._size)
        self._reciprocal.resize(self._size)
        for slot in range(self._size):
            self._reciprocal[slot] = 1.0 / self.triangles.diagonal[slot]
        self._wear = 0

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        self._take(vector, self.triangles.slot_of_row)
        if pivoting:
            self._spikes.pending.clear(self._size)
        slot = self._work.next_from(0)
        while slot != END:
            value = self._work.values[slot]
            if abs(value) > NEGLIGIBLE:
                self._push_forward(slot, value, self.triangles.lower, self._new_rows)
                if pivoting and self._reciprocal[slot] != 0.0:
                    self._spikes.pending.push(slot, value)
            slot = self._work.next_from(slot + 1)
        slot = self._work.pop_before(self._work.values.size)
        while slot != END:
            value = self._work.values[slot] * self._reciprocal[slot]
            self._work.values[slot] = 0.0
            if abs(value) > NEGLIGIBLE:
                self._push_backward(slot, value, self.triangles.upper, self._spikes)
                if slot < self._size:
                    vector.put(self.triangles.position_of[slot], value)
                else:
                    vector.put(self._new_positions[slot - self._size], value)
            slot = self._work.pop_before(slot)

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        self._take(vector, self._slot_now)
        if pivoting:
            self._new_rows.pending.clear(self._size)
        slot = self._work.next_from(0)
        while slot != END:
            value = self._work.values[slot] * self._reciprocal[slot]
            if abs(value) > NEGLIGIBLE:
                self._work.values[slot] = value
                self._push_forward(slot, value, self._upper_rows, self._spikes)
                if pivoting:
                    self._new_rows.pending.push(slot, value)
            else:
                self._work.values[slot] = 0.0
            slot = self._work.next_from(slot + 1)
        slot = self._work.pop_before(self._work.values.size)
        while slot != END:
            value = self._work.values[slot]
            self._work.values[slot] = 0.0
            if abs(value) > NEGLIGIBLE:
                self._push_backward(slot, value, self._lower_rows, self._new_rows)
                if slot < self._size:
                    vector.put(self.triangles.row_of[slot], value)
            slot = self._work.pop_before(slot)

    @kernel
    def _take(self, vector: SparseVector, slot_of: Ints) -> None:
        """Move the right-hand side to the work vector."""
        self._work.dense = vector.density > DENSE or vector.count > DENSE * self._size
        for k in range(vector.count):
            index = vector.nonzeros[k]
            self._work.put(slot_of[index], vector.values[index])
            vector.values[index] = 0.0
        vector.count = 0

    @inline
    def _push_forward(self, slot: int, value: float, lines: Matrix, border: Border) -> None:
        if slot < self._size:
            first, last = lines.start[slot], lines.start[slot + 1]
            self._work.subtract(value, lines.index, lines.value, first, last)
        count = border.crossing.count[slot]
        if count > 0:
            first = border.crossing.start[slot]
            self._work.subtract(
                value, border.crossing.index, border.crossing.value, first, first + count
            )
            self._wear += count + 4

    @inline
    def _push_backward(self, slot: int, value: float, lines: Matrix, border: Border) -> None:
        if slot < self._size:
            first, last = lines.start[slot], lines.start[slot + 1]
            self._work.subtract(value, lines.index, lines.value, first, last)
        else:
            first = border.lines.start[slot - self._size]
            last = border.lines.start[slot - self._size + 1]
            self._work.subtract(value, border.lines.index, border.lines.value, first, last)
            self._wear += last - first + 8

    @kernel
    def _update(self, position: int, entering: int, column: SparseVector) -> None:
        retired = self._slot_now[position]
        reciprocal = self._reciprocal[retired]
        self._new_rows.append_pending(-1.0 / reciprocal, END)
        self._spikes.append_pending(1.0, retired)
        self._slot_now[position] = self._reciprocal.size
        self._new_positions.append(position)
        self._reciprocal[retired] = 0.0
        self._reciprocal.append(reciprocal / column.values[position])
        self._work.add_slot()
