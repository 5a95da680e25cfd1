"""The page cache: it shares one bound between whole arrays and single pages.

An array that fits is *whole*: one block of memory, read at the speed of a C array and never
written to disk. When room runs out, the largest whole arrays become *paged*, and compete for the
frames of the pool. At all times

    whole arrays + frames <= min(size cap, what the budget has free)
"""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Protocol

from ooclp_storage.budget import Budget
from ooclp_storage.frames import BOOKKEEPING_BYTES, FramePool
from ooclp_storage.io_queue import on_thread
from ooclp_storage.page_table import TABLE_BYTES_PER_PAGE, lines_for
from ooclp_storage.sharing import begin_sharing
from ooclp_storage.sizes import KB, MB

SMALLEST_CACHE = 32 * KB
SMALLEST_PAGE, STREAMING_PAGE, LARGEST_PAGE = 512, 16 * KB, 256 * KB
FRAMES_WANTED = 1024
TABLE_SHARE = 0.16  # of the cache, if the page tables had a line for every page
FEWEST_FRAMES = 48
FRAME_SHARE = 0.25  # of the cache, once anything is paged
SCATTERED_FRAME_SHARE = 0.95
STREAMING_FRAME_BYTES = 8 * MB  # which give the I/O queue batches worth a call ...
STREAMING_FRAME_SHARE = 0.15  # ... and in a large cache, ones worth waking its thread
SLICING_FRAME_SHARE = 0.05


class CachedArray(Protocol):
    """What the cache needs to know of an array."""

    whole_bytes: int

    @property
    def is_paged(self) -> bool: ...

    def page_out(self) -> None: ...


