"""The one model in a zip archive, as a stream that takes bounded memory."""

import copy
import io
import re
import struct
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ooclp.errors import OoclpWarning
from ooclp.formats.faults import FileFault, label, printable
from ooclp_storage.sizes import KB, MB

LONGEST_DIRECTORY = 256 * KB  # bytes; zipfile holds all of it, at about ten times the size
BZIP2_BYTES = 4 * MB
ENCRYPTED = 1  # a bit of an entry's flags
OTHER_METHODS = {9: "Deflate64", 93: "zstd", 95: "xz", 98: "PPMd"}
DAMAGED = "the zip archive is damaged or cut short"
DAMAGE = (zipfile.BadZipFile, NotImplementedError, ValueError, OSError, EOFError, struct.error)
LITTER = re.compile(
    r"/$ | (^|/)(__MACOSX/ | \.[^/]*$ | thumbs\.db$ | desktop\.ini$)"
    r"| (^|/)(readme|licen[cs]e)(\.txt|\.md)?$",
    re.IGNORECASE | re.VERBOSE,
)
MODEL_ENDING = re.compile(r"\.(mps|lp)(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)


class Archive(io.FileIO):
    """The file under zipfile, which reads the whole directory in one call."""

    def read(self, size: int | None = -1) -> bytes:
        if size is not None and size > LONGEST_DIRECTORY:
            raise FileFault("the zip archive holds thousands of files: it must hold one model")
        return super().read(size)


class Member(io.RawIOBase):
    """An entry's plain bytes, checked against its CRC at the end."""

    def __init__(self, plain: Any, entry: zipfile.ZipInfo) -> None:
        self._plain = plain
        self._entry = entry
        self._remaining = entry.file_size
        self._crc = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._plain.read(min(len(buffer), self._remaining))
        except zipfile.BadZipFile as error:
            raise FileFault(DAMAGED) from error
        self._remaining -= len(data)
        self._crc = zlib.crc32(data, self._crc)
        if (self._remaining == 0 or not data) and self._crc != self._entry.CRC:
            raise FileFault(DAMAGED)
        buffer[: len(data)] = data
        return len(data)


def open_member(file: Archive, path: Path) -> tuple[io.BufferedReader, int]:
    """The stream of plain bytes, and the memory that its decompressor takes."""
    try:
        archive = zipfile.ZipFile(file)
        entry = _choose_model(archive.infolist(), path)
        if entry.flag_bits & ENCRYPTED:
            raise FileFault("the zip archive is encrypted: unpack it first")
        plain, memory = _decompressed(archive, entry)
    except DAMAGE as error:
        raise FileFault(DAMAGED) from error
    return io.BufferedReader(Member(plain, entry)), memory


def _choose_model(entries: list[zipfile.ZipInfo], path: Path) -> zipfile.ZipInfo:
    files = [entry for entry in entries if not LITTER.search(entry.filename.replace("\\", "/"))]
    models = [entry for entry in files if MODEL_ENDING.search(entry.filename)]
    if not files:
        raise FileFault("the zip archive holds no model")
    if len(files) == 1:
        return files[0]
    if len(models) != 1:
        names = ", ".join(entry.filename[:80] for entry in (models or files)[:3])
        what = "several models" if models else "several files, and none is named .mps or .lp"
        more = ", ..." if len(models or files) > 3 else ""
        raise FileFault(f"the zip archive holds {what} ({names}{more}): it must hold one model")
    name = printable(models[0].filename)
    warnings.warn(f"{label(path)}: of its files, only {name} is read", OoclpWarning, stacklevel=2)
    return models[0]


def _decompressed(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> tuple[Any, int]:
    """zipfile bounds what one read gives only for Deflate, so it gets no other method to undo."""
    method = entry.compress_type
    if method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return archive.open(entry), 0
    if method not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        name = OTHER_METHODS.get(method, f"method {method}")
        raise FileFault(f"the zip archive is compressed with {name}: unpack it first")
    stored = copy.copy(entry)
    stored.compress_type = zipfile.ZIP_STORED
    stored.file_size = entry.compress_size
    del stored.CRC  # which is that of the plain bytes
    packed = archive.open(stored)
    if method == zipfile.ZIP_BZIP2:
        import bz2

        return bz2.BZ2File(packed), BZIP2_BYTES
    return _open_lzma(packed, entry.file_size)


def _open_lzma(packed: Any, plain_bytes: int) -> tuple[Any, int]:
    """The header is a version, a length, (5 pb + lp) 9 + lc, and the size of the dictionary."""
    import lzma

    bits, dictionary = struct.unpack("<4xBI", packed.read(9))
    dictionary = max(min(dictionary, plain_bytes), 4 * KB)
    options = {"lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45, "dict_size": dictionary}
    filters = [{"id": lzma.FILTER_LZMA1, **options}]
    try:
        return lzma.LZMAFile(packed, format=lzma.FORMAT_RAW, filters=filters), dictionary + MB
    except lzma.LZMAError as error:
        raise FileFault(DAMAGED) from error
