"""Put values at scattered places of an array that is larger than memory, by a distribution sort.

Scattering directly would cost a page fault for each value. Here the values are first dealt into
buckets by destination, which writes a few streams. Each bucket then covers a stretch of the target
that fits in the cache.
"""

from typing import Final

from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

CACHE_BYTES_PER_PLACE: Final = 64  # so that a stretch takes half of the frames' least share


@compiled
class Sorter:
    """`begin`, then `put` at most one value for each place, then one of the `finish` methods."""

    _shift: int  # from a place to its bucket
    _cursor: Longs  # by bucket
    _offsets: Ints
    _values: Doubles  # integers too, which are exact up to 2⁵³

    def __init__(self, scratch: Store) -> None:
        places = scratch.cache.capacity // CACHE_BYTES_PER_PLACE
        self._shift = min(max(places.bit_length() - 1, 10), 30)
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
    def put(self, place: int, value: float) -> None:
        bucket = place >> self._shift
        slot = self._cursor[bucket]
        self._cursor[bucket] = slot + 1
        self._offsets[slot] = place - (bucket << self._shift)
        self._values[slot] = value

    @kernel
    def finish_doubles(self, target: Doubles) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for slot in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[slot]] = self._values[slot]

    @kernel
    def finish_longs(self, target: Longs) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for slot in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[slot]] = int(self._values[slot])

    @kernel
    def finish_ints(self, target: Ints) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for slot in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[slot]] = int(self._values[slot])

    @kernel
    def finish_bytes(self, target: Bytes) -> None:
        target.resize(self._values.size)
        for bucket in range(self._cursor.size):
            for slot in range(bucket << self._shift, self._cursor[bucket]):
                target[(bucket << self._shift) + self._offsets[slot]] = int(self._values[slot])
