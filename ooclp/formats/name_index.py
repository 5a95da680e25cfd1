"""Look names up when their hash table may be larger than memory.

Random access to a paged table costs a page fault, so it is kept rare:

- The table is built after the last name is known, one segment of slots at a time, each pass
  streaming over the stored hashes.
- Files mention names in nearly the order in which they declared them. So a look-up that has to go
  to the table also copies the next names to a small table of recent ones.

A slot holds the low half of a hash above the name's number plus one; zero is empty.
"""

from __future__ import annotations

from typing import Final

from ooclp.formats.faults import ModelFault
from ooclp.model.names import LONGEST_NAME, Names, decode
from ooclp_storage import raw
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, gil, inline, kernel
from ooclp_storage.store import Store

MISSING: Final = -1
RECENT_SLOTS: Final = 65536
NAMES_PREFETCHED: Final = 1024
BATCH: Final = 256
MOST_PASSES: Final = 256
MOST_SLOTS: Final = 2**32  # so that the product in `_home` fits in 63 bits
LOW_HALF: Final = 0x7FFFFFFF


@kernel
def hash_name(name: raw.p_uchar, length: int) -> int:
    """63 well-mixed bits."""
    mixed: raw.ulonglong = 0
    words = length // 8
    for k in range(words):
        word = raw.cast(raw.ulonglong, raw.cast(raw.p_longlong, name)[k])
        mixed = raw.cast(raw.ulonglong, (mixed + word) * 0x9E3779B97F4A7C15)
        mixed ^= mixed >> 32
    for k in range(8 * words, length):
        mixed = raw.cast(raw.ulonglong, (mixed + name[k] + 1) * 0x9E3779B97F4A7C15)
    mixed = raw.cast(raw.ulonglong, (mixed ^ (mixed >> 29)) * 0xD6E8FEB86659FD93)
    return int((mixed ^ (mixed >> 32)) >> 1)


