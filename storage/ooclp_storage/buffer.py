"""Zeroed memory with a fixed address, which really leaves the process when it is given up.

`malloc` keeps freed blocks resident, so large buffers are anonymous mappings of their own.
"""

import ctypes
import mmap
import sys
from contextlib import suppress
from typing import Final

SMALLEST_MAPPING = 16 * 1024
MUTEX_BYTES: Final = 64  # zeros, which is how a pthread_mutex_t starts on Linux


class Buffer:
    """A resizable piece of memory whose address kernels may use."""

    def __init__(self) -> None:
        self._memory: bytearray | mmap.mmap = bytearray()
        self.size = 0
        self.address = 0

    def resize(self, size: int) -> None:
        """Keep the contents that still fit. The address may change."""
        if isinstance(self._memory, mmap.mmap) and size >= self.size and sys.platform == "linux":
            self._memory.resize(size)
        else:
            memory = _allocate(size)
            kept = min(size, self.size)
            memory[:kept] = memoryview(self._memory)[:kept]
            self._memory = memory
        self.size = size
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(self._memory)) if size else 0

    def memory(self) -> memoryview:
        """While it is held, the buffer cannot be resized."""
        return memoryview(self._memory)

    def discard_from(self, offset: int) -> None:
        """Give back the memory from `offset` on, but keep its addresses."""
        offset += -offset % mmap.PAGESIZE
        if isinstance(self._memory, mmap.mmap) and offset < self.size:
            self._memory.madvise(mmap.MADV_DONTNEED, offset, self.size - offset)


def _allocate(size: int) -> bytearray | mmap.mmap:
    if size < SMALLEST_MAPPING:
        return bytearray(size)
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    if sys.platform == "linux":
        with suppress(OSError):  # a kernel without huge pages
            memory.madvise(mmap.MADV_NOHUGEPAGE)  # they would undo `discard_from`
    return memory
