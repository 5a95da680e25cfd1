"""Write an answer as CSV, with one line for each column and then for each row."""

import csv
import io
import re
from itertools import repeat
from pathlib import Path

from ooclp.formats.output import whole_file
from ooclp.model.named import NamedModel
from ooclp.model.names import decode
from ooclp.model.solution import BasisStatus, Solution

HEADER = ("kind", "name", "value", "dual", "basis")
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
    with whole_file(path) as file:
        text = io.TextIOWrapper(file, "utf-8-sig", newline="")  # the mark tells Excel the encoding
        table = csv.writer(text)
        table.writerow(HEADER)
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
        text.detach()


def _as_text(name: bytes) -> str:
    text = decode(name)
    return f"'{text}" if NOT_TEXT.match(text) else text
