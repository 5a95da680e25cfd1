"""Output files, which appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ooclp.errors import InputError, SolveError
from ooclp_storage import durable

COMPRESSIONS = (".gz", ".bz2", ".xz")
OTHER_PACKINGS = (".zip", ".7z", ".rar", ".tar", ".tgz", ".zst", ".lz4", ".lzma", ".z")


def compression_of(path: Path) -> str:
    """The one of `COMPRESSIONS` that the name ends in, or nothing."""
    return path.suffix.lower() if path.suffix.lower() in COMPRESSIONS else ""


def check_writable(path: Path, compresses: bool = False) -> None:
    """Fail before the work, not after it. A name may not promise a packing that is not done."""
    if path.suffix.lower() in OTHER_PACKINGS and compresses:
        raise InputError(f"cannot write {path}: a compressed model ends in .gz, .bz2 or .xz")
    if path.suffix.lower() in OTHER_PACKINGS + COMPRESSIONS and not compresses:
        raise InputError(f"cannot write {path}: only models are written compressed")
    if str(path) == "-":
        raise InputError("cannot write to -: name a file")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if _is_stream(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


@contextmanager
def whole_file(path: Path, compresses: bool = False) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place at the end. A pipe or device is written directly."""
    check_writable(path, compresses)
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
    with whole_file(path, compresses=True) as file:
        if compression := compression_of(path):
            with _compressor(compression, file) as compressed:
                yield compressed
        else:
            yield file


def _compressor(compression: str, file: BinaryIO) -> Any:
    if compression == ".gz":
        import gzip

        return gzip.GzipFile("", "wb", 1, file)  # with no name given, it would store the draft's
    if compression == ".bz2":
        import bz2

        return bz2.BZ2File(file, "wb", compresslevel=5)
    import lzma

    return lzma.LZMAFile(file, "wb", preset=1)


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()