def page_size_for(capacity: int, data_bytes: int = 0) -> int:
    """Small pages suit scattered access. Large ones stream better, and need shorter tables."""
    scattered = min(capacity // FRAMES_WANTED, STREAMING_PAGE)
    tabled = int(data_bytes * TABLE_BYTES_PER_PAGE / (TABLE_SHARE * capacity))
    largest = max(min(capacity // (4 * FEWEST_FRAMES), STREAMING_PAGE), capacity // FRAMES_WANTED)
    size = min(max(scattered, tabled), largest, LARGEST_PAGE)
    power_of_two = (1 << size.bit_length()) // 2  # the greatest that is at most `size`
    return max(power_of_two, SMALLEST_PAGE)


class PageCache:
    """Decides which arrays stay whole, and how many frames the paged ones get."""

    def __init__(self, budget: Budget, size_cap: int | None = None, page_bytes: int = 0) -> None:
        self.budget = budget
        self.size_cap = budget.limit if size_cap is None else size_cap
        page_bytes = page_bytes or page_size_for(self.capacity)
        self._frame_bytes = page_bytes + BOOKKEEPING_BYTES
        self.pool = FramePool(page_bytes, min(self.size_cap, budget.limit) // self._frame_bytes)
        self.table_lines = lines_for(budget.free)  # the most that a page table has
        self.overlaps = False  # whether reading and writing may take a thread
        self.whole_bytes = 0
        self._whole: dict[int, CachedArray] = {}  # by id, in order of arrival, for repeatable runs
        self._idle: set[int] = set()  # the ids of those that go first
        self._held: set[int] = set()  # ... and last
        self._paging = self._sparing = False
        self._frame_share = FRAME_SHARE
        self._fitting = False
        budget.cache_floor = FEWEST_FRAMES * self._frame_bytes
        budget.on_change = self.fit

    @property
    def capacity(self) -> int:
        return min(self.size_cap, self.budget.free)

    @property
    def held_bytes(self) -> int:
        return self.whole_bytes + self.pool.used * self._frame_bytes

    def keep_whole(self, array: CachedArray, size: int) -> bool:
        """Make room for an array to grow to `size` bytes, unless it had better be paged."""
        growth = size - array.whole_bytes
        while self.whole_bytes + growth > self._whole_limit():
            largest = None if self._sparing else self._largest()
            if largest is None or self._rank(largest) <= (False, id(array) not in self._held, size):
                return False
            largest.page_out()
            if array.is_paged:  # it went too, when the frames took their share
                return False
        self.whole_bytes += growth
        array.whole_bytes = size
        self._whole[id(array)] = array
        self._fit_frames()
        return True

    def drop_whole(self, array: CachedArray) -> None:
        self._whole.pop(id(array), None)
        self._idle.discard(id(array))
        self._held.discard(id(array))
        self.whole_bytes -= array.whole_bytes
        array.whole_bytes = 0

    def hold(self, array: CachedArray) -> None:
        """It is used in many small pieces, so all other arrays are paged before it is."""
        self._held.add(id(array))

    @contextmanager
    def paging_out(self, array: CachedArray) -> Iterator[None]:
        """Hold everything else still while an array moves to disk; then share out its room."""
        fitting = self._fitting
        self._fitting = True
        try:
            yield
        finally:
            self._fitting = fitting
        self.drop_whole(array)
        self.start_paging()

    @contextmanager
    def favouring_pages(self, size: float = math.inf) -> Iterator[None]:
        """For scattered access to far more than fits: whole arrays would hoard cold elements.

        If only `size` bytes are used in that way, the frames get no more than those need.
        """
        share = min(size / max(self.capacity, 1), SCATTERED_FRAME_SHARE)
        with self._giving_frames(max(self._frame_share, share)):
            self.fit()
            yield

    @contextmanager
    def making_way(self, busy: Iterable[CachedArray] = ()) -> Iterator[None]:
        """If room runs out, the arrays that are here now go first, except the busy ones."""
        before = self._idle
        self._idle = set(self._whole) - set(map(id, busy))
        try:
            yield
        finally:
            self._idle = before & set(self._whole)

    @contextmanager
    def sparing(self) -> Iterator[None]:
        """For a short task between others: its arrays get the room that is left, or are paged."""
        before = self._sparing
        self._sparing = True
        try:
            yield
        finally:
            self._sparing = before

    @contextmanager
    def streaming(self) -> Iterator[None]:
        """For many passes over new arrays. They need few frames, and the old ones make way."""
        share = min(max(STREAMING_FRAME_BYTES / self.capacity, STREAMING_FRAME_SHARE), 0.5)
        with self._giving_frames(share), self.making_way():
            yield
        self.fit()

    @contextmanager
    def slicing(self, busy: Iterable[CachedArray]) -> Iterator[None]:
        """For many passes by `slices`, which need still fewer, over these arrays and new ones."""
        with self._giving_frames(SLICING_FRAME_SHARE), self.making_way(busy):
            yield

    @contextmanager
    def _giving_frames(self, share: float) -> Iterator[None]:
        before = self._frame_share
        self._frame_share = share
        try:
            yield
        finally:
            self._frame_share = before

    @contextmanager
    def lending(self, size: int, overhead: int, purpose: str) -> Iterator["PageCache"]:
        """Another cache, for another thread. Its budget comes out of ours, and its size too."""
        other = PageCache(Budget(size + overhead), size, self.pool.page_bytes)
        other.pool.trace = self.pool.trace
        self.size_cap -= size
        try:
            with self.budget.lend(size + overhead, purpose):
                yield other
        finally:
            self.size_cap += size
            self.pool.bytes_read += other.pool.bytes_read
            self.pool.bytes_written += other.pool.bytes_written

    @contextmanager
    def overlapping(self) -> Iterator[None]:
        """Pages are read ahead and written behind on a thread, if the batches will be worth it."""
        self.pool.collect_all()
        process = os.getpid()
        worthwhile = self.capacity >= 2 * STREAMING_FRAME_BYTES
        with on_thread(self.pool.io_queue) if worthwhile else nullcontext():
            self.overlaps = True
            try:
                yield
            finally:
                self.overlaps = False
                if os.getpid() == process:  # a forked child would take its parent's receipts
                    self.pool.collect_all()

    @contextmanager
    def sharing(self) -> Iterator[None]:
        """Threads may work on `slices` of the arrays. None of those grows or moves meanwhile."""
        begin_sharing(self.pool)
        try:
            yield
        finally:
            self.pool.is_shared = False

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        """No page fault calls the heartbeat, which might raise."""
        heartbeat = self.pool.heartbeat
        self.pool.heartbeat = lambda: None
        try:
            yield
        finally:
            self.pool.heartbeat = heartbeat

    def start_paging(self) -> None:
        self._paging = True
        self.fit()

    def fit(self) -> None:
        """Restore the bound after the budget or the mix of arrays has changed."""
        if self._fitting:
            return
        self._fitting = True
        try:
            while self.whole_bytes > self._whole_limit() and (largest := self._largest()):
                largest.page_out()
            self._fit_frames()
        finally:
            self._fitting = False

    def _largest(self) -> CachedArray | None:
        return max(self._whole.values(), key=self._rank, default=None)

    def _rank(self, array: CachedArray) -> tuple[bool, bool, int]:
        """The highest is paged first."""
        return id(array) in self._idle, id(array) not in self._held, array.whole_bytes

    def _whole_limit(self) -> int:
        share = int(self._frame_share * self.capacity) if self._paging else 0
        return self.capacity - max(self.budget.cache_floor, share)

    def _fit_frames(self) -> None:
        if self._paging:
            self.pool.allow(max(self.capacity - self.whole_bytes, 0) // self._frame_bytes)
