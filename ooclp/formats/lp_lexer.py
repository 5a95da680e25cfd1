"""Cuts the text of an LP file into tokens for the grammar.

In CPLEX's format a name ends at an operator. In Gurobi's dialect every token ends at a blank, and
a word that is neither an operator nor a number is a name.
"""

from collections.abc import Callable
from math import isnan
from typing import Final

from ooclp.formats.faults import ModelFault
from ooclp.formats.fields import SPACE
from ooclp.formats.lp_grammar import Grammar, Part, Relation
from ooclp.formats.lp_words import (
    is_balanced,
    is_digit,
    is_free,
    is_infinity,
    is_operator,
    is_symbol,
    label_length,
    may_be_heading,
    name_length,
    number_length,
    word_length,
)
from ooclp.formats.numbers import parse_number
from ooclp.model.names import LONGEST_NAME, decode
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, gil, kernel, releasing_gil
from ooclp_storage.libc import strncasecmp

LAST_ASCII: Final = 127


@compiled
class Lexer:
    """Hands each token to the grammar, and each possible heading to `on_heading`."""

    line_number: int  # of the token being read
    on_heading: Callable[[bytes, bool], int]  # a line and whether it is indented: the bytes taken
    forbidden: str  # what the section holds, in Part.FORBIDDEN
    has_spaced_signs: bool  # between two terms, and apart from the first
    glued_signs: int  # which touch a name before them and a name or number after them
    first_glued: str  # the word, and its line
    has_signs_in_names: bool  # or leading digits, in Gurobi's dialect
    _last_glued_line: int
    _grammar: Grammar
    _in_comment: bool
    _at_line_start: bool  # no token yet
    _indented: bool
    _text: raw.p_uchar  # the piece being read
    _line_is_over: bool

    def __init__(self, grammar: Grammar, on_heading: Callable[[bytes, bool], int]) -> None:
        self._grammar = grammar
        self.on_heading = on_heading
        self._line_is_over = True

    def feed(self, text: bytes) -> None:
        """Read a piece that ends in white space."""
        self._read(text, len(text))

    @kernel
    @releasing_gil
    def _read(self, text: raw.p_uchar, length: int) -> None:
        self._text, k = text, 0
        while k < length and self._grammar.part != Part.END:
            if self._line_is_over:
                self.line_number += 1
                self._line_is_over = self._in_comment = False
                self._at_line_start, self._indented = True, text[k] <= SPACE
            if text[k] == ord("\n"):
                self._line_is_over = True
                self._grammar.newline()
            self._in_comment = self._in_comment or text[k] == ord("\\")
            if text[k] <= SPACE or self._in_comment:
                k += 1
            else:
                k += self._token(text + k, length - k)
                self._at_line_start = False

    @kernel
    def _token(self, text: raw.p_uchar, room: int) -> int:
        """Returns its length."""
        if self._at_line_start and may_be_heading(text):
            taken = self._offer_heading(text, room)
            if taken > 0:
                return taken
        letter = text[0]
        if self._grammar.part == Part.HEAD:
            raise ModelFault("an LP file starts with MINIMIZE or MAXIMIZE")
        if self._grammar.part == Part.FORBIDDEN:
            raise ModelFault(f"{self.forbidden} cannot be taken: ooclp solves linear programs")
        if self._grammar.is_gurobi and not is_operator(text):
            return self._whole_word(text)
        if is_digit(letter) or (letter == ord(".") and is_digit(text[1])):
            return self._number(text)
        if letter == ord("<") or letter == ord(">") or letter == ord("="):
            return self._relation(text)
        if letter == ord("-") and text[1] == ord(">"):
            raise ModelFault("an indicator constraint: ooclp solves linear programs")
        if letter == ord("[") or letter == ord("]") or letter == ord("^") or letter == ord("*"):
            raise ModelFault("a quadratic term: ooclp solves linear programs")
        if letter == ord("+") or letter == ord("-"):
            self.has_spaced_signs = self.has_spaced_signs or self._is_spaced(text)
            self._grammar.sign(1.0 if letter == ord("+") else -1.0)
        elif letter == ord(":"):
            self._grammar.colon()
        else:
            return self._name(text)
        return 1

    @kernel
    def _is_spaced(self, sign: raw.p_uchar) -> bool:
        """A file that glues its signs may still break a long line before one."""
        if self._grammar.part > Part.ROWS or not self._grammar.follows_term():
            return False
        if self._at_line_start:
            return sign[1] <= SPACE or self._last_glued_line < self.line_number - 1
        return sign == self._text or (sign - 1)[0] <= SPACE

    @kernel
    def _note_glued(self, name: raw.p_uchar) -> None:
        if self.glued_signs == 0:
            with gil:
                self.first_glued = (
                    f"{_quoted(name[: word_length(name)])} in line {self.line_number}"
                )
        self.glued_signs += 1
        self._last_glued_line = self.line_number

    @kernel
    def _whole_word(self, text: raw.p_uchar) -> int:
        """A label with its colon, a number or a name, in Gurobi's dialect."""
        length = word_length(text)
        if text[length - 1] == ord(":"):
            length -= 1
        elif self._grammar.part == Part.ROWS and not self._grammar.started:
            length = label_length(text, length)
        is_label = text[length] == ord(":")
        if not is_label and self._take_if_number(text, length):
            return length
        _check_length(length)
        self._grammar.name(text, length, is_free(text, length))
        if is_label:
            self._grammar.colon()
            return length + 1
        if not self.has_signs_in_names:
            self.has_signs_in_names = is_digit(text[0]) or name_length(text) < length
        return length

    @kernel
    def _take_if_number(self, text: raw.p_uchar, length: int) -> bool:
        """Without a sign, "inf" is a number only on the right of a relation."""
        signed = int(text[0] == ord("+") or text[0] == ord("-"))
        if is_infinity(text + signed, length - signed):
            if not (signed or self._grammar.closing):
                return False
        elif self._grammar.part > Part.BOUNDS or number_length(text + signed) != length - signed:
            return False
        value = parse_number(text + signed, length - signed)
        if isnan(value):
            return False
        if signed:
            self._grammar.sign(1.0 if text[0] == ord("+") else -1.0)
        self._grammar.number(value)
        return True

    @kernel
    def _offer_heading(self, text: raw.p_uchar, room: int) -> int:
        length = 0
        while length < min(room, 80) and text[length] != ord("\n") and text[length] != ord("\\"):
            length += 1
        with gil:
            return self.on_heading(text[:length], self._indented)

    @kernel
    def _number(self, text: raw.p_uchar) -> int:
        k = number_length(text)
        value = parse_number(text, k)
        if isnan(value) or text[k] == ord(",") or (text[k] > LAST_ASCII and is_symbol(text + k)):
            raise ModelFault(f"{_quoted(text[: name_length(text)])} is not a number")
        self._grammar.number(value)
        after = k + 1 if text[k] == SPACE else k
        return after + 1 if text[after] == ord("*") else k

    @kernel
    def _relation(self, text: raw.p_uchar) -> int:
        pair = text[1] == ord("=") or (text[0] == ord("=") and ord("<") <= text[1] <= ord(">"))
        mark = text[1] if text[0] == ord("=") and pair else text[0]
        self._grammar.relation(Relation.EQUAL + mark - ord("="))  # "<", "=", ">" are consecutive
        return 2 if pair else 1

    @kernel
    def _name(self, text: raw.p_uchar) -> int:
        length = name_length(text)
        _check_length(length)
        if text[length - 1] == ord(";"):
            raise ModelFault(f"{_quoted(text[:length])} is no name: only lp_solve ends with ;")
        if not is_balanced(text, length):
            raise ModelFault(f"{_quoted(text[:length])} is no name: sums have no ( )")
        if (text[length] == ord("-") or text[length] == ord("+")) and text[length + 1] > SPACE:
            self._note_glued(text)
        word = raw.cast(raw.p_char, text)
        is_label = text[length] == ord(":")
        if length == 3 and strncasecmp(word, b"nan", 3) == 0 and not is_label:
            raise ModelFault("NaN is not a number")
        if is_infinity(text, length) and not is_label:
            self._grammar.number(parse_number(text, length))
        else:
            self._grammar.name(text, length, is_free(text, length))
        return length


def _quoted(text: bytes) -> str:
    return decode(text)[:40]


@kernel
def _check_length(length: int) -> None:
    if length > LONGEST_NAME:
        raise ModelFault(f"a name is longer than {LONGEST_NAME} bytes")
