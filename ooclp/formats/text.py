"""Open a file as text in pieces, whatever its compression, encoding and line ends.

Text comes out as bytes with "\\n" line ends. UTF-16 becomes UTF-8; other encodings pass through,
as keywords and numbers are ASCII in all of them.
"""

import codecs
import sys
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from ooclp.formats.faults import STANDARD_INPUT, FileFault, TextFault
from ooclp.formats.foreign import describe_binary
from ooclp_storage.budget import Budget
from ooclp_storage.errors import BudgetError
from ooclp_storage.sizes import KB, MB

CHUNK_BYTES = 128 * KB
LONGEST_LINE = 64 * KB
BUFFER_BYTES = 10 * CHUNK_BYTES  # the copies that are alive at once, with gzip's state
BZIP2_BYTES = 4 * MB
LONG_FILE = 4 * MB  # compressed
THREAD_BYTES = MB  # which stay in its own heap
ZIP_BYTES = 4 * MB  # zipfile with what it imports, and the archive's directory
ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")  # whole, empty, split


@contextmanager
def open_chunks(path: Path, budget: Budget, overlaps: bool = False) -> Iterator[Iterator[bytes]]:
    """If it `overlaps`, a thread decompresses a long gzip file while the caller works on it."""
    with ExitStack() as stack:
        stack.enter_context(budget.lend(BUFFER_BYTES, "reading a file"))
        try:
            file: Any = sys.stdin.buffer
            if path != STANDARD_INPUT:
                file = stack.enter_context(path.open("rb"))
            if file.peek(KB).startswith(ZIP_SIGNATURES):
                file = _unzipped(path, budget, stack)
            with _reading():
                stream, memory = _decompressed(file)
        except OSError as error:
            raise FileFault(error.strerror) from error
        stack.enter_context(budget.lend(memory, "decompressing a file"))
        chunks = _utf8(stream)
        is_gzip = stream is not file and memory == 0  # the others would leave far more in the heap
        if overlaps and is_gzip and path.is_file() and path.stat().st_size > LONG_FILE:
            with suppress(BudgetError):
                budget.grant(THREAD_BYTES, "a thread")
                chunks = stack.enter_context(closing(_one_ahead(chunks)))
        yield chunks


def _unzipped(path: Path, budget: Budget, stack: ExitStack) -> Any:
    if path == STANDARD_INPUT or not path.is_file():
        raise FileFault("a zip archive cannot be read from a stream: name its file")
    stack.enter_context(budget.lend(ZIP_BYTES, "reading a zip archive"))
    from ooclp.formats.zipped import Archive, open_member

    member, memory = open_member(stack.enter_context(Archive(path)), path)
    stack.enter_context(budget.lend(memory, "decompressing a file"))
    return member


def _one_ahead(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1, "ooclp") as pool:
        coming = pool.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = pool.submit(next, chunks, None)
            yield chunk


def _decompressed(file: Any) -> tuple[Any, int]:
    """The stream of plain bytes, and the memory that its decompressor takes."""
    head = file.peek(KB)
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=file), 0
    if head.startswith(b"BZh"):
        import bz2

        return bz2.BZ2File(file), BZIP2_BYTES
    if head.startswith(b"\xfd7zXZ\0"):
        import lzma

        for dictionary in (MB << k for k in range(12)):  # only trial tells how large it is
            try:
                lzma.LZMADecompressor(memlimit=dictionary + MB).decompress(head, 1)
            except lzma.LZMAError as error:
                if "limit" in str(error):
                    continue
            return lzma.LZMAFile(file), dictionary + MB
    return file, 0


def _utf8(stream: Any) -> Iterator[bytes]:
    chunk = _read(stream).removeprefix(codecs.BOM_UTF8)
    encoding = _utf16_flavour(chunk)
    if not encoding and (description := describe_binary(chunk)):
        raise FileFault(description)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    while chunk:
        try:
            yield decoder.decode(chunk).encode() if decoder else chunk
        except UnicodeError as error:
            raise TextFault("the UTF-16 text is damaged") from error
        chunk = _read(stream)


def _read(stream: Any) -> bytes:
    with _reading():
        return stream.read(CHUNK_BYTES)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise TextFault(error.strerror) from error
        if isinstance(error, OSError | EOFError | zlib.error) or "LZMA" in type(error).__name__:
            raise TextFault("the compressed data is damaged or cut short") from error
        raise


def _utf16_flavour(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        raise FileFault("the text is in UTF-32: save it as UTF-8")
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = tuple(byte == 0 for byte in head[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    if zeros == (True, False, True, False):
        return "utf-16-be"
    return ""


def whole_lines(chunks: Iterator[bytes], break_at_spaces: bool = False) -> Iterator[bytes]:
    """Runs of text that end with a newline; or with a space, where a long line may be broken."""
    rest = b""
    for chunk in chunks:
        text = rest + chunk
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1  # a last "\r" may await its "\n"
        if break_at_spaces and len(text) - end > LONGEST_LINE:
            end = max(end, text.rfind(b" ") + 1, text.rfind(b"\t") + 1)
        rest = text[end:]
        if end:
            yield _unix(text[:end])
        if len(rest) > LONGEST_LINE:
            what = "a word" if break_at_spaces else "the line"
            raise TextFault(f"{what} is longer than {LONGEST_LINE} bytes")
    if rest:
        yield _unix(rest + b"\n")


def _unix(lines: bytes) -> bytes:
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in lines else lines
