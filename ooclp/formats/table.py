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

from ooclp.errors import InputError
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


def answer_batches(
    named: NamedModel, solution: Solution, values: bool, duals: bool
) -> Iterator[tuple[str, list[bytes], list[Any], list[Any], list[Any]]]:
    """The fields of `HEADER` for a few lines at a time, with None for what the answer lacks."""
    words = [status.name.lower() for status in BasisStatus]
    for kind, side in (("column", solution.columns), ("row", solution.rows)) if values else ():
        start = 0
        for batch in named.names(kind).batches(side.value.size):
            span, blank = (start, start + len(batch)), [None] * len(batch)
            dual = side.dual.read(*span).tolist() if duals else blank
            statuses = side.status.read(*span).tolist() if duals and side.status.size else []
            basis = [words[status] for status in statuses]
            yield kind, batch, side.value.read(*span).tolist(), dual, basis or blank
            start = span[1]


def write_table(
    path: Path, named: NamedModel, solution: Solution, values: bool, duals: bool
) -> None:
    """Fields that the answer lacks are empty; without values there is just the header."""
    with csv_table(path, HEADER) as table:
        for kind, names, *fields in answer_batches(named, solution, values, duals):
            table.writerows(zip(repeat(kind), map(as_text, map(decode, names)), *fields))


def write_provisional_table(path: Path, names: Sequence[Names], arrays: Sequence[Doubles]) -> None:
    """The columns' values, and then the rows' duals. Those that are NaN get no line."""
    with csv_table(path, PROVISIONAL_HEADER) as table:
        for kind, its_names, array in zip(("column", "row"), names, arrays, strict=True):
            start = 0
            for batch in its_names.batches():
                numbers = array.read(start, start + len(batch)).tolist()
                for name, number in zip(batch, numbers, strict=True):
                    if not math.isnan(number):
                        fields = (number, "") if kind == "column" else ("", number)
                        table.writerow((kind, as_text(decode(name)), *fields))
                start += len(batch)


@contextmanager
def csv_table(path: Path, header: Sequence[str]) -> Iterator[Any]:
    with whole_file(path) as file:
        text = io.TextIOWrapper(file, "utf-8-sig", newline="")  # the mark tells Excel the encoding
        table = csv.writer(text)
        table.writerow(header)
        yield table
        text.detach()


def as_text(name: str) -> str:
    return f"'{name}" if NOT_TEXT.match(name) else name


def check_table_ending(path: Path, contents: str) -> None:
    """Refuse a path for a table of these contents, if it has an ending other than .csv."""
    if path.suffix.lower() not in (".csv", ""):
        raise InputError(f"cannot write {path}: a table of {contents} ends in .csv")