@compiled
class NameIndex:
    """A hash table from names to their numbers."""

    names: Names
    hashes: Longs
    repeats: Ints  # in pairs: a name that `build` found again, and its first occurrence
    _slots: Longs
    _recent: Longs
    _batch_hashes: Longs
    _sifted: Ints
    _prefetched: int  # of no use, but that it keeps the compiler from dropping the loads
    _hits: int  # among the recent names, since the last miss
    _ahead: int  # names copied on a miss
    _scratch: Store

    def __init__(self, names: Names, scratch: Store) -> None:
        self.names = names
        self.hashes = Longs(scratch)
        self.repeats = Ints(scratch)
        self._slots = Longs(scratch)
        self._recent = Longs(scratch)
        self._batch_hashes = Longs(scratch)
        self._sifted = Ints(scratch)
        self._scratch = scratch
        self.build()

    @property
    def is_paged(self) -> bool:
        """Whether any array that a look-up reads is."""
        return self._slots.is_paged or self.names.text.is_paged or self.names.start.is_paged

    def build(self, spare: int = 0) -> None:
        """Index the names appended so far, with room for `spare` more."""
        count = self.hashes.size + spare
        self.repeats.resize(0)
        self._recent.reset(min(RECENT_SLOTS, 1 << count.bit_length()), 0)
        self._slots.reset(min(count + count // 2 + 16, MOST_SLOTS), 0)
        segment = self._slots.size
        if self._slots.is_paged:
            pool = self._scratch.cache.pool
            pool.collect_all()  # pages written behind keep their frames until then: up to half
            segment = max(pool.allowed * pool.page_bytes // 12, segment // MOST_PASSES)
        for first in range(0, self._slots.size, segment):
            self._insert_segment(first, first + segment)

    def index_all(self) -> None:
        """Index names that were added to `names` directly."""
        buffer = bytearray(LONGEST_NAME)
        self._hash_rest(buffer)
        self.build()

    def look_up(self, name: bytes) -> int:
        return self.find(name, len(name))

    def require(self, kind: str, name: bytes) -> int:
        if (number := self.look_up(name)) == MISSING:
            raise ModelFault(f"there is no {kind} {decode(name[:80])}")
        return number

    def first_shared(self, other: NameIndex) -> int:
        """The number of the first name that the other index has too, or MISSING."""
        for number in range(len(other.names)):
            if (found := self.look_up(other.names.encoded(number))) != MISSING:
                return found
        return MISSING

    def close(self) -> None:
        """The names stay."""
        for array in (self.hashes, self.repeats, self._slots, self._recent):
            array.close()

    @kernel
    def _hash_rest(self, buffer: raw.p_uchar) -> None:
        for number in range(self.hashes.size, self.names.start.size - 1):
            self.hashes.append(hash_name(buffer, self.names.copy_out(number, buffer)))

    @kernel
    def append(self, name: raw.p_uchar, length: int) -> None:
        """Add a name, which `find` sees after the next `build`."""
        self.names.append(name, length)
        self.hashes.append(hash_name(name, length))

    @kernel
    def insert(self, name: raw.p_uchar, length: int) -> None:
        """Add a name that `find` sees at once."""
        self.append(name, length)
        if 5 * self.hashes.size > 4 * self._slots.size:
            with gil:
                self.build(self.hashes.size // 2)
        else:
            self._insert(self.hashes.size - 1, self.hashes[self.hashes.size - 1])

    @kernel
    def find(self, name: raw.p_uchar, length: int) -> int:
        hashed = hash_name(name, length)
        content = self._recent[(hashed >> 32) & (self._recent.size - 1)]
        if self._holds(content, hashed, name, length):
            self._hits += 1
            return (content & LOW_HALF) - 1
        number = self.find_in_table(name, length, hashed)
        if number != MISSING:
            self._remember(number)
        return number

    @kernel
    def find_in_table(self, name: raw.p_uchar, length: int, hashed: int) -> int:
        """As `find`, without the recent names: for a table that fits in the cache."""
        slot = self._home(hashed)
        while self._slots[slot] != 0:
            if self._holds(self._slots[slot], hashed, name, length):
                return (self._slots[slot] & LOW_HALF) - 1
            slot = slot + 1 if slot + 1 < self._slots.size else 0
        return MISSING

    @kernel
    def prefetch(self, hashes: Longs) -> None:
        """Load the slots of these hashes. The processor then waits for many at once."""
        loaded = 0
        for k in range(hashes.size):
            loaded |= self._slots[self._home(hashes[k])]
        self._prefetched = loaded

    @kernel
    def searched_bytes(self) -> int:
        """Of the arrays that a look-up reads."""
        return 8 * (self._slots.size + self.names.start.size) + self.names.text.size

    @inline
    def _holds(self, content: int, hashed: int, name: raw.p_uchar, length: int) -> bool:
        if content == 0 or content >> 32 != hashed & LOW_HALF:
            return False
        return self.names.matches((content & LOW_HALF) - 1, name, length)

    @kernel
    def _remember(self, first: int) -> None:
        """Copy more names while the copies get used, and fewer when they do not."""
        paid = 4 * self._hits >= self._ahead - 2
        self._ahead = min(2 * self._ahead + 1, NAMES_PREFETCHED) if paid else self._ahead // 2
        self._hits = 0
        for number in range(min(first + self._ahead, self.hashes.size) - 1, first - 1, -1):
            hashed = self.hashes[number]
            self._recent[(hashed >> 32) & (self._recent.size - 1)] = _content(hashed, number)

    @inline
    def _home(self, hashed: int) -> int:
        return ((hashed >> 32) * self._slots.size) >> 31

    @kernel
    def _insert_segment(self, first: int, last: int) -> None:
        """Names are sifted a batch at a time, which spares a page look-up for each."""
        self._sifted.resize(BATCH + 1)
        for start in range(0, self.hashes.size, BATCH):
            self._batch_hashes.resize(min(BATCH, self.hashes.size - start))
            self._batch_hashes.copy_from(0, self.hashes, start, self._batch_hashes.size)
            count = 0
            for k in range(self._batch_hashes.size):
                home = self._home(self._batch_hashes[k])
                self._sifted[count] = start + k
                self._batch_hashes[count] = self._batch_hashes[k]
                count += (home >= first) & (home < last)  # without a branch
            self._batch_hashes.size = count
            self.prefetch(self._batch_hashes)
            for k in range(count):
                self._insert(self._sifted[k], self._batch_hashes[k])

    @kernel
    def _insert(self, number: int, hashed: int) -> None:
        slot = self._home(hashed)
        while self._slots[slot] != 0:
            other = (self._slots[slot] & LOW_HALF) - 1
            if self._slots[slot] >> 32 == hashed & LOW_HALF and self.names.are_equal(number, other):
                self.repeats.append(number)
                self.repeats.append(other)
                return
            slot = slot + 1 if slot + 1 < self._slots.size else 0
        self._slots[slot] = _content(hashed, number)


@kernel
def _content(hashed: int, number: int) -> int:
    return ((hashed & LOW_HALF) << 32) + number + 1
