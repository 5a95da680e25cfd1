"""Buffered text for the compiled writers: literals, names and numbers."""

from typing import BinaryIO, Final

from ooclp.formats.numbers import LONGEST_NUMBER, print_number
from ooclp.model.names import LONGEST_NAME, Names
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, gil, kernel

BUFFER_BYTES: Final = 128 * 1024


@compiled
class Writer:
    """A buffer before a file, which kernels can write to."""

    _file: BinaryIO
    _buffer: bytearray
    _text: raw.p_uchar
    _length: int

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._buffer = bytearray(BUFFER_BYTES + LONGEST_NAME + LONGEST_NUMBER)
        self._point_at(self._buffer)

    @kernel
    def _point_at(self, buffer: raw.p_uchar) -> None:
        self._text = buffer

    def write(self, text: str) -> None:
        self.flush()
        self._file.write(text.encode())

    def flush(self) -> None:
        self._file.write(memoryview(self._buffer)[: self._length])
        self._length = 0

    @kernel
    def put(self, literal: raw.p_char) -> None:
        k = 0
        while literal[k] != 0:
            self._text[self._length + k] = literal[k]
            k += 1
        self._advance(k)

    @kernel
    def name(self, names: Names, number: int) -> None:
        """As in HiGHS, a space in a name becomes "_"."""
        start = self._text + self._length
        length = names.copy_out(number, start)
        for k in range(length):
            if start[k] == ord(" "):
                start[k] = ord("_")
        self._advance(length)

    @kernel
    def number(self, value: float) -> None:
        self._advance(print_number(value, self._text + self._length))

    @kernel
    def _advance(self, length: int) -> None:
        self._length += length
        if self._length >= BUFFER_BYTES:
            with gil:
                self.flush()
