"""The letters and numbers of an .nl file after its header, which are the same in both its forms.

In text they stand in lines, which may end in a comment. In binary a letter takes one byte, an
integer four and a real number eight, with nothing between them.
"""

from collections.abc import Iterator
from math import isnan
from typing import Final

from ooclp.formats.faults import ModelFault
from ooclp.formats.numbers import parse_number
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, gil, kernel
from ooclp_storage.libc import memcpy

END: Final = -1
LARGEST_INTEGER: Final = 2.0**53
LONGEST_WORD: Final = 4096


@compiled
class Scanner:
    """Draws the pieces of the file as it needs them. Those of text hold whole lines."""

    line_number: int
    is_binary: bool
    _pieces: Iterator[bytes]
    _piece: bytes
    _text: raw.p_uchar
    _next: int
    _end: int
    _field_bytes: bytearray
    _field: raw.p_uchar  # the last binary number, aligned

    def __init__(self, pieces: Iterator[bytes], is_binary: bool, line_number: int) -> None:
        self.line_number = line_number
        self.is_binary = is_binary
        self._pieces = pieces
        self._piece = b""
        self._field_bytes = bytearray(8)
        self._point_at(self._piece, self._field_bytes)

    @kernel
    def letter(self) -> int:
        """That which opens a line, or END."""
        while self._has(1):
            letter = self._text[self._next]
            self._next += 1
            if self.is_binary or letter > ord(" "):
                return letter
            self.line_number += letter == ord("\n")
        return END

    @kernel
    def integer(self) -> int:
        if self.is_binary:
            self._take(4)
            return raw.cast(raw.p_int, self._field)[0]
        value = self.real()
        if not abs(value) < LARGEST_INTEGER or value != int(value):
            raise ModelFault("a whole number must come here")
        return int(value)

    @kernel
    def short_integer(self) -> int:
        if not self.is_binary:
            return self.integer()
        self._take(2)
        value = self._field[0] + 256 * self._field[1]
        return value - 65536 if value >= 32768 else value

    @kernel
    def real(self) -> float:
        if self.is_binary:
            self._take(8)
            value: float = raw.cast(raw.p_double, self._field)[0]
        else:
            length = self._find_word()
            value = parse_number(self._text + self._next, length)
            self._next += length
        if isnan(value):
            raise ModelFault("a number must come here")
        return value

    def word(self) -> bytes:
        length = self.integer() if self.is_binary else self._find_word()
        if not 0 <= length <= LONGEST_WORD:
            raise ModelFault("a name must come here")
        self._require(length)
        self._next += length
        return self._piece[self._next - length : self._next]

    @kernel
    def end_line(self) -> None:
        if self.is_binary:
            return
        self._skip_blanks()
        if self._text[self._next] != ord("\n") and self._text[self._next] != ord("#"):
            raise ModelFault("the line holds more than it should")
        while self._text[self._next] != ord("\n"):
            self._next += 1

    @kernel
    def begin_line(self) -> None:
        """One that opens with a number."""
        if not self.is_binary:
            if self.letter() == END:
                raise ModelFault("the file ends too soon")
            self._next -= 1

    @kernel
    def _find_word(self) -> int:
        """Go to its start, and return its length."""
        self._skip_blanks()
        end = self._next
        while self._text[end] > ord(" ") and self._text[end] != ord("#"):
            end += 1
        if end == self._next:
            raise ModelFault("the line ends too soon")
        return end - self._next

    @kernel
    def _skip_blanks(self) -> None:
        while self._text[self._next] == ord(" ") or self._text[self._next] == ord("\t"):
            self._next += 1

    @kernel
    def _take(self, count: int) -> None:
        self._require(count)
        memcpy(self._field, self._text + self._next, count)
        self._next += count

    @kernel
    def _require(self, count: int) -> None:
        if not self._has(count):
            raise ModelFault("the file ends too soon")

    @kernel
    def _has(self, count: int) -> bool:
        if self._end - self._next < count:
            with gil:
                self._draw(count)
        return self._end - self._next >= count

    def _draw(self, count: int) -> None:
        piece = self._piece[self._next :]
        while len(piece) < count and (more := next(self._pieces, None)) is not None:
            piece += more
        self._piece = piece
        self._next, self._end = 0, len(piece)
        self._point_at(self._piece, self._field_bytes)

    @kernel
    def _point_at(self, text: raw.p_uchar, field: raw.p_uchar) -> None:
        self._text = text
        self._field = field
