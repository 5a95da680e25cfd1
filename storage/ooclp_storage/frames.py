"""The pool of page frames, with pins, write-back and replacement by the clock rule.

Invariants, which `check` tests:

1. Frames below `used` may hold pages, and `used <= allowed`. No memory beyond them is resident.
2. A frame names a table and a page if and only if it is in the chain of that page's line.
3. A pinned frame is never evicted.
4. A page that differs from its record is dirty, and is written before its frame is reused.
5. A page has a shortcut only while it is marked as referenced, and a writable one only while dirty.
6. A frame in the I/O queue is pinned, and has no shortcut.
7. `kept` frames are marked as kept. None is evicted while threads share the pool: see `sharing`.

The clock keeps what was used last. So a sweep that turns round, as BTRAN does after FTRAN, finds
the pages at the turning point still here.

Where an array is used in order, the I/O queue reads ahead and writes behind, in batches.
A batch is collected only when one of its pages is needed, so what the cache does never depends on
whether the I/O queue has a thread, or on how quick that is.
"""

from collections.abc import Callable
from typing import Final

from ooclp_storage import raw
from ooclp_storage.buffer import MUTEX_BYTES, Buffer
from ooclp_storage.directory import CHECKSUM
from ooclp_storage.errors import StorageError
from ooclp_storage.io_queue import FAILED, RING, IoQueue
from ooclp_storage.kernel import compiled, gil, inline, kernel
from ooclp_storage.page_table import ABSENT, PageTable
from ooclp_storage.trace import Trace, Transfer

REFERENCED: Final = 1
DIRTY: Final = 2
QUEUED: Final = 4  # in the I/O queue
PREFETCHED: Final = 8  # read ahead, and not yet used
KEPT: Final = 16
BOOKKEEPING_BYTES: Final = 25  # per frame: owner, page, pins, the next in its chain, and flags
FAULTS_PER_HEARTBEAT: Final = 4096
BATCH_BYTES: Final = 512 * 1024
LONGEST_BATCH: Final = 64  # pages
FRAMES_PER_BATCH_PAGE: Final = 64  # some twenty arrays may stream at once, with three batches each
SHORTEST_RUN: Final = 4


