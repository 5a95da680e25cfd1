"""Basis files in MPS format, and the way in for those of other formats.

    XU column row    the column is basic, and the row is at its upper bound
    XL column row    the same, with the row at its lower bound
    UL column        the column is at its upper bound
    LL column        it is at its lower bound
    BS column        it is superbasic: no row leaves the basis for it, so it starts nonbasic

A row that is not named is basic, and a column that is not named is at its lower bound. A line may
end in a value, and CLP then puts `_dummy_` in place of a missing row.
"""

import re
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from ooclp.errors import OoclpWarning
from ooclp.formats.basis_names import BasisNames
from ooclp.formats.faults import ModelFault, TextFault, label
from ooclp.formats.highs_basis import OPENING, read_highs_basis
from ooclp.formats.line_reader import LineReader, up_to_endata
from ooclp.formats.name_index import MISSING
from ooclp.formats.output import whole_file
from ooclp.formats.typography import plain
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp.model.solution import BasisStatus, Solution
from ooclp_storage.arrays import Bytes
from ooclp_storage.store import Store

ROW_STATUSES = {b"XU": BasisStatus.UPPER, b"XL": BasisStatus.LOWER}
COLUMN_STATUSES = {
    b"UL": BasisStatus.UPPER,
    b"LL": BasisStatus.LOWER,
    b"BS": BasisStatus.LOWER,
    b"SB": BasisStatus.LOWER,
}
MOST_WORDS = 32  # of a line, in which names with spaces are looked for
NO_BASIS = (
    "a start is a basis in MPS format, whose lines are XU or XL with two names and UL, LL or BS"
    " with one; or a basis file of HiGHS; or a .sol file"
)


def read_basis(path: Path, named: NamedModel, solution: Solution, scratch: Store) -> None:
    """Into a solution that has the basis of all logicals. The content tells the format."""
    columns = BasisNames("column", named.column_names, scratch)
    rows = BasisNames("row", named.row_names, scratch)
    with LineReader(path, scratch.cache.budget).lines() as rest:
        if (first := next(rest, None)) is None:
            raise TextFault("the file is empty")
        lines = chain([first], rest)
        if not OPENING.match(plain(first)):
            for line in up_to_endata(lines):
                _read_line(line, columns, rows, solution)
        elif not read_highs_basis(lines, (columns, rows), named, solution):
            message = f"{label(path)}: the file holds no basis, so one is guessed from its values"
            warnings.warn(message, OoclpWarning, stacklevel=2)


def _read_line(line: bytes, columns: BasisNames, rows: BasisNames, solution: Solution) -> None:
    words = plain(line).split()
    code = words[0].upper() if words else b"*"
    if code in ROW_STATUSES and len(words) >= 3:
        pair = _find_pair(line, columns, rows)
        column, row = pair or (columns.require(words[1]), rows.require(words[2]))
        solution.columns.status[column] = BasisStatus.BASIC
        solution.rows.status[row] = ROW_STATUSES[code]
    elif code in COLUMN_STATUSES and len(words) >= 2:
        found = (number for number, _ in _readings(line, _spans(line), 1, columns))
        column = next(found, MISSING)
        if column == MISSING:
            column = columns.require(words[1])
        solution.columns.status[column] = COLUMN_STATUSES[code]
    elif code != b"NAME" and not code.startswith(b"*"):
        raise ModelFault(NO_BASIS)


def _find_pair(line: bytes, columns: BasisNames, rows: BasisNames) -> tuple[int, int] | None:
    spans = _spans(line)
    for column, after in _readings(line, spans[:-1], 1, columns):
        for row, _ in _readings(line, spans, after, rows):
            return column, row
    return None


def _spans(line: bytes) -> list[tuple[int, int]]:
    return [word.span() for word in re.finditer(rb"\S+", line)][:MOST_WORDS]


def _readings(
    line: bytes, spans: list[tuple[int, int]], first: int, names: BasisNames
) -> Iterator[tuple[int, int]]:
    """The names that start at the word `first`, longest first, each with the word after it.

    Names may hold spaces, and writers keep to no columns, so only the model tells where one ends.
    """
    for last in reversed(range(first, len(spans))):
        if (number := names.look_up(line[spans[first][0] : spans[last][1]])) != MISSING:
            yield number, last + 1


def write_basis(path: Path, named: NamedModel, solution: Solution) -> None:
    rows = _named_statuses(named.row_names, solution.rows.status)
    nonbasic_rows = ((name, status) for name, status in rows if status != BasisStatus.BASIC)
    with whole_file(path) as file:
        file.write(f"NAME          {named.title}\n".encode())
        for column, status in _named_statuses(named.column_names, solution.columns.status):
            if status == BasisStatus.BASIC:
                row, row_status = next(nonbasic_rows)
                code = b"XU" if row_status == BasisStatus.UPPER else b"XL"
                file.write(b" %s %-8s  %s\n" % (code, column, row))
            elif status == BasisStatus.UPPER:
                file.write(b" UL %s\n" % column)
        file.write(b"ENDATA\n")


def _named_statuses(names: Names, statuses: Bytes) -> Iterator[tuple[bytes, int]]:
    start = 0
    for batch in names.batches():
        yield from zip(batch, statuses.read(start, start + len(batch)).tolist(), strict=True)
        start += len(batch)
