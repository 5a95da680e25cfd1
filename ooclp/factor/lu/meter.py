"""Counts what the four sweeps read from the records of L and U. It is off unless asked for."""

from enum import IntEnum

from ooclp_storage.arrays import Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.libc import nanoseconds
from ooclp_storage.store import Store


class Pass(IntEnum):
    """Fourer's names, which go by direction: his BTRANU is the second half of our FTRAN."""

    FTRANL = 0
    BTRANU = 1
    FTRANU = 2
    BTRANL = 3


@compiled
class Meter:
    """The entries, records and time of each kind of sweep, for comparison with Fourer's."""

    on: bool
    entries: Longs  # by Pass ...
    records: Longs
    nanoseconds: Longs
    trail: Longs  # the records of the last sweep, in order ...
    visited: int  # ... and their number
    record_entries: int
    _pass: int
    _since: int

    def __init__(self, scratch: Store) -> None:
        self.entries = Longs(scratch)
        self.records = Longs(scratch)
        self.nanoseconds = Longs(scratch)
        self.trail = Longs(scratch)
        self.record_entries = scratch.cache.pool.page_bytes // 8

    def switch_on(self) -> None:
        for totals in (self.entries, self.records, self.nanoseconds):
            totals.reset(len(Pass), 0)
        self.on = True

    @kernel
    def make_room(self, entries: int) -> None:
        if self.on:
            self.trail.resize(entries // self.record_entries + 2)

    @kernel
    def start(self, sweep: Pass) -> None:
        if self.on:
            self._pass = sweep
            self.visited = 0
            self._since = nanoseconds()

    @kernel
    def stop(self) -> None:
        if self.on:
            self.nanoseconds[self._pass] += nanoseconds() - self._since
            self.records[self._pass] += self.visited

    @kernel
    def note(self, first: int, last: int) -> None:
        """A sweep has read the entries first <= e < last."""
        self.entries[self._pass] += last - first
        if last <= first:
            return
        low, high = first // self.record_entries, (last - 1) // self.record_entries
        backward = self._pass == Pass.BTRANU or self._pass == Pass.BTRANL
        for k in range(high - low + 1):
            record = high - k if backward else low + k
            if self.visited == 0 or self.trail[self.visited - 1] != record:
                self.trail[self.visited] = record
                self.visited += 1
