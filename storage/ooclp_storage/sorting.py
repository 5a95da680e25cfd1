"""Put values at scattered indices of an array that is larger than memory, by a distribution sort.

Scattering directly would cost a page fault for each value. Here the values are first dealt into
buckets by destination, which writes a few streams. Each bucket then covers a segment of the target
that fits in the cache.
"""

from typing import Final

from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

CACHE_BYTES_PER_INDEX: Final = 64  # so that a segment takes half of the frames' least share


@compiled
class Sorter:
    """`begin`, then `put` at most one value for each index, then one of the `finish` methods."""

    _shift: int  # from an index to its bucket
    _cursor: Longs  # by bucket
    _offsets: Ints
    _values: Doubles  # integers too, which are exact up to 2⁵³

    def __init__(self, scratch: Store) -> None:
        segment = scratch.cache.capacity // CACHE_BYTES_PER_INDEX
        self._shift = min(max(segment.bit_length() - 1, 10), 30)
        self._cursor = Longs(scratch)
        self._offsets = Ints(scratch)
        self._values = Doubles(scratch)

    def close(self) -> None:
        self._offsets.close()
        self._values.close()

    @kernel
    def begin(self, size: int) -> None:
        self._offsets.resize(size)
        self._values.resize(size)
        self._cursor.resize((size >> self._shift) + 1)
        for bucket in range(self._cursor.size):
            self._cursor[bucket] = bucket << self._shift

    @inline
    def put(self, index: int, value: float) -> None:
        bucket = index >> self._shift
        entry = self._cursor[bucket]
        self._cursor[bucket] = entry + 1
        self._offsets[entry] = index - (bucket << self._shift)
        self._values[entry] = value

    @kernel
    def finish_doubles(self, target: Doubles) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for entry in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[entry]] = self._values[entry]

    @kernel
    def finish_longs(self, target: Longs) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for entry in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[entry]] = int(self._values[entry])

    @kernel
    def finish_ints(self, target: Ints) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for entry in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[entry]] = int(self._values[entry])

    @kernel
    def finish_bytes(self, target: Bytes) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for entry in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[entry]] = int(self._values[entry])
