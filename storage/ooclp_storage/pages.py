"""The page table of one array: where each page lies on disk and in the cache, and its checksum.

One page is one record of the array's dataset. A page whose checksum is 0 was never written, and
reads as zeros. A page's *shortcut* is its address in memory while it may be used without telling
the cache, and otherwise 0.
"""

import os
import zlib
from typing import Any, Final

import numpy as np

from ooclp_storage import raw
from ooclp_storage.errors import StorageError
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.libc import last_error, memset, pread, pwrite, will_need
from ooclp_storage.simd import fletcher

ABSENT: Final = -1  # the frame of a page that is not in the cache
TABLE_BYTES_PER_PAGE: Final = 28
WRITABLE: Final = 1  # the low bit of a shortcut
READ_AHEAD_BYTES: Final = 1024 * 1024
RUN_BEFORE_READ_AHEAD: Final = 8
LONGEST_STEP: Final = 2
EINTR: Final = 4  # as on every Unix
GOLDEN_RATIO: Final = 0x9E3779B97F4A7C15


@kernel
def checksum(data: raw.p_uchar, size: int, seed: int) -> raw.ulonglong:
    """Fletcher's two sums, over 64-bit words with their high halves folded into the low.

    The seed catches a zeroed or misplaced page.
    """
    return raw.cast(raw.ulonglong, (fletcher(data, size, seed, GOLDEN_RATIO) << 1) | 1)


@compiled
class PageTable:
    """Reads and writes the pages of one array, and knows which frame holds each."""

    name: str
    file: Any  # the RecordFile
    page_bytes: int
    count: int
    pages_written: int
    is_seldom_used: bool  # so that none of its pages is kept for threads
    frames: Any  # the four columns of the table, as NumPy arrays ...
    addresses: Any
    checksums: Any
    shortcuts: Any
    frame_of: raw.p_int  # ... and as pointers
    shortcut_of: raw.p_longlong
    address_of: raw.p_longlong
    checksum_of: raw.p_ulonglong
    descriptor: int
    seed: int  # plus a page's number, for its checksum
    run: int  # pages that came into use in order: positive going forward, negative going backward
    _last_used: int

    def __init__(self, file: Any, name: str, page_bytes: int) -> None:
        self.file = file
        self.name = name
        self.page_bytes = page_bytes
        self.frames = np.empty(0, np.int32)
        self.addresses = np.empty(0, np.int64)
        self.checksums = np.empty(0, np.uint64)
        self.shortcuts = np.empty(0, np.int64)
        self.descriptor = file.descriptor
        self.seed = zlib.crc32(name.encode())

    def cover(self, count: int) -> None:
        """Grow to the `count` records that the dataset now has."""
        added = (0, count - self.count)
        self.frames = np.pad(self.frames, added, constant_values=ABSENT)
        self.addresses = np.pad(self.addresses, added)
        self.checksums = np.pad(self.checksums, added)
        self.shortcuts = np.pad(self.shortcuts, added)
        self.count = count
        self._point_at(
            self.frames.ctypes.data,
            self.addresses.ctypes.data,
            self.checksums.ctypes.data,
            self.shortcuts.ctypes.data,
        )
        self.file.locate(self.name, self.addresses)

    @kernel
    def _point_at(self, frames: int, addresses: int, checksums: int, shortcuts: int) -> None:
        self.shortcut_of = raw.cast(raw.p_longlong, shortcuts)
        self.frame_of = raw.cast(raw.p_int, frames)
        self.address_of = raw.cast(raw.p_longlong, addresses)
        self.checksum_of = raw.cast(raw.p_ulonglong, checksums)

    @kernel
    def read(self, page: int, data: raw.p_uchar) -> int:
        """Fill `data` with a page, and return the number of bytes that came from disk."""
        if self.checksum_of[page] == 0:
            memset(data, 0, self.page_bytes)
            return 0
        self._transfer(page, data, False)
        if checksum(data, self.page_bytes, self.seed + page) != self.checksum_of[page]:
            raise self.fault(page, "is damaged: its checksum does not match")
        return self.page_bytes

    @kernel
    def write(self, page: int, data: raw.p_uchar) -> None:
        self._transfer(page, data, True)
        self.pages_written += 1
        self.checksum_of[page] = checksum(data, self.page_bytes, self.seed + page)

    @kernel
    def continues_run(self, page: int, writing: bool) -> bool:
        """Whether one system call can move this page with the one before."""
        is_alike = writing or (self.checksum_of[page] == 0) == (self.checksum_of[page - 1] == 0)
        return is_alike and self.address_of[page] == self.address_of[page - 1] + self.page_bytes

    @kernel
    def read_run(self, first: int, count: int, data: raw.p_uchar) -> None:
        """If anything is amiss, reading them one by one finds what."""
        size = count * self.page_bytes
        is_stored = self.checksum_of[first] != 0
        is_read = is_stored and pread(self.descriptor, data, size, self.address_of[first]) == size
        for page in range(first, first + count):
            seed = self.seed + page
            if not is_read or checksum(data, self.page_bytes, seed) != self.checksum_of[page]:
                self.read(page, data)
            data += self.page_bytes

    @kernel
    def write_run(self, first: int, count: int, data: raw.p_uchar) -> None:
        size = count * self.page_bytes
        is_written = pwrite(self.descriptor, data, size, self.address_of[first]) == size
        for page in range(first, first + count):
            if not is_written:
                self._transfer(page, data, True)
            self.checksum_of[page] = checksum(data, self.page_bytes, self.seed + page)
            data += self.page_bytes

    @kernel
    def erase(self) -> None:
        for page in range(self.count):
            self.checksum_of[page] = 0

    @kernel
    def _transfer(self, page: int, data: raw.p_uchar, writing: bool) -> None:
        done = 0
        while done < self.page_bytes:
            left, address = self.page_bytes - done, self.address_of[page] + done
            if writing:
                moved = pwrite(self.descriptor, data + done, left, address)
            else:
                moved = pread(self.descriptor, data + done, left, address)
            cause = last_error()
            if moved > 0:
                done += moved
            elif moved == 0:
                raise self.fault(page, "is missing: the file is cut short")
            elif cause != EINTR:
                raise self.fault(
                    page, f"cannot be {'written' if writing else 'read'}: {os.strerror(cause)}"
                )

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
        if self.checksum_of[first] == 0 and self.checksum_of[last] == 0:
            return 0
        low = min(self.address_of[first], self.address_of[last])
        length = abs(self.address_of[last] - self.address_of[first]) + self.page_bytes
        will_need(self.descriptor, low, min(length, 2 * (last + 1 - first) * self.page_bytes))
        return last - first

    def fault(self, page: int, what: str) -> StorageError:
        return StorageError(f"{self.file.path}: record {page} of {self.name} {what}")
