"""Which typographic characters in a word of an LP file are syntax, and which are part of a name."""

import re

from ooclp.formats.typography import DASHES, INVISIBLE, NUMBER, PLAIN, SPACE_RUN, SPACES, VISIBLE

ALL_BUT_DASHES = {code: meaning for code, meaning in PLAIN.items() if chr(code) not in DASHES}
DASHED_NAME = re.compile(
    f"([-+{DASHES}]?)([^-+<>=*^.0-9{DASHES}][^+<>=*^]*[^-+<>=*^{DASHES}])(?<!:.)"
)
GAP = re.compile(f"([{SPACES}{INVISIBLE}]+)")
OPERATOR = re.compile(r"[-+:]|[<>=]{1,2}")
SECOND_KEYWORD = re.compile(r"to|that|constraints|cuts|free|multi-objectives", re.IGNORECASE)


def mend_word(word: str, _position: int) -> str:
    """All are syntax but a dash within a name: PuLP and HiGHS write such names as they are."""
    parts = SPACE_RUN.split(word.translate(VISIBLE))
    return "".join(_mend_part(part.translate(ALL_BUT_DASHES)) for part in parts)


def _mend_part(part: str) -> str:
    if match := DASHED_NAME.fullmatch(part):
        return match[1].translate(PLAIN) + match[2]
    return part.translate(PLAIN)


def mend_gurobi_word(word: str, _position: int) -> str:
    """Gurobi writes any of them within a name, so they are syntax only where no name goes on."""
    pieces = GAP.split(word)
    parts = [_mend_gurobi_part(part) for part in pieces[::2]]
    mended = parts[0]
    for before, gap, after in zip(parts, pieces[1::2], parts[1:], strict=False):
        mended += (" " if _are_apart(before, after) else gap.translate(VISIBLE)) + after
    return mended


def _mend_gurobi_part(part: str) -> str:
    plain = part.translate(PLAIN)
    if OPERATOR.fullmatch(plain) or NUMBER.fullmatch(plain):
        return plain
    if part and ord(part[0]) in PLAIN:
        return f"{PLAIN[ord(part[0])]} {_mend_gurobi_part(part[1:])}"
    return part


def _are_apart(before: str, after: str) -> bool:
    if not before or before.endswith(":") or OPERATOR.fullmatch(before) or NUMBER.fullmatch(before):
        return True
    first = after.partition(" ")[0]
    is_level = before.lower() == "constraints"
    return bool(
        is_level or not first or OPERATOR.fullmatch(first) or SECOND_KEYWORD.fullmatch(first)
    )
