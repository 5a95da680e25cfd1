"""Numbers the columns of a file that does not declare them, in the order of their first mention.

Names are looked up as they come, a batch at a time, in a table that grows while it fits in the
cache. Names that are new after that are just recorded, at each mention, and are matched up in one
go at the end, or whenever there are more of them than can be numbered.
"""

from typing import Final

from ooclp.formats.faults import too_many
from ooclp.formats.name_index import MISSING, NameIndex, hash_name
from ooclp.model.names import LONGEST_NAME, Names
from ooclp_storage import raw
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, gil, kernel
from ooclp_storage.libc import memcpy
from ooclp_storage.store import Store

BATCH: Final = 128  # names ...
BATCH_BYTES: Final = 8192  # ... or fewer, once they take this much
TABLE_SHARE = 0.6  # of the cache, for the table with its names; the rest is for what streams
FIRST: Final = -1


@compiled
class Mentions:
    """`append` each mention of a name, and `finish`. That fills `column_of` and the names."""

    column_of: Ints  # by mention; until the end, −1 − k stands for name k of the overflow
    _most_names: int  # in the table and the overflow together
    _table: NameIndex
    _table_bytes: int  # at most
    _overflow: NameIndex
    _overflow_columns: Ints
    _buffer: bytearray
    _text: raw.p_uchar  # the names of the batch ...
    _ends: Ints
    _hashes: Longs
    _filled: int  # ... and their bytes
    _scratch: Store

    def __init__(self, names: Names, most_names: int, scratch: Store) -> None:
        self._most_names = most_names
        self._scratch = scratch
        self.column_of = Ints(scratch)
        self._table = NameIndex(names, scratch)
        self._table_bytes = int(TABLE_SHARE * scratch.cache.capacity)
        self._overflow = NameIndex(Names(scratch), scratch)
        self._overflow_columns = Ints(scratch)
        self._ends = Ints(scratch)
        self._hashes = Longs(scratch)
        self._buffer = bytearray(BATCH_BYTES + LONGEST_NAME)
        self._point_at(self._buffer)

    @property
    def is_paged(self) -> bool:
        """Whether any array that is read at random is."""
        return self._table.is_paged or self._overflow.is_paged

    def finish(self) -> None:
        self._look_up_batch()
        self._table.close()
        if self._overflow.hashes.size > 0:
            self._overflow.build()
            self._number_overflow(self._table.names, True)
        self._overflow.close()
        self._overflow.names.close()
        self._overflow_columns.close()

    def _drop_repeats(self) -> None:
        """Leave each name in the overflow once."""
        distinct = Names(self._scratch)
        self._overflow.build()
        self._number_overflow(distinct, False)
        if len(self._table.names) + len(distinct) > self._most_names:
            raise too_many("columns", self._most_names)
        self._overflow.names.text.assign(distinct.text)
        self._overflow.names.start.assign(distinct.start)
        distinct.close()
        self._overflow.hashes.resize(0)
        self._overflow.index_all()

    @kernel
    def _point_at(self, buffer: raw.p_uchar) -> None:
        self._text = buffer

    @kernel
    def append(self, name: raw.p_uchar, length: int) -> None:
        memcpy(self._text + self._filled, name, length)
        self._filled += length
        self._ends.append(self._filled)
        self._hashes.append(hash_name(name, length))
        if self._ends.size == BATCH or self._filled >= BATCH_BYTES:
            self._look_up_batch()

    @kernel
    def _look_up_batch(self) -> None:
        self._table.prefetch(self._hashes)
        start = 0
        for k in range(self._ends.size):
            column = self._look_up(self._text + start, self._ends[k] - start, self._hashes[k])
            self.column_of.append(column)
            start = self._ends[k]
            if self._table.hashes.size + self._overflow.hashes.size > self._most_names:
                with gil:
                    self._drop_repeats()
        self._ends.size = self._hashes.size = self._filled = 0

    @kernel
    def _look_up(self, name: raw.p_uchar, length: int, hashed: int) -> int:
        column = self._table.find_in_table(name, length, hashed)
        if column != MISSING:
            return column
        if self._table.searched_bytes() < self._table_bytes:
            self._table.insert(name, length)
            return self._table.hashes.size - 1
        self._overflow.append(name, length)
        return -self._overflow.hashes.size

    @kernel
    def _number_overflow(self, names: Names, are_columns: bool) -> None:
        """Append its distinct names to these: the columns', or those of the overflow to come."""
        self._overflow_columns.reset(self._overflow.hashes.size, FIRST)
        for k in range(0, self._overflow.repeats.size, 2):
            self._overflow_columns[self._overflow.repeats[k]] = self._overflow.repeats[k + 1]
        for k in range(self._overflow_columns.size):
            if self._overflow_columns[k] == FIRST:
                self._overflow_columns[k] = names.start.size - 1
                names.append_from(self._overflow.names, k)
            else:
                self._overflow_columns[k] = self._overflow_columns[self._overflow_columns[k]]
        for mention in range(self.column_of.size):
            if self.column_of[mention] < 0:
                number = self._overflow_columns[-1 - self.column_of[mention]]
                self.column_of[mention] = number if are_columns else -1 - number
