"""Put files in the operating system's cache, or keep them out as a full machine would."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

CHUNK_BYTES = 2**20


def load(path: Path) -> None:
    with path.open("rb") as file:
        while file.read(CHUNK_BYTES):
            pass


def drop(path: Path) -> None:
    """Only clean pages can be dropped, so dirty ones are written first."""
    with suppress(FileNotFoundError, ProcessLookupError, PermissionError):  # its owner has ended
        if path.is_file():
            with path.open("rb") as file:
                os.fdatasync(file)
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def drop_files_of(processes: Iterable[psutil.Process], folder: Path) -> None:
    """All in their temporary folder, and all that they hold open, wherever and even if unlinked."""
    for root in (folder, *(Path(f"/proc/{process.pid}/fd") for process in processes)):
        for parent, _, names in os.walk(root):
            for path in (Path(parent, name) for name in names):
                if _is_on_a_device(path):
                    drop(path)


def _is_on_a_device(path: Path) -> bool:
    """Not so the files of /proc, which a process may also have open."""
    try:
        return path.stat().st_blocks > 0
    except OSError:
        return False
