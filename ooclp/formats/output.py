"""Output files, which appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from ooclp.errors import InputError, SolveError
from ooclp_storage import durable

COMPRESSIONS = {
    ".gz": ("gzip", {"compresslevel": 1}),
    ".bz2": ("bz2", {"compresslevel": 5}),
    ".xz": ("lzma", {"preset": 1}),
}


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
    if str(path) == "-":
        raise InputError("cannot write to -: name a file")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if _is_stream(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place at the end. A pipe or device is written directly."""
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".ooclp-{os.urandom(4).hex()}.partial")
    try:
        if _is_stream(path):
            with path.open("wb") as file:
                yield file
        else:
            with draft.open("xb") as file:
                yield file
                file.flush()
                durable.sync(file.fileno())
            durable.publish(draft, target)
    except OSError as error:
        raise SolveError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        durable.discard(draft)


@contextmanager
def text_file(path: Path) -> Iterator[BinaryIO]:
    """A `whole_file` that is compressed if its name says so, lightly and in little memory."""
    with whole_file(path) as file:
        if path.suffix not in COMPRESSIONS:
            yield file
            return
        module, options = COMPRESSIONS[path.suffix]
        with import_module(module).open(file, "wb", **options) as compressed:
            yield compressed


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()
