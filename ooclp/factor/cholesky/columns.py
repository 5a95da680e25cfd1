"""The columns of L, split between disk and core as in section 14 of Saunders's report.

Column j owns r_j fixed-length records, which hold its first elements; the rest are in a list in
core. An update rewrites the records of just the columns that it changes, in place, and any growth
goes to the lists. r is 0 while L fits its allowance. At a reinversion the densest columns are given
records, until the lists fit again.

The diagonal is kept apart, and indices are ranks in the fixed order of the rows.
"""

from typing import Final

from ooclp.factor.lists import Lists
from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, gil, kernel
from ooclp_storage.store import Store

RECORD_ELEMENTS: Final = 20
CACHE_BYTES_PER_CORE_ELEMENT: Final = 96  # the lists, with their slack, get a quarter of the cache


@compiled
class CholeskyColumns:
    """The columns of L, each partly in records on disk and partly in a list in core."""

    diagonal: Doubles  # zero for a column that is empty
    core: Lists
    record_start: Longs  # column j has the records record_start[j] <= k < record_start[j + 1]
    disk_count: Ints
    disk_index: Ints
    disk_value: Doubles
    elements: int  # below the diagonal
    core_elements: int
    allowance: int  # of core elements
    records_written: int
    _lengths: Ints  # by column, for planning

    def __init__(self, store: Store, scratch: Store) -> None:
        self.diagonal = Doubles(store, "diagonal")
        self.core = Lists(store, "core")
        self.record_start = Longs(store, "record_start")
        self.disk_count = Ints(store, "disk_count")
        self.disk_index = Ints(store, "disk_index")
        self.disk_value = Doubles(store, "disk_value")
        self.allowance = scratch.cache.capacity // CACHE_BYTES_PER_CORE_ELEMENT
        self._lengths = Ints(scratch)

    @kernel
    def reset(self, size: int) -> None:
        """Empty every column, and assign records by the lengths that the columns had."""
        if size != self.diagonal.size:
            self._lengths.reset(size, 0)
        else:
            self._lengths.resize(size)
            for column in range(size):
                self._lengths[column] = self.disk_count[column] + self.core.count[column]
        longest_in_core = size
        while longest_in_core > 0 and self._kept_in_core(longest_in_core) > self.allowance:
            longest_in_core = longest_in_core * 3 // 4
        self.record_start.reset(size + 1, 0)
        for column in range(size):
            length = self._lengths[column]
            records = (length + RECORD_ELEMENTS - 1) // RECORD_ELEMENTS
            added = records if length > longest_in_core else 0
            self.record_start[column + 1] = self.record_start[column] + added
        if self.record_start[size] > 0:
            with gil:
                self.disk_index.page_out()
                self.disk_value.page_out()
        self.disk_index.resize(RECORD_ELEMENTS * self.record_start[size])
        self.disk_value.resize(self.disk_index.size)
        self.disk_count.reset(size, 0)
        self.diagonal.reset(size, 0.0)
        self.core.reset(size)
        self.elements = self.core_elements = 0

    @kernel
    def is_crowded(self) -> bool:
        """Whether the lists have outgrown their allowance enough to assign records anew."""
        return self.core_elements > 2 * self.allowance + self.elements // 4

    @kernel
    def _kept_in_core(self, longest: int) -> int:
        total = 0
        for column in range(self._lengths.size):
            if self._lengths[column] <= longest:
                total += self._lengths[column]
        return total

    @kernel
    def subtract(self, column: int, multiple: float, vector: Doubles) -> None:
        first = RECORD_ELEMENTS * self.record_start[column]
        for entry in range(first, first + self.disk_count[column]):
            vector[self.disk_index[entry]] -= multiple * self.disk_value[entry]
        for entry in range(self.core.start[column], self.core.end(column)):
            vector[self.core.index[entry]] -= multiple * self.core.value[entry]

    @kernel
    def dot(self, column: int, vector: Doubles) -> float:
        total = 0.0
        first = RECORD_ELEMENTS * self.record_start[column]
        for entry in range(first, first + self.disk_count[column]):
            total += vector[self.disk_index[entry]] * self.disk_value[entry]
        for entry in range(self.core.start[column], self.core.end(column)):
            total += vector[self.core.index[entry]] * self.core.value[entry]
        return total

    @kernel
    def pack(self, target: Matrix) -> None:
        for column in range(self.diagonal.size):
            first = RECORD_ELEMENTS * self.record_start[column]
            for entry in range(first, first + self.disk_count[column]):
                target.push(self.disk_index[entry], self.disk_value[entry])
            for entry in range(self.core.start[column], self.core.end(column)):
                target.push(self.core.index[entry], self.core.value[entry])
            target.end_line()

    @kernel
    def take(self, column: int, target: SparseVector) -> None:
        """Move a column's elements to an empty vector."""
        first = RECORD_ELEMENTS * self.record_start[column]
        for entry in range(first, first + self.disk_count[column]):
            target.put(self.disk_index[entry], self.disk_value[entry])
        for entry in range(self.core.start[column], self.core.end(column)):
            target.put(self.core.index[entry], self.core.value[entry])
        self.elements -= target.count
        self.core_elements -= self.core.count[column]
        self.disk_count[column], self.core.count[column] = 0, 0

    @kernel
    def give(self, column: int, source: SparseVector) -> None:
        """Move a vector's elements to a column that was taken."""
        first = RECORD_ELEMENTS * self.record_start[column]
        on_disk = min(source.count, RECORD_ELEMENTS * self.record_start[column + 1] - first)
        for k in range(on_disk):
            self.disk_index[first + k] = source.nonzeros[k]
            self.disk_value[first + k] = source.values[source.nonzeros[k]]
        for k in range(on_disk, source.count):
            self.core.push(column, source.nonzeros[k], source.values[source.nonzeros[k]])
        self.disk_count[column] = on_disk
        self.records_written += (on_disk + RECORD_ELEMENTS - 1) // RECORD_ELEMENTS
        self.elements += source.count
        self.core_elements += source.count - on_disk
        source.clear()
