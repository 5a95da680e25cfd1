"""Where the words of an LP file end, and of what kind they are. The text ends in white space."""

from ooclp.formats.fields import SPACE
from ooclp.formats.numbers import LOWER_CASE
from ooclp.model.names import decode
from ooclp_storage import raw
from ooclp_storage.kernel import gil, inline, kernel
from ooclp_storage.libc import strncasecmp


@inline
def is_infinity(text: raw.p_uchar, length: int) -> bool:
    if (length != 3 and length != 8) or text[0] | LOWER_CASE != ord("i"):
        return False
    return strncasecmp(raw.cast(raw.p_char, text), b"infinity", length) == 0


@inline
def is_free(text: raw.p_uchar, length: int) -> bool:
    return length == 4 and strncasecmp(raw.cast(raw.p_char, text), b"free", 4) == 0


@kernel
def is_symbol(text: raw.p_uchar) -> bool:
    """Whether a word starts with no letter, but with the likes of a times sign."""
    with gil:
        return not decode(bytes(text[: word_length(text)]))[0].isalpha()


@inline
def is_operator(text: raw.p_uchar) -> bool:
    """Whether the whole word is one."""
    if text[1] <= SPACE:
        return ends_name(text[0]) or text[0] == ord("[") or text[0] == ord("]")
    opens = ord("<") <= text[0] <= ord(">") or (text[0] == ord("-") and text[1] == ord(">"))
    return opens and ord("<") <= text[1] <= ord(">") and text[2] <= SPACE


@inline
def word_length(text: raw.p_uchar) -> int:
    length = 0
    while text[length] > SPACE:
        length += 1
    return length


@kernel
def label_length(text: raw.p_uchar, length: int) -> int:
    """Of the word that opens a row: up to its colon, if it has one."""
    for k in range(length):
        if text[k] == ord(":"):
            return k
    return length


@inline
def number_length(text: raw.p_uchar) -> int:
    k = 0
    while is_digit(text[k]) or text[k] == ord("."):
        k += 1
    if k > 0 and text[k] | LOWER_CASE == ord("e"):
        signed = int(text[k + 1] == ord("+") or text[k + 1] == ord("-"))
        if is_digit(text[k + 1 + signed]):
            k += 2 + signed
            while is_digit(text[k]):
                k += 1
    return k


@inline
def is_digit(letter: int) -> bool:
    return ord("0") <= letter <= ord("9")


@inline
def ends_name(letter: int) -> bool:
    if letter <= SPACE or ord("<") <= letter <= ord(">") or letter == ord(":"):
        return True
    if letter == ord("+") or letter == ord("-") or letter == ord("*"):
        return True
    return letter == ord("\\") or letter == ord("^")


@inline
def is_plain(letter: int) -> bool:
    """Whether it is a letter, digit or underscore, which neither ends a name nor is a bracket."""
    is_letter = ord("a") <= letter | LOWER_CASE <= ord("z")
    return is_letter or is_digit(letter) or letter == ord("_")


@inline
def name_length(text: raw.p_uchar) -> int:
    """Signs may stand inside brackets that close within the word, as in x[1,-2]."""
    length, depth, k = 0, 0, 0
    while text[k] > SPACE and (depth > 0 or not ends_name(text[k])):
        depth += text[k] == ord("[") or text[k] == ord("(")
        depth -= depth > 0 and (text[k] == ord("]") or text[k] == ord(")"))
        k += 1
        while is_plain(text[k]):
            k += 1
        if depth == 0:
            length = k
    while not ends_name(text[length]):
        length += 1
    return length


@inline
def is_balanced(text: raw.p_uchar, length: int) -> bool:
    depth = 0
    for k in range(length):
        depth += text[k] == ord("[") or text[k] == ord("(")
        depth -= text[k] == ord("]") or text[k] == ord(")")
    return depth == 0


@kernel
def may_be_heading(text: raw.p_uchar) -> bool:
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
