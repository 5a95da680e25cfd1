"""Which typographic characters in a word of an MPS file are syntax, and which are part of a name.

MPS has no operators, so a dash is a minus only in a number. A space parts two fields, unless the
word declares a name or is one that was declared.
"""

from ooclp.formats.mps_builder import MpsBuilder
from ooclp.formats.mps_lines import Section
from ooclp.formats.typography import NUMBER, PLAIN, SPACE_RUN, SPACES, VISIBLE, as_bytes


def mend_word(builder: MpsBuilder, section: int, word: str, position: int) -> str:
    word = word.translate(VISIBLE)
    core = word.strip(SPACES)
    if SPACE_RUN.search(core) and _is_one_name(builder, section, core, position):
        before, _, after = word.partition(core)
        return " " * len(before) + core + " " * len(after)
    return "".join(_mend_part(part) for part in SPACE_RUN.split(word))


def _mend_part(part: str) -> str:
    plain = part.translate(PLAIN)
    return plain if plain.isspace() or NUMBER.fullmatch(plain) else part


def _is_one_name(builder: MpsBuilder, section: int, word: str, position: int) -> bool:
    second = SPACE_RUN.split(word)[2]
    if section == Section.ROWS:
        return position == 1 and not second.startswith("$")
    if section == Section.COLUMNS and position == 0:
        return second.upper() != "'MARKER'" and not builder.is_declared(as_bytes(second))
    return builder.is_declared(as_bytes(word))