@compiled
class FramePool:
    """The frames that hold the pages of all paged arrays of one cache."""

    page_bytes: int
    shift: int  # page_bytes == 1 << shift
    allowed: int
    used: int
    kept: int
    faults: int
    bytes_read: int
    bytes_written: int
    pages_read_ahead: int
    failing_transfer: int  # for tests: if set, the transfer that counts it down to zero fails
    heartbeat: Callable[[], None]  # called now and then, so that long paging can be stopped
    io_queue: IoQueue
    trace: Trace
    is_shared: bool
    mutex: raw.p_uchar
    memory: raw.p_uchar
    flags: raw.p_uchar
    _owner: raw.pp_void  # the PageTable, or NULL
    _page: raw.p_longlong
    _pins: raw.p_int
    _next: raw.p_int
    _in_heartbeat: bool
    _hand: int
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
        self.trace = Trace()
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
        self.used = self.allowed = self.kept = 0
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
        self._next = raw.cast(raw.p_int, address + 20 * self._most)
        self.flags = raw.cast(raw.p_uchar, address + 24 * self._most)
        self.memory = self.flags + self._most

    @kernel
    def frame_of(self, table: PageTable, page: int) -> int:
        frame = table.first_frame[table.line_of(page)]
        while frame != ABSENT and self._page[frame] != page:
            frame = self._next[frame]
        return frame

    @kernel
    def locate(self, table: PageTable, offset: int, writing: bool) -> raw.p_uchar:
        """The address of an array's byte. It holds until the next fault, unless pinned."""
        page = offset >> self.shift
        frame = self.frame_of(table, page)
        if frame == ABSENT or self.flags[frame] & (QUEUED | PREFETCHED):
            frame = self._bring(table, page)
        self.flags[frame] |= REFERENCED + DIRTY * writing  # without a branch
        table.set_shortcut(page, self._data_of(frame), self.flags[frame] & DIRTY != 0)
        return self._data_of(frame) + (offset & (self.page_bytes - 1))

    @inline
    def _data_of(self, frame: int) -> raw.p_uchar:
        return self.memory + (frame << self.shift)

    @kernel
    def let_go(self, frame: int) -> None:
        if self.flags[frame] & KEPT:
            self.flags[frame] -= KEPT
            self.kept -= 1

    @kernel
    def fetch(self, table: PageTable, page: int) -> int:
        """Bring an absent page in, and return its frame."""
        frame = self._victim()
        self._evict(frame)
        if table.read(page, self._data_of(frame)):
            self.count(table, page, 1, Transfer.FAULT)
        self._assign(frame, table, page)
        return frame

    @kernel
    def _assign(self, frame: int, table: PageTable, page: int) -> None:
        self._owner[frame] = raw.cast(raw.p_void, table)
        self._page[frame] = page
        line = table.line_of(page)
        self._next[frame] = table.first_frame[line]
        table.first_frame[line] = frame

    @kernel
    def _unassign(self, frame: int, table: PageTable) -> None:
        self._owner[frame] = raw.NULL
        line = table.line_of(self._page[frame])
        before = table.first_frame[line]
        if before == frame:
            table.first_frame[line] = self._next[frame]
            return
        while self._next[before] != frame:
            before = self._next[before]
        self._next[before] = self._next[frame]

    @kernel
    def _bring(self, table: PageTable, page: int) -> int:
        """Make a page usable, wherever it is, and return its frame."""
        frame = self.frame_of(table, page)
        while frame != ABSENT and self.flags[frame] & QUEUED:
            self._collect()
            frame = self.frame_of(table, page)
        if frame != ABSENT and not self.flags[frame] & PREFETCHED:
            return frame
        self.faults += 1
        if not self.is_shared:
            self._look_ahead(table, page)
        frame = self.frame_of(table, page)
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
                    address = table.directory.address_of(other)
                    frame = self._victim()
                    self._evict(frame)
                    self.count(table, other, 1, Transfer.READ_AHEAD)
                    self._assign(frame, table, other)
                    self.flags[frame] = REFERENCED + PREFETCHED
                    self._hand_over(table, other, address, False)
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
                    self.count(table, other, 1, Transfer.WRITE_BEHIND)
                    self._hand_over(table, other, table.directory.address_of(other), True)
        finally:
            self._end_batch(first)

    @kernel
    def _is_on_disk(self, table: PageTable, page: int) -> bool:
        return self.frame_of(table, page) == ABSENT and table.is_stored(page)

    @kernel
    def _can_be_written(self, table: PageTable, page: int) -> bool:
        frame = self.frame_of(table, page) if 0 <= page < table.count else ABSENT
        return frame != ABSENT and self._pins[frame] == 0 and self.flags[frame] & DIRTY != 0

    @kernel
    def _begin_batch(self) -> int:
        """The I/O queue gets no more than its ring holds, nor over half of the frames."""
        most = min(RING, self.allowed // 2) - 2 * self._batch
        while self.io_queue.added - self.io_queue.collected > most:
            self._collect()
        return self.io_queue.added

    @kernel
    def _hand_over(self, table: PageTable, page: int, address: int, writing: bool) -> None:
        frame = self.frame_of(table, page)
        self.flags[frame] |= QUEUED
        self._pins[frame] += 1
        table.cancel_shortcut(page)
        self.io_queue.add(
            table.descriptor, address, self._data_of(frame), table.seed + page, writing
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
        """This raises nothing. A page that failed is left absent, or dirty."""
        page, found = self._page[frame], self.io_queue.sum_of(job)
        self.flags[frame] -= QUEUED
        self._pins[frame] -= 1
        if self.flags[frame] & PREFETCHED:
            if found == FAILED or found != table.directory.try_to_get(page, CHECKSUM):
                self._evict(frame)
        elif found != FAILED and table.directory.try_to_put(page, CHECKSUM, found):
            table.pages_written += 1
            self.flags[frame] -= DIRTY

    @kernel
    def collect_all(self) -> None:
        while self.io_queue.collected < self.io_queue.added:
            self._collect()

    @kernel
    def pin(self, table: PageTable, page: int) -> None:
        self.locate(table, page << self.shift, False)
        self._pins[self.frame_of(table, page)] += 1

    @kernel
    def unpin(self, table: PageTable, page: int) -> None:
        self._pins[self.frame_of(table, page)] -= 1

    @kernel
    def flush(self, table: PageTable) -> None:
        self.collect_all()
        for line in range(table.lines):
            frame = table.first_frame[line]
            while frame != ABSENT:
                self._write_back(frame)
                frame = self._next[frame]

    @kernel
    def forget(self, table: PageTable) -> None:
        """Drop an array's pages without writing them."""
        self.collect_all()
        for line in range(table.lines):
            while table.first_frame[line] != ABSENT:
                frame = table.first_frame[line]
                self.let_go(frame)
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
            self._unassign(frame, raw.cast(PageTable, self._owner[frame]))
            self.let_go(frame)
            self.flags[frame] = 0

    @kernel
    def _cancel_shortcut(self, frame: int) -> None:
        raw.cast(PageTable, self._owner[frame]).cancel_shortcut(self._page[frame])

    @kernel
    def _write_back(self, frame: int) -> None:
        self._cancel_shortcut(frame)
        if self.flags[frame] & DIRTY:
            data = self._data_of(frame)
            self.write(raw.cast(PageTable, self._owner[frame]), self._page[frame], data)
            self.flags[frame] -= DIRTY

    @kernel
    def write(self, table: PageTable, page: int, data: raw.p_uchar) -> None:
        self.count(table, page, 1, Transfer.WRITE_BACK)
        table.write(page, data)

    @kernel
    def count(self, table: PageTable, first: int, pages: int, transfer: int) -> None:
        """Every transfer is counted here, whichever way it takes."""
        self.failing_transfer -= 1
        if self.failing_transfer == 0:
            raise StorageError("a simulated I/O error")
        if transfer & 1:
            self.bytes_written += pages << self.shift
        else:
            self.bytes_read += pages << self.shift
        if self.trace.is_on:
            self.trace.note(table.number_in_trace, first, pages, transfer)

    @kernel
    def check(self) -> bool:
        kept = 0
        for frame in range(self.used):
            kept += self.flags[frame] & KEPT != 0
            if self._owner[frame]:
                if not self._is_sound(frame, raw.cast(PageTable, self._owner[frame])):
                    return False
            elif self._pins[frame] > 0 or self.flags[frame] & DIRTY:
                return False
        return self.used <= self.allowed and kept == self.kept

    @kernel
    def _is_sound(self, frame: int, table: PageTable) -> bool:
        page, flags = self._page[frame], self.flags[frame]
        line = table.line_of(page)
        if table.readable[line] == page and flags & (REFERENCED | QUEUED) != REFERENCED:
            return False
        if table.writable[line] == page and (table.readable[line] != page or not flags & DIRTY):
            return False
        if flags & QUEUED and self._pins[frame] == 0:
            return False
        return self.frame_of(table, page) == frame
