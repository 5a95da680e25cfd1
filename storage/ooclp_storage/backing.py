"""The file object through which HDF5 reads and writes. HDF5 never sees either fail.

HDF5 does not recover from a failed write: it is left with objects that are half closed, and may
crash when it next meets them. So what the disk refuses is held in memory, where HDF5 can read it
back, and `finish_writes` raises the error once HDF5 has returned. A failed read gives zeros, and
`check_reads` raises its error.

HDF5 takes no lock on a file object, and shares nothing of it with other users of h5py.
"""

import os


class Backing:
    """A file object for h5py, which holds back its errors until HDF5 has returned."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._process = os.getpid()
        self._position = 0
        self._held: list[tuple[int, bytes]] = []  # with their addresses, oldest first
        self._new_size: int | None = None  # that the file is yet to be given
        self._read_error: OSError | None = None

    def finish_writes(self) -> None:
        """Do what HDF5 takes for done."""
        while self._held:
            self._put(*self._held[0])
            del self._held[0]
        if self._new_size is not None:
            self._check_owner()
            os.ftruncate(self.descriptor, self._new_size)
            self._new_size = None

    def check_reads(self) -> None:
        if self._read_error:
            raise self._read_error

    def seek(self, offset: int, whence: int = 0) -> None:
        start = os.fstat(self.descriptor).st_size if whence == os.SEEK_END else 0
        self._position = start + offset

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        start = self._position
        data = bytearray(size)
        try:
            os.preadv(self.descriptor, [data], start)
        except OSError as error:
            self._read_error = error
        for address, held in self._held:
            low, high = max(address, start), min(address + len(held), start + size)
            if low < high:
                data[low - start : high - start] = held[low - address : high - address]
        self._position += size
        return bytes(data)

    def write(self, data: memoryview) -> None:
        if self._held or not self._try_to_put(data):
            self._held.append((self._position, bytes(data)))
        self._position += len(data)

    def truncate(self, size: int) -> None:
        self._new_size = size

    def flush(self) -> None:
        """Nothing is buffered."""

    def _try_to_put(self, data: memoryview) -> bool:
        try:
            self._put(self._position, data)
        except OSError:
            return False
        return True

    def _put(self, address: int, data: bytes | memoryview) -> None:
        self._check_owner()
        done = 0
        while done < len(data):
            done += os.pwrite(self.descriptor, data[done:], address + done)

    def _check_owner(self) -> None:
        if os.getpid() != self._process:
            raise OSError("it belongs to the process that forked this one")
