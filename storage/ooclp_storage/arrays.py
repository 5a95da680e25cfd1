"""Growable one-dimensional arrays behind the page cache.

Kernels subscript them like C arrays, whole or paged. Python reads and writes slices.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ooclp_storage import raw
from ooclp_storage.buffer import Buffer
from ooclp_storage.errors import StorageError
from ooclp_storage.frames import FramePool
from ooclp_storage.kernel import CHECKED, compiled, gil, inline, kernel, likely
from ooclp_storage.libc import lock, memcmp, memcpy, memset, unlock
from ooclp_storage.pages import TABLE_BYTES_PER_PAGE, WRITABLE, PageTable

SLICE_LENGTH: Final = 8192  # short enough for a few temporaries to need no grant of their own


@compiled
class PagedArray:
    """An array that is whole in memory while there is room, and otherwise paged from a file."""

    whole: raw.p_uchar  # all elements, or NULL when the array is paged
    shortcut_of: raw.p_longlong  # the page table's, when it is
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
            self._pool.move(self._table, start * self.width, count * self.width, data, writing)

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
        self._table = PageTable(self._store.file(), self.name, self._pool.page_bytes)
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
        checksums = file.checksums(self.name)
        self._table = PageTable(file, self.name, self._pool.page_bytes)
        self._cover(len(checksums))
        covered_bytes = len(checksums) << self.shift
        if not checksums.all() or file.length(self.name) * self.width > covered_bytes:
            raise StorageError(f"{file.path}: the checksums of {self.name} are damaged")
        self._table.checksums[:] = checksums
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
        for page in np.flatnonzero(self._table.checksums[:pages] == 0).tolist():
            self._make_dirty(page)
        self._pool.flush(self._table)
        self._pool.forget(self._table)
        self._table.file.finish_dataset(self.name, length, self._table.checksums[:pages])

    @kernel
    def _make_dirty(self, page: int) -> None:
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

    def _drop_table(self) -> None:
        self._store.cache.budget.release(self._table.count * TABLE_BYTES_PER_PAGE)
        self._table = None  # type: ignore[assignment]

    def _allocate_pages(self, size: int) -> int:
        """Have records for `size` bytes, and return the number of elements that they hold."""
        pages = max(-(-size // self._pool.page_bytes), self._table.count)
        self._table.file.allocate(self.name, self.dtype, self._pool.page_bytes, pages)
        self._cover(pages)
        return pages * self._pool.page_bytes // self.width

    def _cover(self, pages: int) -> None:
        growth = (pages - self._table.count) * TABLE_BYTES_PER_PAGE
        self._store.cache.budget.grant(growth, "the page tables")
        try:
            self._table.cover(pages)
        finally:
            self._note_shortcuts()

    @kernel
    def _note_shortcuts(self) -> None:
        self.shortcut_of = self._table.shortcut_of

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
    shortcut = array.shortcut_of[page]
    if likely(shortcut & WRITABLE if writing else shortcut != 0):
        start = raw.cast(raw.p_uchar, shortcut & ~WRITABLE)
        return start + (index * width - (page << array.shift))
    return array.locate(index * width, writing)


@kernel
def _checked(array: PagedArray, index: int, writing: bool) -> raw.p_uchar:
    """For a subscript in Python."""
    array.check_index(index)
    return element(array, index, array.width, writing)


@inline
def _lengthen(array: PagedArray) -> int:
    """Add an element, and return its index."""
    if likely(array.size < array.capacity):
        array.size += 1
    else:
        array.resize(array.size + 1)
    return array.size - 1


def spans(length: int) -> Iterator[tuple[int, int]]:
    for start in range(0, length, SLICE_LENGTH):
        yield start, min(start + SLICE_LENGTH, length)


@compiled
class Doubles(PagedArray):
    """64-bit floating-point numbers."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.float64)

    def __getitem__(self, index: int) -> float:
        return self._get(index)

    def __setitem__(self, index: int, value: float) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> float:
        return raw.cast(raw.p_double, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: float) -> None:
        raw.cast(raw.p_double, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: float) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: float) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value


@compiled
class Longs(PagedArray):
    """64-bit integers: offsets, which may pass 2³¹."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.int64)

    def __getitem__(self, index: int) -> int:
        return self._get(index)

    def __setitem__(self, index: int, value: int) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> int:
        return raw.cast(raw.p_longlong, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: int) -> None:
        raw.cast(raw.p_longlong, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: int) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: int) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value


@compiled
class Ints(PagedArray):
    """32-bit integers: rows, variables and counts."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.int32)

    def __getitem__(self, index: int) -> int:
        return self._get(index)

    def __setitem__(self, index: int, value: int) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> int:
        return raw.cast(raw.p_int, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: int) -> None:
        raw.cast(raw.p_int, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: int) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: int) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value

    @kernel
    def look_up(self, table: Ints) -> None:
        """Replace each element i by table[i]."""
        for index in range(self.size):
            self[index] = table[self[index]]


@compiled
class Bytes(PagedArray):
    """Unsigned bytes: text and statuses."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.uint8)

    def __getitem__(self, index: int) -> int:
        return self._get(index)

    def __setitem__(self, index: int, value: int) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> int:
        return raw.cast(raw.p_uchar, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: int) -> None:
        raw.cast(raw.p_uchar, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: int) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: int) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value
