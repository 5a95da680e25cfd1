"""Write an answer as CSV, with one line for each column and then for each row."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import repeat
from pathlib import Path
from typing import Any

from ooclp.formats.output import whole_file
from ooclp.model.named import NamedModel
from ooclp.model.names import Names, decode
from ooclp.model.solution import BasisStatus, Solution
from ooclp_storage.arrays import Doubles

HEADER = ("kind", "name", "value", "dual", "basis")
PROVISIONAL_HEADER = ("kind", "name", "provisional_value", "provisional_dual")
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|sept|oct|nov|dec|march|april|june|july"
# What a spreadsheet would take for a formula, a number, a date or a truth value
NOT_TEXT = re.compile(rf"[^\w]|\d|(?:{MONTHS})[-/ ]?\d+$|(?:true|false)$", re.IGNORECASE)


def write_table(
    path: Path, named: NamedModel, solution: Solution, values: bool, duals: bool
) -> None:
    """Fields that the answer lacks are empty; without values there is just the header."""
    words = [status.name.lower() for status in BasisStatus]
    sides = []
    if values:
        sides.append(("column", named.column_names, solution.columns))
        sides.append(("row", named.row_names, solution.rows))
    with _table(path, HEADER) as table:
        for kind, names, side in sides:
            start = 0
            for batch in names.batches(side.value.size):
                span = (start, start + len(batch))
                names_and_values = (map(_as_text, batch), side.value.read(*span).tolist())
                dual = side.dual.read(*span).tolist() if duals else repeat("")
                statuses = side.status.read(*span).tolist() if duals and side.status.size else []
                basis = [words[status] for status in statuses] or repeat("")
                table.writerows(zip(repeat(kind), *names_and_values, dual, basis, strict=False))
                start = span[1]


def write_provisional_table(path: Path, names: Sequence[Names], arrays: Sequence[Doubles]) -> None:
    """The columns' values, and then the rows' duals. Those that are NaN get no line."""
    with _table(path, PROVISIONAL_HEADER) as table:
        for kind, its_names, array in zip(("column", "row"), names, arrays, strict=True):
            start = 0
            for batch in its_names.batches():
                numbers = array.read(start, start + len(batch)).tolist()
                for name, number in zip(batch, numbers, strict=True):
                    if not math.isnan(number):
                        fields = (number, "") if kind == "column" else ("", number)
                        table.writerow((kind, _as_text(name), *fields))
                start += len(batch)


@contextmanager
def _table(path: Path, header: Sequence[str]) -> Iterator[Any]:
    with whole_file(path) as file:
        text = io.TextIOWrapper(file, "utf-8-sig", newline="")  # the mark tells Excel the encoding
        table = csv.writer(text)
        table.writerow(header)
        yield table
        text.detach()


def _as_text(name: bytes) -> str:
    text = decode(name)
    return f"'{text}" if NOT_TEXT.match(text) else text
