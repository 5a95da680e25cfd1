"""Sparse LU factors with Forrest–Tomlin updates.

Each solve is two sweeps over the slots, one forward and one backward:

    FTRAN   forward through L by column,   backward through U by column
    BTRAN   forward through U by row,      backward through L by row

The copies by row make BTRAN as sparse as FTRAN. If the elimination went by periods, `Partitions`
cuts the sweeps short, and the last sweep of the prices runs only as far as it is asked to.
"""

from typing import Final

from ooclp.factor.interface import Factor
from ooclp.factor.lu.elimination import Elimination
from ooclp.factor.lu.meter import Meter, Pass
from ooclp.factor.lu.partitions import Partitions
from ooclp.factor.lu.slots import END, SlotVector
from ooclp.factor.lu.triangles import Triangles
from ooclp.factor.lu.updates import Border
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

DENSE: Final = 0.15  # from this density on, a sweep looks at every slot
STRICTEST_THRESHOLD: Final = 0.9
SCATTERED_COST: Final = 3  # of an entry, over one in a dense sweep
WORK_PER_SLOT: Final = 24  # of a factorization, in entries touched by a sweep
WORK_PER_ENTRY: Final = 8
FEWEST_UPDATES_ALLOWED: Final = 100


@compiled
class LuFactor(Factor):
    triangles: Triangles
    partitions: Partitions
    meter: Meter
    _elimination: Elimination
    _lower_rows: Matrix
    _upper_rows: Matrix
    _new_rows: Border  # of L
    _spikes: Border  # of U
    _reciprocal: Doubles  # of U's diagonal, by slot; zero for a retired slot
    _slot_now: Ints  # by position
    _new_positions: Ints  # by update
    _work: SlotVector
    _size: int
    _unfinished: int  # the slot at which a backward sweep stopped, or END
    _wear: int  # entries of the update file that solves have touched

    def __init__(self, elimination: Elimination, store: Store, scratch: Store) -> None:
        Factor.__init__(self, elimination.basis, scratch)
        self._elimination = elimination
        self.triangles = elimination.out
        self.partitions = Partitions(elimination.periods, self.basis, store, scratch)
        self.meter = Meter(scratch)
        self._lower_rows = Matrix(scratch)
        self._upper_rows = Matrix(scratch)
        self._new_rows = Border(scratch)
        self._spikes = Border(scratch)
        self._reciprocal = Doubles(scratch)
        self._slot_now = self.triangles.slot_of_position
        self._new_positions = Ints(scratch)
        self._work = SlotVector(scratch)

    def study(self, rows: int) -> None:
        self._elimination.study(rows)

    def statistics(self) -> dict[str, int]:
        return self._elimination.statistics()

    def resume(self) -> None:
        """Take up the factorization with which `triangles.arrays()` have just been filled."""
        self.updates = 0
        self._elimination.periods.forget()
        self.triangles.invert_permutations()
        self._prepare_solves()

    @kernel
    def flush(self) -> None:
        """Write out what is paged of L and U, so that from now on they are only read."""
        self.triangles.lower.flush()
        self.triangles.upper.flush()
        self._lower_rows.flush()
        self._upper_rows.flush()

    @kernel
    def entries(self) -> int:
        added = self._spikes.lines.index.size + self._new_rows.lines.index.size
        return self._fresh_entries() + added + self._reciprocal.size

    @kernel
    def work(self) -> int:
        """What the last factorization cost, in entries touched by a sweep."""
        bookkeeping = WORK_PER_SLOT * self._size + WORK_PER_ENTRY * self._fresh_entries()
        return bookkeeping + self._elimination.front.work

    @kernel
    def tighten(self) -> bool:
        before = self._elimination.front.threshold
        self._elimination.front.threshold = min(3.0 * before, STRICTEST_THRESHOLD)
        return self._elimination.front.threshold > before

    @kernel
    def _fresh_entries(self) -> int:
        return self.triangles.lower.index.size + self.triangles.upper.index.size

    @kernel
    def _is_worn(self, overhead: int) -> bool:
        """The mean cost of a pivot is least when the updates have cost as much as a fresh start."""
        return (
            self._wear > self.work() + overhead
            or self.updates >= FEWEST_UPDATES_ALLOWED + self._size // 8
            or self.entries() > 5 * (self._fresh_entries() + self._size) + 4096
        )

    @kernel
    def _factorize(self) -> None:
        self.triangles.begin(self.basis.basic.size)
        self._elimination.front.work = 0
        self._elimination.eliminate()
        self.triangles.finish(self.basis.basic, self.basis.matrix.lines(), self.rejected)
        self._prepare_solves()
        self.touched += SCATTERED_COST * self.work()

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
        self.partitions.measure(self.triangles)
        self.meter.make_room(self._fresh_entries())
        self._wear = 0
        self._unfinished = END

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        first_row = self.partitions.first_row(vector)
        self._take(vector, self.triangles.slot_of_row)
        if pivoting:
            self._spikes.pending.clear(self._size)
        self._solve_lower(self.partitions.slot_from_row(first_row), pivoting)
        self._solve_upper(vector, self.partitions.solution_start(first_row))

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        self._solve_upper_transposed(vector, pivoting)
        self._solve_lower_transposed(vector, 0)

    @kernel
    def begin_prices(self, prices: SparseVector) -> None:
        self.load_costs(prices)
        self._solve_upper_transposed(prices, False)

    @kernel
    def extend_prices(self, prices: SparseVector, first_row: int) -> None:
        self._solve_lower_transposed(prices, self.partitions.slot_from_row(first_row))

    @kernel
    def _solve_lower(self, first: int, pivoting: bool) -> None:
        self.meter.start(Pass.FTRANL)
        slot = self._work.next_from(first)
        while slot != END:
            value = self._work.values[slot]
            if abs(value) > NEGLIGIBLE:
                self._push_forward(slot, value, self.triangles.lower, self._new_rows)
                if pivoting and self._reciprocal[slot] != 0.0:
                    self._spikes.pending.push(slot, value)
            slot = self._work.next_from(slot + 1)
        self.meter.stop()

    @kernel
    def _solve_upper(self, vector: SparseVector, first: int) -> None:
        """Whatever reaches the slots before `first` is known to cancel."""
        self.meter.start(Pass.BTRANU)
        slot = self._work.pop_before(self._work.values.size)
        while slot >= first:
            value = self._work.values[slot] * self._reciprocal[slot]
            self._work.values[slot] = 0.0
            if abs(value) > NEGLIGIBLE:
                self._push_backward(slot, value, self.triangles.upper, self._spikes)
                if slot < self._size:
                    vector.put(self.triangles.position_of[slot], value)
                else:
                    vector.put(self._new_positions[slot - self._size], value)
            slot = self._work.pop_before(slot)
        self._unfinished = slot
        self.meter.stop()

    @kernel
    def _solve_upper_transposed(self, vector: SparseVector, pivoting: bool) -> None:
        first = self.partitions.slot_from_columns(vector)
        self._take(vector, self._slot_now)
        if pivoting:
            self._new_rows.pending.clear(self._size)
        self.meter.start(Pass.FTRANU)
        slot = self._work.next_from(first)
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
        self._unfinished = self._work.pop_before(self._work.values.size)
        self.meter.stop()

    @kernel
    def _solve_lower_transposed(self, vector: SparseVector, first: int) -> None:
        """Go on from where the sweep stopped, down to the slot `first`."""
        self.meter.start(Pass.BTRANL)
        slot = self._unfinished
        while slot >= first:
            value = self._work.values[slot]
            self._work.values[slot] = 0.0
            if abs(value) > NEGLIGIBLE:
                self._push_backward(slot, value, self._lower_rows, self._new_rows)
                if slot < self._size:
                    vector.put(self.triangles.row_of[slot], value)
            slot = self._work.pop_before(slot)
        self._unfinished = slot
        self.meter.stop()

    @kernel
    def _take(self, vector: SparseVector, slot_of: Ints) -> None:
        """Move the right-hand side to the work vector, over what an unfinished sweep left."""
        while self._unfinished != END:
            self._work.values[self._unfinished] = 0.0
            self._unfinished = self._work.pop_before(self._unfinished)
        self._work.dense = vector.density > DENSE or vector.count > DENSE * self._size
        for k in range(vector.count):
            index = vector.nonzeros[k]
            self._work.put(slot_of[index], vector.values[index])
            vector.values[index] = 0.0
        if self._work.dense:
            self.touched += 2 * self._size
        vector.count = 0

    @inline
    def _count(self, entries: int) -> None:
        self.touched += entries if self._work.dense else SCATTERED_COST * entries

    @inline
    def _push_forward(self, slot: int, value: float, lines: Matrix, border: Border) -> None:
        if slot < self._size:
            first, last = lines.start[slot], lines.start[slot + 1]
            self._work.subtract(value, lines.index, lines.value, first, last)
            self._count(last - first + 8)
            if self.meter.on:
                self.meter.note(first, last)
        count = border.crossing.count[slot]
        if count > 0:
            first = border.crossing.start[slot]
            last = first + count
            self._work.subtract(value, border.crossing.index, border.crossing.value, first, last)
            self._wear += count + 4
            self._count(count + 4)

    @inline
    def _push_backward(self, slot: int, value: float, lines: Matrix, border: Border) -> None:
        if slot < self._size:
            first, last = lines.start[slot], lines.start[slot + 1]
            self._work.subtract(value, lines.index, lines.value, first, last)
            self._count(last - first + 8)
            if self.meter.on:
                self.meter.note(first, last)
        else:
            first = border.lines.start[slot - self._size]
            last = border.lines.start[slot - self._size + 1]
            self._work.subtract(value, border.lines.index, border.lines.value, first, last)
            self._wear += last - first + 8
            self._count(last - first + 8)

    @kernel
    def _update(self, position: int, leaving: int, column: SparseVector) -> None:
        self.partitions.exchange(self.basis.basic[position], leaving)
        retired = self._slot_now[position]
        reciprocal = self._reciprocal[retired]
        self._new_rows.append_pending(-1.0 / reciprocal, END)
        self._spikes.append_pending(1.0, retired)
        self._slot_now[position] = self._reciprocal.size
        self._new_positions.append(position)
        self._reciprocal[retired] = 0.0
        self._reciprocal.append(reciprocal / column.values[position])
        self._work.add_slot()
