"""Sparse LU factors with Forrest–Tomlin updates.

Each solve is two sweeps over the pivots, one forward and one backward:

    FTRAN   forward through L by column,   backward through U by column
    BTRAN   forward through U by row,      backward through L by row

The copies by row make BTRAN as sparse as FTRAN. But a dense BTRAN reads L backward by column
instead, and so finds in the cache the pages at which FTRAN ended. L's copy is made only once a
BTRAN needs it. If the elimination went by periods, their partitions cut the sweeps short, and the
last sweep of the prices runs only as far as it is asked.

An update needs only the first sweep of each solve, and so does the pivot: (U⁻ᵀe)ᵀ(L⁻¹a).
"""

from typing import Final

from ooclp.factor.interface import Factor, note_density
from ooclp.factor.lu.elimination import Elimination
from ooclp.factor.lu.meter import Meter, Pass
from ooclp.factor.lu.partitions import PeriodPartitions
from ooclp.factor.lu.triangles import Triangles
from ooclp.factor.lu.updates import UpdateLines
from ooclp.factor.lu.work_vector import END, WorkVector
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

DENSE: Final = 0.15  # from this density on, a sweep looks at every pivot
STRICTEST_THRESHOLD: Final = 0.9
SCATTERED_COST: Final = 3  # of an entry, over one in a dense sweep
WORK_PER_ROW: Final = 24  # of a factorization, in entries touched by a sweep
WORK_PER_ENTRY: Final = 8
FEWEST_UPDATES_ALLOWED: Final = 100


