"""Growable one-dimensional arrays behind the page cache.

Python reads and writes slices, and a kernel's subscript compiles to `element`. The types of
element are in `arrays`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ooclp_storage import raw
from ooclp_storage.buffer import Buffer
from ooclp_storage.frames import FramePool
from ooclp_storage.kernel import CHECKED, compiled, gil, inline, kernel, likely
from ooclp_storage.libc import lock, memcmp, memcpy, memset, unlock
from ooclp_storage.page_table import PageTable, table_bytes
from ooclp_storage.sharing import move_shared
from ooclp_storage.spans import spans


@compiled
class PagedArray:
    """An array that is whole in memory while there is room, and otherwise paged from a file."""

    whole: raw.p_uchar  # all elements, or NULL when the array is paged
    readable: raw.p_longlong  # the page table's shortcuts, when it is
    writable: raw.p_longlong
    origin: raw.p_longlong
    line_mask: int  # from a page to its line
    shift: int  # from an offset to its page
    size: int
    capacity: int
    width: int  # bytes per element
    whole_bytes: int
    dtype: Any
    name: str
    _store: Any
    _buffer: Buffer
    _pool: FramePool
    _table: PageTable
    _table_bytes: int  # that are granted for it

    def __init__(self, store: Any, name: str, dtype: type) -> None:
        self.dtype = np.dtype(dtype)
        self.width = self.dtype.itemsize
        self.name = name
        self._store = store
        self._buffer = Buffer()
        self._pool = store.cache.pool
        self.shift = self._pool.shift
        store.adopt(self)

    @property
    def is_paged(self) -> bool:
        return self._table is not None

    @property
    def pages_written(self) -> int:
        return self._table.pages_written if self.is_paged else 0

    # Elements, for kernels

    @kernel
    def locate(self, offset: int, writing: bool) -> raw.p_uchar:
        return self._pool.locate(self._table, offset, writing)

    @kernel
    def check_index(self, index: int) -> None:
        if index < 0 or index >= self.size:
            raise IndexError(f"index {index} of {self.name}, which has {self.size} elements")

    @kernel
    def resize(self, size: int) -> None:
        """Elements past the old size are unspecified."""
        if size > self.capacity:
            with gil:
                self.reserve(max(size, self.capacity + self.capacity // 4, 16))
        self.size = size

    @kernel
    def flush(self) -> None:
        """Write back the dirty pages, if the array is paged."""
        if not self.whole and self.capacity > 0:
            self._pool.flush(self._table)

    @kernel
    def wipe(self) -> None:
        """Zero all elements. Pages are dropped, so that overwriting them reads nothing."""
        if self.whole:
            memset(self.whole, 0, self.size * self.width)
        elif self.capacity > 0:
            self._pool.forget(self._table)
            self._table.erase()

    @kernel
    def copy_out(self, start: int, count: int, target: raw.p_uchar) -> None:
        self._copy(start * self.width, count * self.width, target, False)

    @kernel
    def copy_in(self, start: int, count: int, source: raw.p_uchar) -> None:
        self._copy(start * self.width, count * self.width, source, True)

    @kernel
    def holds(self, offset: int, size: int, data: raw.p_uchar) -> bool:
        """Whether the bytes from `offset` on are these."""
        if self.whole:
            return memcmp(self.whole + offset, data, size) == 0
        while size > 0:
            part = min(size, self._pool.page_bytes - (offset & (self._pool.page_bytes - 1)))
            if memcmp(self.locate(offset, False), data, part) != 0:
                return False
            offset += part
            data += part
            size -= part
        return True

    @kernel
    def copy_from(self, start: int, source: PagedArray, first: int, count: int) -> None:
        """self[start : start + count] = source[first : first + count], for another array."""
        offset, size = first * self.width, count * self.width
        if source.whole:
            self._copy(start * self.width, size, source.whole + offset, True)
            return
        done = 0
        while done < size:
            page = (offset + done) >> self._pool.shift
            part = min(size - done, ((page + 1) << self._pool.shift) - offset - done)
            self._pool.pin(source._table, page)
            try:
                data = source.locate(offset + done, False)
                self._copy(start * self.width + done, part, data, True)
            finally:
                self._pool.unpin(source._table, page)
            done += part

    @kernel
    def assign(self, source: PagedArray) -> None:
        self.resize(source.size)
        self.copy_from(0, source, 0, source.size)

    @kernel
    def _copy(self, offset: int, size: int, outside: raw.p_uchar, writing: bool) -> None:
        if CHECKED and size > 0:
            self.check_index(offset // self.width)
            self.check_index((offset + size - 1) // self.width)
        while size > 0:
            if self.whole:
                inside, part = self.whole + offset, size
            else:
                inside = self.locate(offset, writing)
                part = min(size, self._pool.page_bytes - (offset & (self._pool.page_bytes - 1)))
            memcpy(inside if writing else outside, outside if writing else inside, part)
            offset += part
            outside += part
            size -= part

    @kernel
    def _copy_at(self, start: int, count: int, address: int, writing: bool) -> None:
        outside = raw.cast(raw.p_uchar, address)
        self._copy(start * self.width, count * self.width, outside, writing)

    # For threads that share the cache

    def set_aside(self) -> None:
        """It is seldom used. If it is paged, its pages leave the frames to others."""
        if self.is_paged:
            self._table.is_seldom_used = True

    @kernel
    def move(self, start: int, count: int, data: raw.p_uchar, writing: bool) -> None:
        """As `copy_in` or `copy_out`."""
        if self.whole:
            self._copy(start * self.width, count * self.width, data, writing)
        elif count > 0:
            if CHECKED:
                self.check_index(start)
                self.check_index(start + count - 1)
            offset, size = start * self.width, count * self.width
            move_shared(self._pool, self._table, offset, size, data, writing)

    @kernel
    def foresee(self, start: int, count: int) -> None:
        """Have the system fetch these elements of a paged array, as far as there are such."""
        first, end = max(start, 0) * self.width, min(start + count, self.size) * self.width
        if first < end:
            self._table.foresee(first >> self.shift, (end - 1) >> self.shift)

    @inline
    def acquire(self) -> None:
        """Until `release`, this thread may subscript any paged array of the cache."""
        lock(self._pool.mutex)

    @inline
    def release(self) -> None:
        unlock(self._pool.mutex)

    # Slices, for Python

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        stop = self.size if stop is None else stop
        self._check_range(start, stop)
        values = np.empty(stop - start, self.dtype)
        self._copy_at(start, stop - start, values.ctypes.data, False)
        return values

    def write(self, start: int, values: ArrayLike) -> None:
        data = np.ascontiguousarray(values, self.dtype)
        self._check_range(start, start + data.size)
        self._copy_at(start, data.size, data.ctypes.data, True)

    def extend(self, values: ArrayLike) -> None:
        start = self.size
        self.resize(start + np.size(values))
        self.write(start, values)

    def replace(self, values: ArrayLike) -> None:
        self.resize(0)
        self.extend(values)

    def transcribe(self, source: PagedArray) -> None:
        """`assign`, from an array behind another cache."""
        self.resize(source.size)
        for start, stop in source.spans():
            self.write(start, source.read(start, stop))

    def take(self, indices: NDArray[Any]) -> NDArray[Any]:
        """A few scattered elements."""
        return np.array([self[index] for index in indices.tolist()], self.dtype)

    def spans(self) -> Iterator[tuple[int, int]]:
        """Ranges that cover the array, each short enough to read."""
        return spans(self.size)

    def __getitem__(self, index: int) -> Any:
        raise NotImplementedError

    def _check_range(self, start: int, stop: int) -> None:
        if not 0 <= start <= stop <= self.size:
            raise IndexError(f"[{start}:{stop}] of {self.name}, which has {self.size} elements")

    # Whole or paged

    def reserve(self, capacity: int) -> None:
        self._store.check_writable()
        self._pool.check_may_move(self.name)
        size = capacity * self.width
        if not self.is_paged and self._store.cache.keep_whole(self, size):
            self._buffer.resize(size)
            self._point_at(self._buffer.address)
        else:
            self.page_out()
            capacity = self._allocate_pages(max(size, 2 * self.capacity * self.width))
        self.capacity = capacity

    def page_out(self) -> None:
        """Move a whole array to disk, from where its pages come back one by one.

        If that fails, the array stays whole.
        """
        if self.is_paged:
            return
        self._pool.check_may_move(self.name)
        self._make_table()
        with self._store.cache.paging_out(self):
            try:
                capacity = self._allocate_pages(self.capacity * self.width)
                self._buffer.resize(capacity * self.width)  # pads the last page
                self._write_pages(self._buffer.address, self.size * self.width)
            except BaseException:
                self._point_at(self._buffer.address)
                self._drop_table()
                raise
            self.capacity = capacity
            self._free_buffer()

    @kernel
    def _write_pages(self, address: int, size: int) -> None:
        for page in range((size + self._pool.page_bytes - 1) >> self._pool.shift):
            start = address + (page << self._pool.shift)
            self._pool.write(self._table, page, raw.cast(raw.p_uchar, start))

    def attach(self) -> None:
        """Take the contents from the dataset of this name in a sealed file."""
        file = self._store.file()
        pages = file.count_checksums(self.name)
        if file.length(self.name) * self.width > pages << self.shift:
            raise file.damaged_checksums(self.name)
        self._make_table()
        self._cover(pages)
        self._table.load_checksums()
        self.size = self.capacity = file.length(self.name)
        self._store.cache.start_paging()

    def persist(self) -> None:
        """Write every page and its checksum, and cut the dataset to the array's length."""
        self.page_out()
        per_page = self._pool.page_bytes // self.width
        length = self.size
        pages = -(-self.size // per_page)
        self.extend(np.zeros(pages * per_page - length))
        self.size = self.capacity = length
        self._touch_unwritten(pages)
        self._pool.flush(self._table)
        self._pool.forget(self._table)
        self._table.file.finish_dataset(self.name, length, pages)
        self._table.store_checksums(pages)

    @kernel
    def _touch_unwritten(self, pages: int) -> None:
        for page in range(pages):
            if not self._table.is_stored(page):
                self.locate(page << self.shift, True)

    def close(self) -> None:
        """Give up all memory. The array is empty afterwards, and may grow again."""
        self._pool.check_may_move(self.name)
        self._store.cache.drop_whole(self)
        self._free_buffer()
        if self.is_paged:
            self._pool.forget(self._table)
            self._drop_table()
        self.size = self.capacity = 0

    def _make_table(self) -> None:
        file, lines = self._store.file(), self._store.cache.table_lines
        self._table = PageTable(file, self.name, self._pool.page_bytes, lines)
        self._table.number_in_trace = self._pool.trace.number_of(file.path.stem, self.name)

    def _drop_table(self) -> None:
        self._store.cache.budget.release(self._table_bytes)
        self._table_bytes = 0
        self._table.directory.close()
        self._table = None  # type: ignore[assignment]

    def _allocate_pages(self, size: int) -> int:
        """Have records for `size` bytes, and return the number of elements that they hold."""
        pages = max(-(-size // self._pool.page_bytes), self._table.count)
        self._table.file.allocate(self.name, self.dtype, self._pool.page_bytes, pages)
        self._cover(pages)
        return pages * self._pool.page_bytes // self.width

    def _cover(self, pages: int) -> None:
        growth = max(table_bytes(pages, self._table.most_lines) - self._table_bytes, 0)
        self._store.cache.budget.grant(growth, "the page tables")
        self._table_bytes += growth
        try:
            self._table.cover(pages)
        finally:
            self._note_shortcuts()

    @kernel
    def _note_shortcuts(self) -> None:
        self.readable = self._table.readable
        self.writable = self._table.writable
        self.origin = self._table.origin
        self.line_mask = self._table.most_lines - 1

    def _free_buffer(self) -> None:
        self._point_at(0)
        self._buffer.resize(0)

    @kernel
    def _point_at(self, address: int) -> None:
        self.whole = raw.cast(raw.p_uchar, address)


@inline
def element(array: PagedArray, index: int, width: int, writing: bool) -> raw.p_uchar:
    """What `array[index]` compiles to."""
    if CHECKED:
        array.check_index(index)
    if likely(array.whole != raw.NULL):
        return array.whole + index * width
    page = (index * width) >> array.shift
    line = page & array.line_mask
    if likely((array.writable[line] if writing else array.readable[line]) == page):
        return raw.cast(raw.p_uchar, array.origin[line] + index * width)
    return array.locate(index * width, writing)
