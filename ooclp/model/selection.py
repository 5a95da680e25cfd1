"""A model made of some rows and columns of another, in a new order, and the way back.

Every array is read in its own order and moved by `Sorter`, so the order may be any at all. If
it is the original's, the arrays are copied directly.
"""

from typing import Final

from ooclp.model.model import Bounds, Model
from ooclp.model.solution import Solution, Verdict
from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.sorting import Sorter
from ooclp_storage.store import Store

DROPPED: Final = -1


@compiled
class Numbering:
    """Of rows, or of columns."""

    old: Ints  # by new number
    new: Ints  # by old number, or DROPPED
    keeps_order: bool
    _sorter: Sorter

    def __init__(self, sorter: Sorter, store: Store) -> None:
        self.old = Ints(store)
        self.new = Ints(store)
        self._sorter = sorter

    @kernel
    def invert(self, count: int) -> None:
        """Fill `new` from `old`, for this many old numbers."""
        self.new.reset(count, DROPPED)
        self.keeps_order = self._is_ascending()
        if self.keeps_order:
            for k in range(self.old.size):
                self.new[self.old[k]] = k
            return
        self._sorter.begin(count)
        for k in range(self.old.size):
            self._sorter.put(self.old[k], k)
        self._sorter.finish_ints(self.new)

    @kernel
    def select(self, source: Doubles, target: Doubles) -> None:
        if self.keeps_order:
            target.resize(self.old.size)
            for k in range(self.old.size):
                target[k] = source[self.old[k]]
            return
        self._scatter(source, self.new, self.old.size)
        self._sorter.finish_doubles(target)

    @kernel
    def restore(self, source: Doubles, target: Doubles) -> None:
        """The elements that were dropped become zero."""
        if self.keeps_order:
            target.resize(self.new.size)
            for k in range(self.new.size):
                target[k] = 0.0 if self.new[k] == DROPPED else source[self.new[k]]
            return
        target.reset(self.new.size, 0.0)
        self._scatter(source, self.old, self.new.size)
        self._sorter.finish_doubles(target)

    @kernel
    def select_statuses(self, source: Bytes, target: Bytes) -> None:
        self._scatter_statuses(source, self.new, self.old.size)
        self._sorter.finish_bytes(target)

    @kernel
    def restore_statuses(self, source: Bytes, target: Bytes) -> None:
        if self.keeps_order:
            target.resize(self.new.size)
            for k in range(self.old.size):
                target[self.old[k]] = source[k]
            return
        self._scatter_statuses(source, self.old, self.new.size)
        self._sorter.finish_bytes(target)

    @kernel
    def _is_ascending(self) -> bool:
        for k in range(1, self.old.size):
            if self.old[k] < self.old[k - 1]:
                return False
        return True

    @kernel
    def _scatter(self, source: Doubles, destination: Ints, size: int) -> None:
        self._sorter.begin(size)
        for k in range(destination.size):
            if destination[k] != DROPPED:
                self._sorter.put(destination[k], source[k])

    @kernel
    def _scatter_statuses(self, source: Bytes, destination: Ints, size: int) -> None:
        self._sorter.begin(size)
        for k in range(destination.size):
            if destination[k] != DROPPED:
                self._sorter.put(destination[k], source[k])