@compiled
class LuFactor(Factor):
    """Solves with a basis through L, U and the lines that updates have added to them."""

    triangles: Triangles
    partitions: PeriodPartitions
    meter: Meter
    _elimination: Elimination
    _lower_rows: Matrix
    _has_lower_rows: bool
    _upper_rows: Matrix
    _new_rows: UpdateLines  # of L
    _new_columns: UpdateLines  # of U
    _reciprocal: Doubles  # of U's diagonal, by pivot; zero for a retired pivot
    _pivot_of_position: Ints  # as the updates have left it
    _new_positions: Ints  # by update
    _work: WorkVector
    _size: int
    _unfinished: int  # the pivot at which a backward sweep stopped, or END
    _update_work: int  # entries of the update file that solves have touched

    def __init__(self, elimination: Elimination, store: Store, scratch: Store) -> None:
        Factor.__init__(self, elimination.basis, scratch)
        self._elimination = elimination
        self.triangles = elimination.out
        self.partitions = PeriodPartitions(elimination.periods, self.basis, store, scratch)
        self.meter = Meter(scratch)
        self._lower_rows = Matrix(scratch)
        self._upper_rows = Matrix(scratch)
        self._new_rows = UpdateLines(scratch)
        self._new_columns = UpdateLines(scratch)
        self._reciprocal = Doubles(scratch)
        self._pivot_of_position = self.triangles.pivot_of_position
        self._new_positions = Ints(scratch)
        self._work = WorkVector(scratch)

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
        added = self._new_columns.lines.index.size + self._new_rows.lines.index.size
        return self._fresh_entries() + added + self._reciprocal.size

    @kernel
    def work(self) -> int:
        """What the last factorization cost, in entries touched by a sweep."""
        bookkeeping = WORK_PER_ROW * self._size + WORK_PER_ENTRY * self._fresh_entries()
        return bookkeeping + self._elimination.active.work

    @kernel
    def tighten(self) -> bool:
        before = self._elimination.active.threshold
        self._elimination.active.threshold = min(3.0 * before, STRICTEST_THRESHOLD)
        return self._elimination.active.threshold > before

    @kernel
    def _fresh_entries(self) -> int:
        return self.triangles.lower.index.size + self.triangles.upper.index.size

    @kernel
    def _needs_refactoring(self, overhead: int) -> bool:
        """The mean cost of a pivot is least when the updates have cost as much as a fresh start."""
        return (
            self._update_work > self.work() + overhead
            or self.updates >= FEWEST_UPDATES_ALLOWED + self._size // 8
            or self.entries() > 5 * (self._fresh_entries() + self._size) + 4096
        )

    @kernel
    def _factorize(self) -> None:
        self.triangles.begin(self.basis.basic.size)
        self._elimination.active.work = 0
        self._elimination.eliminate()
        self.triangles.finish(self.basis.basic, self.basis.matrix.lines(), self.rejected)
        self._prepare_solves()
        self.touched += SCATTERED_COST * self.work()

    @kernel
    def _prepare_solves(self) -> None:
        self._size = self.triangles.diagonal.size
        self._has_lower_rows = False
        self._upper_rows.transpose(self.triangles.upper, self._size)
        self._new_rows.reset(self._size)
        self._new_columns.reset(self._size)
        self._new_positions.resize(0)
        self._work.reset(self._size)
        self._reciprocal.resize(self._size)
        for pivot in range(self._size):
            self._reciprocal[pivot] = 1.0 / self.triangles.diagonal[pivot]
        self.partitions.measure(self.triangles)
        self.meter.make_room(self._fresh_entries())
        self._update_work = 0
        self._unfinished = END

    @kernel
    def _copy_lower_rows(self) -> None:
        if not self._has_lower_rows:
            self._lower_rows.transpose(self.triangles.lower, self._size)
            self._has_lower_rows = True

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        first_row = self.partitions.first_row(vector)
        self._begin_ftran(vector, first_row, pivoting)
        self._solve_upper(vector, self.partitions.solution_start(first_row))

    @kernel
    def _begin_ftran(self, vector: SparseVector, first_row: int, pivoting: bool) -> None:
        self._take(vector, self.triangles.pivot_of_row)
        if pivoting:
            self._new_columns.pending.clear(self._size)
        self._solve_lower(self.partitions.pivot_from_row(first_row), vector.negligible, pivoting)

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        self._solve_upper_transposed(vector, pivoting)
        self._solve_lower_transposed(vector, 0)

    @kernel
    def pivot_by_column(self, vector: SparseVector, position: int) -> None:
        self._begin_ftran(vector, self.partitions.first_row(vector), True)
        self._unfinished = self._work.pop_before(self._work.values.size)
        note_density(vector, self._new_columns.pending.count)
        vector.set(position, self._new_rows.pending.dot(self._new_columns.pending))

    @kernel
    def pivot_by_row(self, vector: SparseVector, entering: int) -> float:
        self._solve_upper_transposed(vector, True)
        note_density(vector, self._new_rows.pending.count)
        return self._new_rows.pending.dot(self._new_columns.pending)

    @kernel
    def begin_prices(self, prices: SparseVector) -> None:
        self.load_costs(prices)
        self._solve_upper_transposed(prices, False)

    @kernel
    def extend_prices(self, prices: SparseVector, first_row: int) -> None:
        self._solve_lower_transposed(prices, self.partitions.pivot_from_row(first_row))

    @kernel
    def _solve_lower(self, first: int, negligible: float, pivoting: bool) -> None:
        self.meter.start(Pass.FTRANL)
        pivot = self._work.next_from(first)
        while pivot != END:
            value = self._work.values[pivot]
            if abs(value) > negligible:
                self._push_forward(pivot, value, self.triangles.lower, self._new_rows)
                if pivoting and self._reciprocal[pivot] != 0.0:
                    self._new_columns.pending.push(pivot, value)
            pivot = self._work.next_from(pivot + 1)
        self.meter.stop()

    @kernel
    def _solve_upper(self, vector: SparseVector, first: int) -> None:
        """Whatever reaches the pivots before `first` is known to cancel."""
        self.meter.start(Pass.BTRANU)
        pivot = self._work.pop_before(self._work.values.size)
        while pivot >= first:
            value = self._work.values[pivot] * self._reciprocal[pivot]
            self._work.values[pivot] = 0.0
            if abs(value) > vector.negligible:
                self._push_backward(pivot, value, self.triangles.upper, self._new_columns)
                if pivot < self._size:
                    vector.put(self.triangles.position_of[pivot], value)
                else:
                    vector.put(self._new_positions[pivot - self._size], value)
            pivot = self._work.pop_before(pivot)
        self._unfinished = pivot
        self.meter.stop()

    @kernel
    def _solve_upper_transposed(self, vector: SparseVector, pivoting: bool) -> None:
        first = self.partitions.pivot_from_columns(vector)
        self._take(vector, self._pivot_of_position)
        if pivoting:
            self._new_rows.pending.clear(self._size)
        self.meter.start(Pass.FTRANU)
        pivot = self._work.next_from(first)
        while pivot != END:
            value = self._work.values[pivot] * self._reciprocal[pivot]
            if abs(value) > NEGLIGIBLE:
                self._work.values[pivot] = value
                self._push_forward(pivot, value, self._upper_rows, self._new_columns)
                if pivoting:
                    self._new_rows.pending.push(pivot, value)
            else:
                self._work.values[pivot] = 0.0
            pivot = self._work.next_from(pivot + 1)
        self._unfinished = self._work.pop_before(self._work.values.size)
        self.meter.stop()

    @kernel
    def _solve_lower_transposed(self, vector: SparseVector, first: int) -> None:
        """Go on from where the sweep stopped, down to the pivot `first`."""
        self.meter.start(Pass.BTRANL)
        if self._work.dense and first == 0:
            self._push_lower_rows(vector, self._size)
            self._stream_lower(vector)
        else:
            self._copy_lower_rows()
            self._push_lower_rows(vector, first)
        self.meter.stop()

    @kernel
    def _push_lower_rows(self, vector: SparseVector, first: int) -> None:
        pivot = self._unfinished
        while pivot >= first:
            value = self._work.values[pivot]
            self._work.values[pivot] = 0.0
            if abs(value) > NEGLIGIBLE:
                self._push_backward(pivot, value, self._lower_rows, self._new_rows)
                if pivot < self._size:
                    vector.put(self.triangles.row_of[pivot], value)
            pivot = self._work.pop_before(pivot)
        self._unfinished = pivot

    @kernel
    def _stream_lower(self, vector: SparseVector) -> None:
        """Each element is a product with its column of L, whose pivots are later and so known."""
        for pivot in range(self._unfinished, -1, -1):
            value = self._work.values[pivot] - self.triangles.lower.dot(pivot, self._work.values)
            self._work.values[pivot] = value if abs(value) > NEGLIGIBLE else 0.0
            if self.meter.on:
                self.meter.note(
                    self.triangles.lower.start[pivot], self.triangles.lower.start[pivot + 1]
                )
        for pivot in range(self._unfinished + 1):
            if self._work.values[pivot] != 0.0:
                vector.put(self.triangles.row_of[pivot], self._work.values[pivot])
                self._work.values[pivot] = 0.0
        self._count(self.triangles.lower.start[self._unfinished + 1] + self._unfinished)
        self._unfinished = END

    @kernel
    def _take(self, vector: SparseVector, pivot_of: Ints) -> None:
        """Move the right-hand side to the work vector, over what an unfinished sweep left."""
        while self._unfinished != END:
            self._work.values[self._unfinished] = 0.0
            self._unfinished = self._work.pop_before(self._unfinished)
        self._work.dense = vector.density > DENSE or vector.count > DENSE * self._size
        for k in range(vector.count):
            index = vector.nonzeros[k]
            self._work.put(pivot_of[index], vector.values[index])
            vector.values[index] = 0.0
        if self._work.dense:
            self.touched += 2 * self._size
        vector.count = 0

    @inline
    def _count(self, entries: int) -> None:
        self.touched += entries if self._work.dense else SCATTERED_COST * entries

    @inline
    def _push_forward(self, pivot: int, value: float, lines: Matrix, added: UpdateLines) -> None:
        if pivot < self._size:
            first, last = lines.start[pivot], lines.start[pivot + 1]
            self._work.subtract(value, lines.index, lines.value, first, last)
            self._count(last - first + 8)
            if self.meter.on:
                self.meter.note(first, last)
        count = added.crossing.count[pivot]
        if count > 0:
            first = added.crossing.start[pivot]
            last = first + count
            self._work.subtract(value, added.crossing.index, added.crossing.value, first, last)
            self._update_work += count + 4
            self._count(count + 4)

    @inline
    def _push_backward(self, pivot: int, value: float, lines: Matrix, added: UpdateLines) -> None:
        if pivot < self._size:
            first, last = lines.start[pivot], lines.start[pivot + 1]
            self._work.subtract(value, lines.index, lines.value, first, last)
            self._count(last - first + 8)
            if self.meter.on:
                self.meter.note(first, last)
        else:
            first = added.lines.start[pivot - self._size]
            last = added.lines.start[pivot - self._size + 1]
            self._work.subtract(value, added.lines.index, added.lines.value, first, last)
            self._update_work += last - first + 8
            self._count(last - first + 8)

    @kernel
    def _update(self, position: int, leaving: int, column: SparseVector) -> None:
        self.partitions.exchange(self.basis.basic[position], leaving)
        retired = self._pivot_of_position[position]
        reciprocal = self._reciprocal[retired]
        self._new_rows.append_pending(-1.0 / reciprocal, END)
        self._new_columns.append_pending(1.0, retired)
        self._pivot_of_position[position] = self._reciprocal.size
        self._new_positions.append(position)
        self._reciprocal[retired] = 0.0
        self._reciprocal.append(reciprocal / column.values[position])
        self._work.add_pivot()
