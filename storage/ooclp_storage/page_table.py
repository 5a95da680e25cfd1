"""The page table of one array: where each page lies in the cache and on disk.

One page is one record of the array's dataset. A page whose checksum is 0 was never written, and
reads as zeros.

A table has at most `most_lines` lines, however long its array. Page p uses line p mod `most_lines`:

    readable     p, while it may be read without telling the cache ...
    writable     ... and written
    origin       then the address of the array's byte 0, if all of it lay as page p does
    first_frame  of the chain of frames that hold this line's pages

The first three are the page's *shortcut*. The addresses and checksums are in a `RecordDirectory`.
"""

import zlib
from typing import Any, Final

import numpy as np

from ooclp_storage import raw
from ooclp_storage.buffer import Buffer
from ooclp_storage.directory import CHECKSUM, LEAF_RECORDS, RecordDirectory, directory_bytes
from ooclp_storage.errors import StorageError
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.libc import memset, pread, pwrite, will_need
from ooclp_storage.pages import DAMAGED, DONE, checksum, describe_failure, transfer
from ooclp_storage.spans import spans

NO_PAGE: Final = -1
ABSENT: Final = -1  # the frame of a page that is not in the cache

LINE_BYTES: Final = 28
TABLE_BYTES_PER_PAGE: Final = (
    LINE_BYTES + 16
)  # for a line and an entry, while each page has its own
BUDGET_BYTES_PER_LINE: Final = 16 * 1024  # so that a table takes under 0.3% of the budget
READ_AHEAD_BYTES: Final = 1024 * 1024
RUN_BEFORE_READ_AHEAD: Final = 8
LONGEST_STEP: Final = 2


