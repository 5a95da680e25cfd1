"""The pool of page frames, with pins, write-back and replacement by the clock rule.

Invariants, which `check` tests:

1. Frames below `used` may hold pages, and `used <= allowed`. No memory beyond them is resident.
2. A frame names its table and page if and only if that table's entry names the frame.
3. A pinned frame is never evicted.
4. A page that differs from its record is dirty, and is written before its frame is reused.
5. A page has a shortcut only while it is marked as referenced, and a writable one only while dirty.
6. A frame in the I/O queue is pinned, and has no shortcut.
7. `_kept` frames are marked as kept. None is evicted while threads share the pool.

The clock keeps what was used last. So a sweep that turns round, as BTRAN does after FTRAN, finds
the pages at the turning point still here.

Where an array is used in order, the I/O queue reads ahead and writes behind, in batches.
A batch is collected only when one of its pages is needed, so what the cache does never depends on
whether the I/O queue has a thread, or on how quick that is.

While threads share the pool, they use it under its lock, and it does nothing that they have not
asked for: see `slices`. They stream through far more than fits, so the pages that come first are
*kept*, in all but a few frames, and the others pass the pool by.
"""

from collections.abc import Callable
from typing import Final

from ooclp_storage import raw
from ooclp_storage.buffer import Buffer
from ooclp_storage.errors import StorageError
from ooclp_storage.io_queue import FAILED, RING, IoQueue
from ooclp_storage.kernel import compiled, gil, kernel
from ooclp_storage.libc import lock, memcpy, unlock
from ooclp_storage.pages import ABSENT, WRITABLE, PageTable

REFERENCED: Final = 1
DIRTY: Final = 2
QUEUED: Final = 4  # in the I/O queue
PREFETCHED: Final = 8  # read ahead, and not yet used
KEPT: Final = 16
BOOKKEEPING_BYTES: Final = 21  # per frame: owner, page, pins and flags
FAULTS_PER_HEARTBEAT: Final = 4096
BATCH_BYTES: Final = 512 * 1024
LONGEST_BATCH: Final = 64  # pages
FRAMES_PER_BATCH_PAGE: Final = 64  # some twenty arrays may stream at once, with three batches each
SHORTEST_RUN: Final = 4
UNKEPT_FRAMES: Final = 384  # for the ends of slices, and the rows outside them
RUN_BYTES: Final = 256 * 1024  # moved at once, and still in the processor's cache for the checksum
MUTEX_BYTES: Final = 64  # zeros, which is how a pthread_mutex_t starts on Linux


