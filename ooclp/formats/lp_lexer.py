"""Cuts the text of an LP file into tokens for the grammar."""

from collections.abc import Callable
from math import isnan

import cython
from cython.cimports.posix.strings import strncasecmp

from ooclp.formats.fields import SPACE
from ooclp.formats.lp_grammar import Grammar, Part, Relation
from ooclp.formats.numbers import LOWER_CASE, parse_number
from ooclp.formats.text import ModelFault
from ooclp.model.names import LONGEST_NAME
from ooclp_storage.kernel import compiled, gil, inline, kernel, releasing_gil


@compiled
class Lexer:
    line_number: int  # of the token being read
    on_heading: Callable[[bytes, bool], int]  # a line and whether it is indented: the bytes taken
    forbidden: str  # what the section holds, in Part.FORBIDDEN
    _text: cython.p_uchar
    _grammar: Grammar
    _in_comment: bool
    _at_line_start: bool  # no token yet
    _indented: bool
    _line_is_over: bool

    def __init__(self, grammar: Grammar, on_heading: Callable[[bytes, bool], int]) -> None:
        self._grammar = grammar
        self.on_heading = on_heading
        self._line_is_over = True

    def feed(self, text: bytes) -> None:
        """Read a piece that ends in white space."""
        self._text = text
        self.read_text(len(text))

    @kernel
    @releasing_gil
    def read_text(self, length: int) -> None:
        text, k = self._text, 0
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
    def _token(self, text: cython.p_uchar, room: int) -> int:
        """Returns its length."""
        if self._at_line_start and _may_be_heading(text):
            taken = self._offer_heading(text, room)
            if taken > 0:
                return taken
        letter = text[0]
        if self._grammar.part == Part.HEAD:
            raise ModelFault("an LP file starts with MINIMIZE or MAXIMIZE")
        if self._grammar.part == Part.FORBIDDEN:
            raise ModelFault(f"{self.forbidden} cannot be taken: ooclp solves linear programs")
        if _is_digit(letter) or (letter == ord(".") and _is_digit(text[1])):
            return self._number(text)
        if letter == ord("<") or letter == ord(">") or letter == ord("="):
            return self._relation(text)
        if letter == ord("-") and text[1] == ord(">"):
            raise ModelFault("an indicator constraint: ooclp solves linear programs")
        if letter == ord("[") or letter == ord("]") or letter == ord("^") or letter == ord("*"):
            raise ModelFault("a quadratic term: ooclp solves linear programs")
        if letter == ord("+") or letter == ord("-"):
            self._grammar.sign(1.0 if letter == ord("+") else -1.0)
        elif letter == ord(":"):
            self._grammar.colon()
        else:
            return self._name(text)
        return 1

    @kernel
    def _offer_heading(self, text: cython.p_uchar, room: int) -> int:
        length = 0
        while length < min(room, 80) and text[length] != ord("\n") and text[length] != ord("\\"):
            length += 1
        with gil:
            return self.on_heading(text[:length], self._indented)

    @kernel
    def _number(self, text: cython.p_uchar) -> int:
        k = 0
        while _is_digit(text[k]) or text[k] == ord("."):
            k += 1
        signed = text[k + 1] == ord("+") or text[k + 1] == ord("-")
        if text[k] | LOWER_CASE == ord("e") and _is_digit(text[k + 1 + int(signed)]):
            k += 2 + int(signed)
            while _is_digit(text[k]):
                k += 1
        value = parse_number(text, k)
        if isnan(value) or text[k] == ord(","):
            raise ModelFault(f"{_word(text[: _name_length(text)])} is not a number")
        self._grammar.number(value)
        after = k + 1 if text[k] == SPACE else k
        return after + 1 if text[after] == ord("*") else k

    @kernel
    def _relation(self, text: cython.p_uchar) -> int:
        pair = text[1] == ord("=") or (text[0] == ord("=") and ord("<") <= text[1] <= ord(">"))
        mark = text[1] if text[0] == ord("=") and pair else text[0]
        self._grammar.relation(Relation.EQUAL + mark - ord("="))  # "<", "=", ">" are consecutive
        return 2 if pair else 1

    @kernel
    def _name(self, text: cython.p_uchar) -> int:
        length = _name_length(text)
        if length > LONGEST_NAME:
            raise ModelFault(f"a name is longer than {LONGEST_NAME} bytes")
        if text[length - 1] == ord(";") or not _is_balanced(text, length):
            raise ModelFault(f"{_word(text[:length])} is no name: sums have no ( ) and no ;")
        word = cython.cast(cython.p_char, text)
        is_label = text[length] == ord(":")
        if length == 3 and strncasecmp(word, b"nan", 3) == 0 and not is_label:
            raise ModelFault("NaN is not a number")
        if (
            (length == 3 or length == 8)
            and strncasecmp(word, b"infinity", length) == 0
            and not is_label
        ):
            self._grammar.number(parse_number(text, length))
        else:
            self._grammar.name(text, length, length == 4 and strncasecmp(word, b"free", 4) == 0)
        return length


def _word(text: bytes) -> str:
    return text[:40].decode(errors="replace")


@inline
def _is_digit(letter: int) -> bool:
    return ord("0") <= letter <= ord("9")


@inline
def _ends_name(letter: int) -> bool:
    if letter <= SPACE or ord("<") <= letter <= ord(">") or letter == ord(":"):
        return True
    if letter == ord("+") or letter == ord("-") or letter == ord("*"):
        return True
    return letter == ord("\\") or letter == ord("^")


@kernel
def _name_length(text: cython.p_uchar) -> int:
    """Signs may stand inside brackets that close within the word, as in x[1,-2]."""
    length, depth, k = 0, 0, 0
    while text[k] > SPACE and (depth > 0 or not _ends_name(text[k])):
        depth += text[k] == ord("[") or text[k] == ord("(")
        depth -= depth > 0 and (text[k] == ord("]") or text[k] == ord(")"))
        k += 1
        if depth == 0:
            length = k
    while not _ends_name(text[length]):
        length += 1
    return length


@kernel
def _is_balanced(text: cython.p_uchar, length: int) -> bool:
    depth = 0
    for k in range(length):
        depth += text[k] == ord("[") or text[k] == ord("(")
        depth -= text[k] == ord("]") or text[k] == ord(")")
    return depth == 0


@kernel
def _may_be_heading(text: cython.p_uchar) -> bool:
    """Headings are words of letters, which spares Python nearly all lines."""
    length = 0
    while ord("a") <= text[length] | LOWER_CASE <= ord("z"):
        length += 1
    after = text[length]
    return length > 0 and (
        after <= SPACE
        or after == ord(".")
        or after == ord("-")
        or after == ord("\\")
        or after == ord(":")
    )
