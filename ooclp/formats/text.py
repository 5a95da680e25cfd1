"""Open a model file as runs of whole lines, whatever its compression, encoding and line ends.

Text comes out as bytes with "\\n" line ends. UTF-16 becomes UTF-8; other encodings pass through,
as keywords and numbers are ASCII in all of them.
"""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

from ooclp.errors import InputError
from ooclp_storage.sizes import KB

CHUNK_BYTES = 128 * KB
LONGEST_LINE = 64 * KB
BUFFER_BYTES = 10 * CHUNK_BYTES  # the copies that are alive at once, with the decompressor
GZIP_MAGIC = b"\x1f\x8b"


class TextFault(Exception):
    """The line after the last one delivered cannot be read."""


def read_lines(path: Path) -> Iterator[bytes]:
    """Each run ends with a newline."""
    try:
        with path.open("rb") as file:
            compressed = file.peek(2).startswith(GZIP_MAGIC)
            yield from _whole_lines(_utf8(gzip.GzipFile(fileobj=file) if compressed else file))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise TextFault("the gzip data is damaged or cut short") from error
    except UnicodeError as error:
        raise TextFault("the UTF-16 text is damaged or cut short") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _utf8(stream: BufferedIOBase) -> Iterator[bytes]:
    chunk = stream.read(CHUNK_BYTES).removeprefix(codecs.BOM_UTF8)
    encoding = _utf16_flavour(chunk)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    while chunk:
        yield decoder.decode(chunk).encode() if decoder else chunk
        chunk = stream.read(CHUNK_BYTES)


def _utf16_flavour(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = tuple(byte == 0 for byte in head[:4])
    flavours = {(False, True, False, True): "utf-16-le", (True, False, True, False): "utf-16-be"}
    return next((name for pattern, name in flavours.items() if pattern == zeros), "")


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        text = rest + chunk
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1  # a last "\r" may await its "\n"
        rest = text[end:]
        if end:
            yield _unix(text[:end])
        if len(rest) > LONGEST_LINE:
            raise TextFault(f"the line is longer than {LONGEST_LINE} bytes")
    if rest:
        yield _unix(rest + b"\n")


def _unix(lines: bytes) -> bytes:
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in lines else lines