@compiled
class Selection:
    """Fill `rows.old` and `columns.old`, then `build`."""

    original: Model
    model: Model
    rows: Numbering
    columns: Numbering
    combines: bool  # rows with each other, which may cost accuracy on the way back
    _sorter: Sorter
    _first_entry: Longs  # by old column: where its entries go

    def __init__(self, original: Model, store: Store) -> None:
        self.original = original
        self.model = Model(store, named=False)
        self.model.maximize = original.maximize
        self.model.offset = original.offset
        self._sorter = Sorter(store)
        self.rows = Numbering(self._sorter, store)
        self.columns = Numbering(self._sorter, store)
        self._first_entry = Longs(store)

    def build(self, rows: Bounds | None = None, columns: Bounds | None = None) -> None:
        """Other bounds, by old number, may stand in for the original's."""
        original, model = self.original, self.model
        self.rows.invert(original.row_count)
        self.columns.invert(original.column_count)
        self.columns.select(original.cost, model.cost)
        for numbering, source, target in (
            (self.rows, rows or original.rows, model.rows),
            (self.columns, columns or original.columns, model.columns),
        ):
            numbering.select(source.lower, target.lower)
            numbering.select(source.upper, target.upper)
        if self.columns.keeps_order:
            self._copy_entries()
        else:
            self._sort_entries()
        self._sorter.close()

    def select_basis(self, outer: Solution, inner: Solution) -> None:
        self.rows.select_statuses(outer.rows.status, inner.rows.status)
        self.columns.select_statuses(outer.columns.status, inner.columns.status)
        self._sorter.close()

    def restore_basis(self, inner: Solution, outer: Solution) -> None:
        self.rows.restore_statuses(inner.rows.status, outer.rows.status)
        self.columns.restore_statuses(inner.columns.status, outer.columns.status)

    def restore(self, verdict: Verdict, inner: Solution, outer: Solution) -> None:
        """Carry the basis, x, y and the verdict's ray back to the original."""
        self.restore_basis(inner, outer)
        self.columns.restore(inner.columns.value, outer.columns.value)
        self.rows.restore(inner.rows.dual, outer.rows.dual)
        outer.primal_ray.resize(0)
        outer.dual_ray.resize(0)
        if verdict == Verdict.UNBOUNDED:
            self.columns.restore(inner.primal_ray, outer.primal_ray)
        elif verdict == Verdict.INFEASIBLE:
            self.rows.restore(inner.dual_ray, outer.dual_ray)
        self._sorter.close()

    @kernel
    def _copy_entries(self) -> None:
        self.model.matrix.clear()
        for k in range(self.columns.old.size):
            j = self.columns.old[k]
            for entry in range(self.original.matrix.start[j], self.original.matrix.start[j + 1]):
                row = self.rows.new[self.original.matrix.index[entry]]
                if row != DROPPED:
                    self.model.matrix.push(row, self.original.matrix.value[entry])
            self.model.matrix.end_line()

    def _sort_entries(self) -> None:
        self._find_column_starts()
        self._scatter_entries(True)
        self._sorter.finish_ints(self.model.matrix.index)
        self._scatter_entries(False)
        self._sorter.finish_doubles(self.model.matrix.value)
        self._first_entry.close()

    @kernel
    def _find_column_starts(self) -> None:
        self._sorter.begin(self.columns.old.size + 1)
        self._sorter.put(0, 0)
        for j in range(self.columns.new.size):
            if self.columns.new[j] != DROPPED:
                length = 0
                first, last = self.original.matrix.start[j], self.original.matrix.start[j + 1]
                for entry in range(first, last):
                    length += self.rows.new[self.original.matrix.index[entry]] != DROPPED
                self._sorter.put(self.columns.new[j] + 1, length)
        self._sorter.finish_longs(self.model.matrix.start)
        self._sorter.begin(self.columns.new.size)
        for k in range(self.columns.old.size):
            self._sorter.put(self.columns.old[k], self.model.matrix.start[k])
            self.model.matrix.start[k + 1] += self.model.matrix.start[k]
        self._sorter.finish_longs(self._first_entry)

    @kernel
    def _scatter_entries(self, indices: bool) -> None:
        self._sorter.begin(self.model.matrix.start[self.columns.old.size])
        for j in range(self.columns.new.size):
            if self.columns.new[j] != DROPPED:
                target = self._first_entry[j]
                first, last = self.original.matrix.start[j], self.original.matrix.start[j + 1]
                for entry in range(first, last):
                    row = self.rows.new[self.original.matrix.index[entry]]
                    if row != DROPPED:
                        value = row if indices else self.original.matrix.value[entry]
                        self._sorter.put(target, value)
                        target += 1
