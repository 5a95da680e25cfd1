"""The file object through which HDF5 reads and writes. HDF5 never sees a write fail.

HDF5 does not recover from a failed write: it is left with objects that are half closed, and may
crash when it next meets them. So what the disk refuses is held in memory, where HDF5 can read it
back, and `settle` raises the error once HDF5 has returned.

The class is compiled so that no signal handler can run, and raise, in the middle of a call from
HDF5. HDF5 also takes no lock on a file object, and shares nothing with other users of h5py.
"""

import os
from typing import Any

from ooclp_storage.kernel import compiled


@compiled
class Backing:
    descriptor: int
    _process: int
    _position: int
    _held: Any  # addresses with their bytes, oldest first
    _new_size: Any  # that the file is yet to be given, or None

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._process = os.getpid()
        self._held = []
        self._new_size = None

    @property
    def is_inherited(self) -> bool:
        """From the process that forked this one, and that may still be writing the file."""
        return os.getpid() != self._process

    def settle(self) -> None:
        """Do what HDF5 takes for done."""
        while self._held:
            self._put(*self._held[0])
            del self._held[0]
        if self._new_size is not None:
            self._check_owner()
            os.ftruncate(self.descriptor, self._new_size)
            self._new_size = None

    def seek(self, offset: int, whence: int = 0) -> None:
        start = os.fstat(self.descriptor).st_size if whence == os.SEEK_END else 0
        self._position = start + offset

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        start = self._position
        data = bytearray(os.pread(self.descriptor, size, start).ljust(size, b"\0"))
        for address, held in self._held:
            low, high = max(address, start), min(address + len(held), start + size)
            if low < high:
                data[low - start : high - start] = held[low - address : high - address]
        self._position += size
        return bytes(data)

    def write(self, data: Any) -> None:
        if self._held or not self._try_to_put(data):
            self._held.append((self._position, bytes(data)))
        self._position += len(data)

    def truncate(self, size: int) -> None:
        self._new_size = size

    def flush(self) -> None:
        """Nothing is buffered."""

    def _try_to_put(self, data: Any) -> bool:
        try:
            self._put(self._position, data)
        except OSError:
            return False
        return True

    def _put(self, address: int, data: Any) -> None:
        self._check_owner()
        done = 0
        while done < len(data):
            done += os.pwrite(self.descriptor, data[done:], address + done)

    def _check_owner(self) -> None:
        if self.is_inherited:
            raise OSError("it belongs to the process that forked this one")
