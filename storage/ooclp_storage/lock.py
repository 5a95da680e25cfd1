"""The lock that gives a work folder to one solve at a time.

It is on a file, because over NFS a lock on a folder holds on one host only. The holder removes the
file before it lets go, so whoever gets a lock checks that its file still has the name.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from ooclp_storage.errors import ForeignFileError, StorageError

LOCK_NAME = ".ooclp-lock"

_descriptors: dict["FolderLock", int] = {}


class FolderLock:
    """Held until it is released or this process ends. A forked child has no part in it."""

    def __init__(self, folder: Path) -> None:
        self._path = folder.absolute() / LOCK_NAME
        self.is_exclusive = True  # unless the file system has no locks
        try:
            while not self._take():
                self._close()
        except BlockingIOError:
            self._close()
            raise ForeignFileError(f"{folder} is in use by another solve") from None
        except OSError as error:
            self._close()
            raise StorageError(f"cannot lock {self._path}: {error.strerror}") from error
        except BaseException:
            self._close()
            raise

    def release(self) -> None:
        if self in _descriptors:
            with suppress(OSError):
                self._path.unlink()
            self._close()

    def _take(self) -> bool:
        is_foreign = self._path.exists() and not os.access(self._path, os.W_OK)  # another user's
        access = os.O_RDONLY if is_foreign else os.O_RDWR  # NFS wants it open for writing
        descriptor = _descriptors[self] = os.open(self._path, access | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:
            self.is_exclusive = False
            return True
        try:
            return os.path.samestat(os.fstat(descriptor), self._path.stat())
        except FileNotFoundError:
            return False

    def _close(self) -> None:
        if self in _descriptors:
            os.close(_descriptors.pop(self))


def _close_inherited() -> None:
    while _descriptors:
        os.close(_descriptors.popitem()[1])


os.register_at_fork(after_in_child=_close_inherited)
