"""Give a finished file its name, so that a crash at any moment leaves the old file or the new.

A file is written as a *draft*, under a name of its own. Only that name is ever removed after a
failure, so a file that has been renamed stays, whatever happens next.
"""

import errno
import os
from contextlib import suppress
from pathlib import Path

# What file systems answer that have no fsync, or none for folders
CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)


def sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in CANNOT_SYNC:
            raise


def sync_folder(folder: Path) -> None:
    with suppress(PermissionError):  # a folder may be writable and not readable
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def publish(draft: Path, path: Path) -> None:
    """Rename a draft that has been synced."""
    draft.replace(path)
    try:
        sync_folder(path.parent)
    except OSError as error:
        cause = f"it is in place, but its folder cannot be synced: {error.strerror or error}"
        raise OSError(error.errno, cause) from error


def discard(draft: Path) -> None:
    """A failure here must not hide the one that led to it."""
    with suppress(OSError):
        draft.unlink()
