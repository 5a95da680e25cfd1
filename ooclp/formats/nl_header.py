"""The ten lines of text that open an AMPL .nl file. Gay: "Writing .nl Files"."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

from ooclp.errors import InputError
from ooclp.formats.faults import FileFault, TextFault, label
from ooclp.formats.foreign import NL_OPENING
from ooclp.formats.text import open_chunks
from ooclp.model.model import MOST_VARIABLES
from ooclp_storage.budget import Budget
from ooclp_storage.sizes import GB

LINES = 10
LINE = re.compile(rb"([^\r\n#]*)[^\r\n]*(?:\r\n?|\n)")
LEAST_NUMBERS = (0, 3, 2, 2, 2, 2, 2, 2, 2, 5)  # in each line
BYTE_ORDERS = {1: "little", 2: "big"}  # by "arith", of which 0 is that of any machine
HAS_TOLERANCE = 3  # as the second option: a tolerance follows the last


@dataclass(frozen=True)
class Header:
    """What a linear model needs of it."""

    is_binary: bool
    options: list[int]  # of AMPL, which wants them back in the .sol file ...
    tolerance: float | None  # ... as it does this
    columns: int
    rows: int
    objectives: int
    integers: int
    nonzeros: int  # of the rows
    costs: int  # of all objectives
    length: int  # in bytes


def parse_header(head: bytes) -> Header:
    """Its counts of nonlinear parts are ignored: JuMP calls every objective nonlinear."""
    fields: list[list[bytes]] = []
    length = 1
    while len(fields) < LINES:
        if (line := LINE.match(head, length)) is None:
            raise FileFault("the file ends within its header")
        if line[1].strip() or not fields:
            fields.append(line[1].split())
        length = line.end()
    options, tolerance = _options(fields[0])
    _, sizes, _, _, _, features, discrete, entries, _, _ = (
        _counts(words, number) if number else [] for number, words in enumerate(fields)
    )
    if sizes[0] + sizes[1] > MOST_VARIABLES:
        raise FileFault(f"the model has more than {MOST_VARIABLES} rows and columns")
    is_binary = head.startswith(b"b")
    arithmetic = features[2] if len(features) > 2 else 0
    if is_binary and arithmetic and BYTE_ORDERS.get(arithmetic) != sys.byteorder:
        raise FileFault("the binary numbers are those of another kind of machine: write it as text")
    columns, rows, objectives = sizes[:3]
    counts = (columns, rows, objectives, sum(discrete), entries[0], entries[1])
    return Header(is_binary, options, tolerance, *counts, length)


def header_of(path: Path) -> Header:
    try:
        with open_chunks(path, Budget(GB)) as chunks:
            if not NL_OPENING.match(head := next(chunks, b"")):
                raise FileFault("this is no .nl file")
            return parse_header(head)
    except (FileFault, TextFault) as fault:
        raise InputError(f"{label(path)}: {fault}") from None


def _options(words: list[bytes]) -> tuple[list[int], float | None]:
    try:
        count = int(words[0]) if words else 0
        options = [int(word) for word in words[1 : count + 1]]
        has_tolerance = options[1:2] == [HAS_TOLERANCE]
        return options, float(words[count + 1]) if has_tolerance else None
    except (ValueError, IndexError):
        raise FileFault("line 1 of the header must hold AMPL's options") from None


def _counts(words: list[bytes], line: int) -> list[int]:
    least = LEAST_NUMBERS[line]
    if len(words) < least or not all(word.isdigit() and len(word) < 19 for word in words):
        raise FileFault(f"line {line + 1} of the header must hold {least} or more counts")
    return [int(word) for word in words]
