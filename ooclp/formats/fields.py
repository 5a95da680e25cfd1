"""One line of an MPS file, cut into fields: at white space, or at the columns of fixed format."""

import ctypes
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ooclp.formats.numbers import parse_number
from ooclp.model.names import decode
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, inline, kernel

MOST_FIELDS: Final = 8  # further ones are counted but not kept
SPACE: Final = 32  # and every byte below it is white space too
FIXED_WIDTH: Final = 61


@compiled
class Fields:
    """Where the fields of the current line start, and how long they are."""

    line: raw.p_uchar
    line_length: int
    count: int
    _start: raw.p_longlong
    _length: raw.p_longlong
    _table: NDArray[np.int64]

    def __init__(self) -> None:
        self._table = np.zeros(2 * MOST_FIELDS, np.int64)
        self._point_at(self._table.ctypes.data)

    def word(self, field: int) -> str:
        return decode(ctypes.string_at(self._address_of(field), self.length(field)))

    def whole(self) -> bytes:
        return ctypes.string_at(self._address_of_line(), self.line_length)

    @kernel
    def _address_of(self, field: int) -> int:
        return raw.cast(raw.longlong, self.text(field))

    @kernel
    def _address_of_line(self) -> int:
        return raw.cast(raw.longlong, self.line)

    @kernel
    def _point_at(self, address: int) -> None:
        self._start = raw.cast(raw.p_longlong, address)
        self._length = self._start + MOST_FIELDS

    @inline
    def text(self, field: int) -> raw.p_uchar:
        return self.line + self._start[field]

    @inline
    def length(self, field: int) -> int:
        return self._length[field]

    @inline
    def number(self, field: int) -> float:
        return parse_number(self.text(field), self._length[field])

    @kernel
    def split(self, line: raw.p_uchar) -> None:
        """Take up a line, which ends at a newline, and cut it at white space."""
        count, k = 0, 0
        while True:
            while line[k] <= SPACE and line[k] != ord("\n"):
                k += 1
            if line[k] == ord("\n"):
                break
            first = k
            while line[k] > SPACE:
                k += 1
            if count < MOST_FIELDS:
                self._start[count], self._length[count] = first, k - first
            count += 1
        self.line, self.line_length, self.count = line, k, count

    @kernel
    def split_before(self, end: int) -> None:
        """Cut the line at white space again, and leave out the word at `end` and what follows."""
        self.split(self.line)
        self.count, self.line_length = min(self.count, MOST_FIELDS), min(self.line_length, end)
        while self.count > 0 and self._start[self.count - 1] >= end:
            self.count -= 1

    @kernel
    def next_dollar(self, first: int) -> int:
        """Where the next word that begins with "$" is, or the length of the line."""
        for k in range(first, self.line_length):
            if self.line[k] == ord("$") and (k == 0 or self.line[k - 1] <= SPACE):
                return k
        return self.line_length

    @kernel
    def split_fixed(self) -> bool:
        """Cut the line at the fixed columns instead, if all that lies between them is blank."""
        if not (
            self._is_blank(0, 1)
            and self._is_blank(3, 4)
            and self._is_blank(12, 14)
            and self._is_blank(22, 24)
            and self._is_blank(36, 39)
            and self._is_blank(47, 49)
            and self._is_blank(FIXED_WIDTH, self.line_length)
        ):
            return False
        self.count = 0
        self._take(1, 3)
        self._take(4, 12)
        self._take(14, 22)
        self._take(24, 36)
        self._take(39, 47)
        self._take(49, FIXED_WIDTH)
        return True

    @kernel
    def _is_blank(self, first: int, last: int) -> bool:
        for k in range(first, min(last, self.line_length)):
            if self.line[k] != SPACE:
                return False
        return True

    @kernel
    def _take(self, first: int, last: int) -> None:
        last = min(last, self.line_length)
        while first < last and self.line[first] <= SPACE:
            first += 1
        while first < last and self.line[last - 1] <= SPACE:
            last -= 1
        if first < last:
            self._start[self.count], self._length[self.count] = first, last - first
            self.count += 1