def lines_for(budget_bytes: int) -> int:
    """The most lines of a table: a power of two."""
    return max((1 << (budget_bytes // BUDGET_BYTES_PER_LINE).bit_length()) // 2, LEAF_RECORDS)


def table_bytes(pages: int, most_lines: int) -> int:
    lines = min(pages, most_lines)
    return LINE_BYTES * lines + directory_bytes(lines)


@compiled
class PageTable:
    """Reads and writes the pages of one array, and knows which frame holds each."""

    name: str
    file: Any  # the RecordFile
    page_bytes: int
    count: int
    pages_written: int
    is_seldom_used: bool  # so that none of its pages is kept for threads
    number_in_trace: int
    directory: RecordDirectory
    most_lines: int
    lines: int
    readable: raw.p_longlong  # by line
    writable: raw.p_longlong
    origin: raw.p_longlong
    first_frame: raw.p_int
    descriptor: int
    seed: int  # plus a page's number, for its checksum
    run: int  # pages that came into use in order: positive going forward, negative going backward
    _last_used: int
    _buffer: Buffer

    def __init__(self, file: Any, name: str, page_bytes: int, most_lines: int) -> None:
        self.file = file
        self.name = name
        self.page_bytes = page_bytes
        self.most_lines = most_lines
        self.directory = RecordDirectory(file, name, most_lines)
        self.descriptor = file.descriptor
        self.seed = zlib.crc32(name.encode())
        self._buffer = Buffer()

    def cover(self, count: int) -> None:
        """Grow to the `count` records that the dataset now has."""
        self.directory.cover(count)
        lines = min(count, self.most_lines)
        self._buffer.resize(LINE_BYTES * lines + 4)  # with padding
        self._lay_out(self._buffer.address, lines)
        self.count = count
        self.file.locate(self.name, self.directory)

    def load_checksums(self) -> None:
        """From a sealed file."""
        for start, stop in spans(self.count):
            checksums = self.file.checksums(self.name, start, stop)
            if not (checksums & np.uint64(1)).all():
                raise self.file.damaged_checksums(self.name)
            self._copy_checksums(start, stop, checksums.ctypes.data, True)

    def store_checksums(self, pages: int) -> None:
        for start, stop in spans(pages):
            checksums = np.empty(stop - start, np.uint64)
            self._copy_checksums(start, stop, checksums.ctypes.data, False)
            self.file.write_checksums(self.name, start, checksums)

    @kernel
    def _lay_out(self, address: int, lines: int) -> None:
        """The chains come first, and stay. The shortcuts behind them are lost."""
        self.first_frame = raw.cast(raw.p_int, address)
        self.readable = raw.cast(raw.p_longlong, self.first_frame + lines + lines % 2)
        self.writable = self.readable + lines
        self.origin = self.writable + lines
        for line in range(self.lines, lines):
            self.first_frame[line] = ABSENT
        for line in range(lines):
            self.readable[line] = self.writable[line] = NO_PAGE
        self.lines = lines

    @kernel
    def _copy_checksums(self, start: int, stop: int, address: int, loading: bool) -> None:
        outside = raw.cast(raw.p_longlong, address)
        for page in range(start, stop):
            if loading:
                self.directory.put(page, CHECKSUM, outside[page - start])
            else:
                outside[page - start] = self.directory.checksum_of(page)

    # In the cache

    @inline
    def line_of(self, page: int) -> int:
        return page & (self.most_lines - 1)

    @inline
    def set_shortcut(self, page: int, data: raw.p_uchar, is_writable: bool) -> None:
        line = self.line_of(page)
        self.readable[line] = page
        self.writable[line] = page if is_writable else NO_PAGE
        self.origin[line] = raw.cast(raw.longlong, data) - page * self.page_bytes

    @inline
    def cancel_shortcut(self, page: int) -> None:
        line = self.line_of(page)
        if self.readable[line] == page:
            self.readable[line] = self.writable[line] = NO_PAGE

    # On disk

    @inline
    def is_stored(self, page: int) -> bool:
        return self.directory.checksum_of(page) != 0

    @kernel
    def read(self, page: int, data: raw.p_uchar) -> bool:
        """Fill `data` with a page, and return whether it came from disk."""
        expected = self.directory.checksum_of(page)
        if expected == 0:
            memset(data, 0, self.page_bytes)
            return False
        self._transfer(page, data, False)
        if self._checksum(page, data) != expected:
            raise self.fault(page, describe_failure(DAMAGED, False))
        return True

    @kernel
    def write(self, page: int, data: raw.p_uchar) -> None:
        self._transfer(page, data, True)
        self.pages_written += 1
        self.directory.put(page, CHECKSUM, self._checksum(page, data))

    @kernel
    def continues_run(self, page: int, writing: bool) -> bool:
        """Whether one system call can move this page with the one before."""
        is_alike = writing or self.is_stored(page - 1) == self.is_stored(page)
        end_of_last = self.directory.address_of(page - 1) + self.page_bytes
        return is_alike and self.directory.address_of(page) == end_of_last

    @kernel
    def read_run(self, first: int, count: int, data: raw.p_uchar) -> None:
        """If anything is amiss, reading them one by one finds what."""
        size, address = count * self.page_bytes, self.directory.address_of(first)
        is_read = self.is_stored(first) and pread(self.descriptor, data, size, address) == size
        for page in range(first, first + count):
            if not is_read or self._checksum(page, data) != self.directory.checksum_of(page):
                self.read(page, data)
            data += self.page_bytes

    @kernel
    def write_run(self, first: int, count: int, data: raw.p_uchar) -> None:
        size, address = count * self.page_bytes, self.directory.address_of(first)
        is_written = pwrite(self.descriptor, data, size, address) == size
        for page in range(first, first + count):
            if not is_written:
                self._transfer(page, data, True)
            self.directory.put(page, CHECKSUM, self._checksum(page, data))
            data += self.page_bytes

    @kernel
    def erase(self) -> None:
        for page in range(self.count):
            if self.is_stored(page):
                self.directory.put(page, CHECKSUM, 0)

    @inline
    def _checksum(self, page: int, data: raw.p_uchar) -> int:
        return checksum(data, self.page_bytes, self.seed + page)

    @kernel
    def _transfer(self, page: int, data: raw.p_uchar, writing: bool) -> None:
        address = self.directory.address_of(page)
        ending = transfer(self.descriptor, data, self.page_bytes, address, writing)
        if ending != DONE:
            raise self.fault(page, describe_failure(ending, writing))

    def fault(self, page: int, what: str) -> StorageError:
        return StorageError(f"{self.file.path}: record {page} of {self.name} {what}")

    # What is likely to come next

    @kernel
    def note_use(self, page: int) -> None:
        """Of a page that was not in the cache, or was read ahead. A run may skip a few."""
        step = page - self._last_used
        self._last_used = page
        if step == 0 or abs(step) > LONGEST_STEP or self.run * step < 0:
            self.run = 0
        else:
            self.run += 1 if step > 0 else -1

    @kernel
    def advise(self, page: int) -> int:
        """Within a run, ask the system for the pages to come. Returns how many.

        They arrive from the disk while we compute, and take no frame.
        """
        span = max(READ_AHEAD_BYTES // self.page_bytes, 2)
        if abs(self.run) < RUN_BEFORE_READ_AHEAD:
            return 0
        if (abs(self.run) - RUN_BEFORE_READ_AHEAD) % (span // 2) != 0:
            return 0
        far = min(max(page + (span if self.run > 0 else -span), 0), self.count - 1)
        return self.foresee(min(page, far), max(page, far))

    @kernel
    def foresee(self, first: int, last: int) -> int:
        """Ask the system for these pages. Returns how many there are after the first."""
        if not self.is_stored(first) and not self.is_stored(last):
            return 0
        one, other = self.directory.address_of(first), self.directory.address_of(last)
        length = min(abs(other - one) + self.page_bytes, 2 * (last + 1 - first) * self.page_bytes)
        will_need(self.descriptor, min(one, other), length)
        return last - first
