"""The address and the checksum of each record of a dataset, in bounded memory.

The entries of 64 records make a *leaf*. Leaf k is held in slot k mod `slots`. A directory with more
leaves than slots *overflows*: the others wait in a nameless file, each with a checksum of its own.
A dataset that is streamed then costs one more read, of 1KB, for 64 records.

Threads may use a directory at once, but none while it grows.
"""

import tempfile
from typing import Any, Final

from ooclp_storage import raw
from ooclp_storage.buffer import MUTEX_BYTES, Buffer
from ooclp_storage.errors import StorageError
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.libc import lock, memset, unlock
from ooclp_storage.pages import DAMAGED, DONE, checksum, describe_failure, transfer

ADDRESS: Final = 0  # the two words of an entry
CHECKSUM: Final = 1
LEAF_SHIFT: Final = 6
LEAF_RECORDS: Final = 1 << LEAF_SHIFT
ENTRIES_BYTES: Final = 16 * LEAF_RECORDS

# A slot's words, after its entries. The file has the entries and the first.
LEAF_CHECKSUM: Final = 2 * LEAF_RECORDS
LEAF_NUMBER: Final = LEAF_CHECKSUM + 1
IS_CHANGED: Final = LEAF_CHECKSUM + 2
SLOT_WORDS: Final = LEAF_CHECKSUM + 3
STORED_BYTES: Final = ENTRIES_BYTES + 8

NO_LEAF: Final = -1
UNAVAILABLE: Final = -2  # which is no address, and no checksum: those are odd, or 0


def directory_bytes(records: int) -> int:
    """The memory that holds the entries of so many."""
    return 8 * SLOT_WORDS * _leaves(records)


def _leaves(records: int) -> int:
    return -(-records // LEAF_RECORDS)


@compiled
class RecordDirectory:
    """Says where each record lies in its file, and what its checksum is."""

    _name: str
    _file: Any  # the RecordFile
    _count: int  # of records
    _slots: int  # a power of two
    _words: raw.p_longlong
    _mutex: raw.p_uchar
    _buffer: Buffer
    _overflows: bool
    _overflow_file: Any
    _descriptor: int
    _failure: int  # how the last transfer of a leaf ended, that failed ...
    _failed_writing: bool

    def __init__(self, file: Any, name: str, most_held: int) -> None:
        """It holds the entries of `most_held` records in memory: a power of two."""
        self._file = file
        self._name = name
        self._slots = _leaves(most_held)
        self._buffer = Buffer()

    def cover(self, count: int) -> None:
        """Grow to so many records. The new ones have zeros."""
        leaves = _leaves(count)
        if leaves > self._slots and not self._overflows:
            self._open_overflow_file()
        self._buffer.resize(MUTEX_BYTES + 8 * SLOT_WORDS * min(leaves, self._slots))
        self._point_at(self._buffer.address)
        self._add_leaves(_leaves(self._count), leaves)
        self._count = count

    def close(self) -> None:
        if self._overflows:
            self._overflow_file.close()

    def __len__(self) -> int:
        return self._count

    def __setitem__(self, record: int, address: int) -> None:
        """For `RecordFile.locate`."""
        if not 0 <= record < self._count:
            raise IndexError(f"{self._name} has more records than checksums")
        self.put(record, ADDRESS, address)

    def _open_overflow_file(self) -> None:
        folder = self._file.scratch_folder
        try:
            self._overflow_file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._fault(f"cannot be written to {folder}: {error.strerror}") from error
        self._descriptor = self._overflow_file.fileno()
        self._overflows = True

    def _fault(self, what: str) -> StorageError:
        return StorageError(f"{self._file.path}: the page table of {self._name} {what}")

    @kernel
    def _point_at(self, address: int) -> None:
        self._mutex = raw.cast(raw.p_uchar, address)
        self._words = raw.cast(raw.p_longlong, address + MUTEX_BYTES)

    @kernel
    def address_of(self, record: int) -> int:
        return self.get(record, ADDRESS)

    @kernel
    def checksum_of(self, record: int) -> int:
        return self.get(record, CHECKSUM)

    @kernel
    def get(self, record: int, word: int) -> int:
        value = self.try_to_get(record, word)
        if value == UNAVAILABLE:
            self._raise_failure()
        return value

    @kernel
    def put(self, record: int, word: int, value: int) -> None:
        if not self.try_to_put(record, word, value):
            self._raise_failure()

    @kernel
    def try_to_get(self, record: int, word: int) -> int:
        if not self._overflows:
            return self._slot_of(record >> LEAF_SHIFT)[_place(record, word)]
        lock(self._mutex)
        slot, value = self._slot_of(record >> LEAF_SHIFT), UNAVAILABLE
        if self._bring(slot, record >> LEAF_SHIFT):
            value = slot[_place(record, word)]
        unlock(self._mutex)
        return value

    @kernel
    def try_to_put(self, record: int, word: int, value: int) -> bool:
        lock(self._mutex)
        slot = self._slot_of(record >> LEAF_SHIFT)
        is_here = self._bring(slot, record >> LEAF_SHIFT)
        if is_here:
            slot[_place(record, word)] = value
            slot[IS_CHANGED] = True
        unlock(self._mutex)
        return is_here

    @kernel
    def _raise_failure(self) -> None:
        raise self._fault(describe_failure(self._failure, self._failed_writing))

    @inline
    def _slot_of(self, leaf: int) -> raw.p_longlong:
        return self._words + SLOT_WORDS * (leaf & (self._slots - 1))

    @kernel
    def _add_leaves(self, first: int, end: int) -> None:
        for leaf in range(first, end):
            slot = self._slot_of(leaf)
            if not self._vacate(slot):
                self._raise_failure()
            memset(slot, 0, ENTRIES_BYTES)
            slot[LEAF_NUMBER], slot[IS_CHANGED] = leaf, True

    @kernel
    def _bring(self, slot: raw.p_longlong, leaf: int) -> bool:
        if slot[LEAF_NUMBER] == leaf:
            return True
        if not self._vacate(slot):
            return False
        data = raw.cast(raw.p_uchar, slot)
        ending = transfer(self._descriptor, data, STORED_BYTES, leaf * STORED_BYTES, False)
        if ending == DONE and slot[LEAF_CHECKSUM] != _leaf_checksum(slot, leaf):
            ending = DAMAGED
        slot[LEAF_NUMBER] = leaf if ending == DONE else NO_LEAF
        return self._is_done(ending, False)

    @kernel
    def _vacate(self, slot: raw.p_longlong) -> bool:
        """Write its leaf if that has changed. On a failure, it stays."""
        if not slot[IS_CHANGED]:
            return True
        leaf, data = slot[LEAF_NUMBER], raw.cast(raw.p_uchar, slot)
        slot[LEAF_CHECKSUM] = _leaf_checksum(slot, leaf)
        ending = transfer(self._descriptor, data, STORED_BYTES, leaf * STORED_BYTES, True)
        slot[IS_CHANGED] = ending != DONE
        return self._is_done(ending, True)

    @kernel
    def _is_done(self, ending: int, writing: bool) -> bool:
        if ending != DONE:
            self._failure, self._failed_writing = ending, writing
        return ending == DONE


@inline
def _place(record: int, word: int) -> int:
    return 2 * (record & (LEAF_RECORDS - 1)) + word


@inline
def _leaf_checksum(slot: raw.p_longlong, leaf: int) -> int:
    return checksum(raw.cast(raw.p_uchar, slot), ENTRIES_BYTES, leaf)