@compiled
class FramePool:
    """The frames that hold the pages of all paged arrays of one cache."""

    page_bytes: int
    shift: int  # page_bytes == 1 << shift
    allowed: int
    used: int
    faults: int
    bytes_read: int
    bytes_written: int
    pages_read_ahead: int
    failing_transfer: int  # for tests: if set, the transfer that counts it down to zero fails
    heartbeat: Callable[[], None]  # called now and then, so that long paging can be stopped
    io_queue: IoQueue
    is_shared: bool
    mutex: raw.p_uchar
    memory: raw.p_uchar
    flags: raw.p_uchar
    _owner: raw.pp_void  # the PageTable, or NULL
    _page: raw.p_longlong
    _pins: raw.p_int
    _in_heartbeat: bool
    _hand: int
    _kept: int
    _most: int
    _batch: int  # pages
    _buffer: Buffer
    _mutex_buffer: Buffer

    def __init__(self, page_bytes: int, most_frames: int) -> None:
        self.page_bytes = page_bytes
        self.shift = page_bytes.bit_length() - 1
        self.heartbeat = lambda: None
        self._most = most_frames + -most_frames % 8  # keeps the pages aligned
        self._buffer = Buffer()
        self.io_queue = IoQueue(page_bytes)
        self._mutex_buffer = Buffer()
        self._mutex_buffer.resize(MUTEX_BYTES)
        self._place_mutex(self._mutex_buffer.address)

    def allow(self, frames: int) -> None:
        """Set the bound, evicting what lies beyond it. Addresses are reserved on first need."""
        if self._buffer.size == 0:
            self._buffer.resize(self._most * (BOOKKEEPING_BYTES + self.page_bytes))
            self._lay_out(self._buffer.address)
        self.allowed = min(frames, self._most)
        longest = min(BATCH_BYTES // self.page_bytes, LONGEST_BATCH)
        self._batch = min(self.allowed // FRAMES_PER_BATCH_PAGE, max(longest, 2))
        if self.used > self.allowed:
            self.collect_all()
            for frame in range(self.allowed, self.used):
                self._evict(frame)
            self.used = self.allowed
            self._hand = 0
            self._buffer.discard_from(self._most * BOOKKEEPING_BYTES + self.used * self.page_bytes)

    def close(self) -> None:
        self.collect_all()
        self.used = self.allowed = self._kept = 0
        self._buffer.resize(0)

    def check_may_move(self, name: str) -> None:
        """Before an array grows, goes to disk or is closed.

        The kernel whose page fault called the heartbeat may hold bare pointers to whole arrays,
        and is about to use the page table of the one that faulted.
        """
        if self._in_heartbeat:
            raise AssertionError(f"a page fault's heartbeat would move the array {name}")
        if self.is_shared:
            raise AssertionError(f"the array {name} would move while threads share the cache")

    def _call_heartbeat(self) -> None:
        before = self._in_heartbeat
        self._in_heartbeat = True
        try:
            self.heartbeat()
        finally:
            self._in_heartbeat = before

    @kernel
    def _place_mutex(self, address: int) -> None:
        self.mutex = raw.cast(raw.p_uchar, address)

    @kernel
    def _lay_out(self, address: int) -> None:
        self._owner = raw.cast(raw.pp_void, address)
        self._page = raw.cast(raw.p_longlong, address + 8 * self._most)
        self._pins = raw.cast(raw.p_int, address + 16 * self._most)
        self.flags = raw.cast(raw.p_uchar, address + 20 * self._most)
        self.memory = self.flags + self._most

    @kernel
    def locate(self, table: PageTable, offset: int, writing: bool) -> raw.p_uchar:
        """The address of an array's byte. It holds until the next fault, unless pinned."""
        frame = table.frame_of[offset >> self.shift]
        if frame == ABSENT or self.flags[frame] & (QUEUED | PREFETCHED):
            frame = self._bring(table, offset >> self.shift)
        self.flags[frame] |= REFERENCED + DIRTY * writing  # without a branch
        page = self.memory + (int(frame) << self.shift)
        writable = WRITABLE if self.flags[frame] & DIRTY else 0
        table.shortcut_of[offset >> self.shift] = raw.cast(raw.longlong, page) + writable
        return page + (offset & (self.page_bytes - 1))

    @kernel
    def move(
        self, table: PageTable, offset: int, size: int, data: raw.p_uchar, writing: bool
    ) -> None:
        """Copy bytes, for one of several threads. The lock is not held for long copies."""
        while size > 0:
            page = offset >> self.shift
            part = min(size, self.page_bytes - (offset & (self.page_bytes - 1)))
            pages, inside = 0, raw.cast(raw.p_uchar, raw.NULL)
            lock(self.mutex)
            try:
                if part == self.page_bytes and self._passes_by(table, page):
                    pages = self._count_run(
                        table, page, min(size, RUN_BYTES) >> self.shift, writing
                    )
                else:
                    inside = self.locate(table, offset, writing)
                    if not self._keeps(table, page):
                        memcpy(inside if writing else data, data if writing else inside, part)
                        inside = raw.NULL
            finally:
                unlock(self.mutex)
            if inside:
                memcpy(inside if writing else data, data if writing else inside, part)
            elif pages > 0 and writing:
                table.write_run(page, pages, data)
            elif pages > 0:
                table.read_run(page, pages, data)
            part = max(part, pages << self.shift)
            offset += part
            data += part
            size -= part

    @kernel
    def _has_room_to_keep(self, table: PageTable) -> bool:
        return not table.is_seldom_used and self._kept < self.allowed - UNKEPT_FRAMES

    @kernel
    def _passes_by(self, table: PageTable, page: int) -> bool:
        return table.frame_of[page] == ABSENT and not self._has_room_to_keep(table)

    @kernel
    def _keeps(self, table: PageTable, page: int) -> bool:
        """Whether a page that is here will stay, so that it may be used without the lock."""
        frame = table.frame_of[page]
        if not self.flags[frame] & KEPT and self._has_room_to_keep(table):
            self.flags[frame] |= KEPT
            self._kept += 1
        return self.flags[frame] & KEPT != 0

    @kernel
    def _count_run(self, table: PageTable, first: int, most: int, writing: bool) -> int:
        """The absent pages from this one that one call can move. They are counted as moved."""
        pages = 1
        while pages < most and table.frame_of[first + pages] == ABSENT:
            if not table.continues_run(first + pages, writing):
                break
            pages += 1
        if writing:
            self._count_transfer()
            self.bytes_written += pages << self.shift
            table.pages_written += pages
        elif table.checksum_of[first] != 0:
            self._count_transfer()
            self.bytes_read += pages << self.shift
        return pages

    @kernel
    def begin_sharing(self) -> None:
        """If the pool has shrunk, some kept pages no longer are."""
        self.collect_all()
        for frame in range(self.used if self._kept > 0 else 0):
            if self._kept <= max(self.allowed - UNKEPT_FRAMES, 0):
                break
            self._let_go(frame)
        self.is_shared = True

    @kernel
    def _let_go(self, frame: int) -> None:
        if self.flags[frame] & KEPT:
            self.flags[frame] -= KEPT
            self._kept -= 1

    @kernel
    def fetch(self, table: PageTable, page: int) -> int:
        """Bring an absent page in, and return its frame."""
        frame = self._victim()
        self._evict(frame)
        size = table.read(page, self.memory + (frame << self.shift))
        if size > 0:
            self._count_transfer()
            self.bytes_read += size
        self._assign(frame, table, page)
        return frame

    @kernel
    def _assign(self, frame: int, table: PageTable, page: int) -> None:
        self._owner[frame] = raw.cast(raw.p_void, table)
        self._page[frame] = page
        table.frame_of[page] = frame

    @kernel
    def _bring(self, table: PageTable, page: int) -> int:
        """Make a page usable, wherever it is, and return its frame."""
        while table.frame_of[page] != ABSENT and self.flags[table.frame_of[page]] & QUEUED:
            self._collect()
        frame = table.frame_of[page]
        if frame != ABSENT and not self.flags[frame] & PREFETCHED:
            return frame
        self.faults += 1
        if not self.is_shared:
            self._look_ahead(table, page)
        frame = table.frame_of[page]
        if frame == ABSENT:
            return self.fetch(table, page)
        self.flags[frame] -= PREFETCHED
        return frame

    @kernel
    def _look_ahead(self, table: PageTable, page: int) -> None:
        if self.faults % FAULTS_PER_HEARTBEAT == 0:
            with gil:
                self._call_heartbeat()
        table.note_use(page)
        self.pages_read_ahead += table.advise(page)
        if abs(table.run) >= SHORTEST_RUN and self._batch > 1:
            self._write_behind(table, page, 1 if table.run > 0 else -1)
            self._read_ahead(table, page, 1 if table.run > 0 else -1)

    @kernel
    def _read_ahead(self, table: PageTable, page: int, step: int) -> None:
        """Keep between one and two batches ahead, but not much further than the run has come."""
        batch = min(self._batch, abs(table.run))
        if not self._is_on_disk(table, min(max(page + step * batch, 0), table.count - 1)):
            return
        first = self._begin_batch()
        lowest = page + 1 if step > 0 else page - 2 * batch
        try:
            for other in range(max(lowest, 0), min(lowest + 2 * batch, table.count)):
                if self._is_on_disk(table, other):
                    frame = self._victim()
                    self._evict(frame)
                    self._count_transfer()
                    self._assign(frame, table, other)
                    self.flags[frame] = REFERENCED + PREFETCHED
                    self._hand_over(table, other, False)
                    self.bytes_read += self.page_bytes
        finally:
            self._end_batch(first)

    @kernel
    def _write_behind(self, table: PageTable, page: int, step: int) -> None:
        """Once a whole batch is dirty, short of the last two pages."""
        far = page - step * (self._batch + 1)
        if abs(table.run) <= self._batch or not self._can_be_written(table, far):
            return
        first = self._begin_batch()
        lowest = far if step > 0 else page + 2
        try:
            for other in range(lowest, lowest + self._batch):
                if self._can_be_written(table, other):
                    self._count_transfer()
                    self._hand_over(table, other, True)
                    self.bytes_written += self.page_bytes
        finally:
            self._end_batch(first)

    @kernel
    def _is_on_disk(self, table: PageTable, page: int) -> bool:
        return table.frame_of[page] == ABSENT and table.checksum_of[page] != 0

    @kernel
    def _can_be_written(self, table: PageTable, page: int) -> bool:
        frame = table.frame_of[page] if 0 <= page < table.count else ABSENT
        return frame != ABSENT and self._pins[frame] == 0 and self.flags[frame] & DIRTY != 0

    @kernel
    def _begin_batch(self) -> int:
        """The I/O queue gets no more than its ring holds, nor over half of the frames."""
        most = min(RING, self.allowed // 2) - 2 * self._batch
        while self.io_queue.added - self.io_queue.collected > most:
            self._collect()
        return self.io_queue.added

    @kernel
    def _hand_over(self, table: PageTable, page: int, writing: bool) -> None:
        frame = table.frame_of[page]
        self.flags[frame] |= QUEUED
        self._pins[frame] += 1
        table.shortcut_of[page] = 0
        data = self.memory + (int(frame) << self.shift)
        self.io_queue.add(
            table.descriptor, table.address_of[page], data, table.seed + page, writing
        )

    @kernel
    def _end_batch(self, first: int) -> None:
        if self.io_queue.added > first:
            self.io_queue.send()

    @kernel
    def _collect(self) -> None:
        """The oldest batch."""
        end = self.io_queue.wait()
        for job in range(self.io_queue.collected, end):
            frame = (self.io_queue.page_of(job) - self.memory) >> self.shift
            self._take_back(raw.cast(PageTable, self._owner[frame]), frame, job)
        self.io_queue.collected = end

    @kernel
    def _take_back(self, table: PageTable, frame: int, job: int) -> None:
        """A page that failed is left absent, or dirty."""
        page = self._page[frame]
        self.flags[frame] -= QUEUED
        self._pins[frame] -= 1
        if self.flags[frame] & PREFETCHED:
            if self.io_queue.sum_of(job) != table.checksum_of[page]:
                self._evict(frame)
        elif self.io_queue.sum_of(job) != FAILED:
            table.checksum_of[page] = self.io_queue.sum_of(job)
            table.pages_written += 1
            self.flags[frame] -= DIRTY

    @kernel
    def collect_all(self) -> None:
        while self.io_queue.collected < self.io_queue.added:
            self._collect()

    @kernel
    def pin(self, table: PageTable, page: int) -> None:
        self.locate(table, page << self.shift, False)
        self._pins[table.frame_of[page]] += 1

    @kernel
    def unpin(self, table: PageTable, page: int) -> None:
        self._pins[table.frame_of[page]] -= 1

    @kernel
    def flush(self, table: PageTable) -> None:
        self.collect_all()
        for page in range(table.count):
            if table.frame_of[page] != ABSENT:
                self._write_back(table.frame_of[page])

    @kernel
    def forget(self, table: PageTable) -> None:
        """Drop an array's pages without writing them."""
        self.collect_all()
        for page in range(table.count):
            frame = table.frame_of[page]
            if frame != ABSENT:
                self._let_go(frame)
                self.flags[frame] = 0
                self._pins[frame] = 0
                self._evict(frame)

    @kernel
    def _victim(self) -> int:
        if self.used < self.allowed:
            self.used += 1
            return self.used - 1
        for _ in range(2 * self.used):
            self._hand = self._hand + 1 if self._hand + 1 < self.used else 0
            if self.is_shared and self.flags[self._hand] & KEPT:
                continue
            if self.flags[self._hand] & REFERENCED:
                self.flags[self._hand] -= REFERENCED
                self._cancel_shortcut(self._hand)
            elif self._pins[self._hand] == 0:
                return self._hand
        raise StorageError("every frame of the page cache is pinned")

    @kernel
    def _evict(self, frame: int) -> None:
        if self._pins[frame] > 0:
            raise StorageError("the page cache cannot shrink past a pinned page")
        if self._owner[frame]:
            self._write_back(frame)
            raw.cast(PageTable, self._owner[frame]).frame_of[self._page[frame]] = ABSENT
            self._owner[frame] = raw.NULL
            self._let_go(frame)
            self.flags[frame] = 0

    @kernel
    def _cancel_shortcut(self, frame: int) -> None:
        raw.cast(PageTable, self._owner[frame]).shortcut_of[self._page[frame]] = 0

    @kernel
    def _write_back(self, frame: int) -> None:
        self._cancel_shortcut(frame)
        if self.flags[frame] & DIRTY:
            data = self.memory + (frame << self.shift)
            self.write(raw.cast(PageTable, self._owner[frame]), self._page[frame], data)
            self.flags[frame] -= DIRTY

    @kernel
    def write(self, table: PageTable, page: int, data: raw.p_uchar) -> None:
        self._count_transfer()
        table.write(page, data)
        self.bytes_written += self.page_bytes

    @kernel
    def _count_transfer(self) -> None:
        self.failing_transfer -= 1
        if self.failing_transfer == 0:
            raise StorageError("a simulated I/O error")

    @kernel
    def check(self) -> bool:
        kept = 0
        for frame in range(self.used):
            kept += self.flags[frame] & KEPT != 0
            if self._owner[frame]:
                if raw.cast(PageTable, self._owner[frame]).frame_of[self._page[frame]] != frame:
                    return False
                shortcut = raw.cast(PageTable, self._owner[frame]).shortcut_of[self._page[frame]]
                needed = (REFERENCED if shortcut else 0) + (DIRTY if shortcut & WRITABLE else 0)
                if self.flags[frame] & needed != needed:
                    return False
                if self.flags[frame] & QUEUED and (shortcut != 0 or self._pins[frame] == 0):
                    return False
            elif self._pins[frame] > 0 or self.flags[frame] & DIRTY:
                return False
        return self.used <= self.allowed and kept == self._kept
