"""Basis files in MPS format.

    XU column row    the column is basic, and the row is at its upper bound
    XL column row    the same, with the row at its lower bound
    UL column        the column is at its upper bound
    LL column        it is at its lower bound

A row that is not named is basic, and a column that is not named is at its lower bound.
"""

from collections.abc import Iterator
from pathlib import Path

from ooclp.formats.name_index import NameIndex
from ooclp.formats.output import whole_file
from ooclp.formats.text import ModelFault, Records, record_fields
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp.model.solution import Place, Solution
from ooclp_storage.arrays import Bytes
from ooclp_storage.store import Store

PLACES = {b"XU": Place.UPPER, b"XL": Place.LOWER, b"UL": Place.UPPER, b"LL": Place.LOWER}


def read_basis(path: Path, named: NamedModel, solution: Solution, scratch: Store) -> None:
    """Into a solution that has the basis of all logicals."""
    columns, rows = NameIndex(named.column_names, scratch), NameIndex(named.row_names, scratch)
    columns.index_all()
    rows.index_all()
    with Records(path, scratch.cache.budget).lines() as lines:
        for line in lines:
            code = line.split()[0].upper()
            if code == b"NAME":
                continue
            is_pair = code.startswith(b"X")
            fields = record_fields(line, 3 if is_pair else 2, 0)
            if code not in PLACES or len(fields) < (3 if is_pair else 2):
                raise ModelFault(
                    "a line of a basis is XU or XL with two names, or UL or LL with one"
                )
            column = columns.require("column", fields[1])
            solution.columns.place[column] = Place.BASIC if is_pair else PLACES[code]
            if is_pair:
                solution.rows.place[rows.require("row", fields[2])] = PLACES[code]


def write_basis(path: Path, named: NamedModel, solution: Solution) -> None:
    rows = (
        each for each in _places(named.row_names, solution.rows.place) if each[1] != Place.BASIC
    )
    with whole_file(path) as file:
        file.write(f"NAME          {named.title}\n".encode())
        for column, place in _places(named.column_names, solution.columns.place):
            if place == Place.BASIC:
                row, row_place = next(rows)
                code = b"XU" if row_place == Place.UPPER else b"XL"
                file.write(b" %s %-8s  %s\n" % (code, column, row))
            elif place == Place.UPPER:
                file.write(b" UL %s\n" % column)
        file.write(b"ENDATA\n")


def _places(names: Names, places: Bytes) -> Iterator[tuple[bytes, int]]:
    start = 0
    for batch in names.batches():
        yield from zip(batch, places.read(start, start + len(batch)).tolist(), strict=True)
        start += len(batch)
