"""The time file of the SMPS format, which says to which period each row and column belongs.

In its implicit form, PERIODS lists the first column and the first row of each period, in the order
of the model. In its explicit form, PERIODS lists the periods' names, and ROWS and COLUMNS pair each
name with its period. Only the rows matter here: a column goes where its first row is.
"""

from pathlib import Path

import numpy as np

from ooclp.formats.faults import FileFault, ModelFault, located
from ooclp.formats.line_reader import LineReader, up_to_endata
from ooclp.formats.name_index import MISSING, NameIndex
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp_storage.arrays import Ints
from ooclp_storage.store import Store

SECTIONS = (b"TIME", b"NAME", b"PERIODS", b"ROWS", b"COLUMNS")
FIXED_FIELDS = ((4, 12), (14, 22), (24, 47))


def read_time_file(path: Path, named: NamedModel, scratch: Store) -> tuple[Ints, int]:
    """The period of each row, and the number of periods."""
    rows = NameIndex(named.row_names, scratch)
    periods = NameIndex(Names(scratch), scratch)
    rows.index_all()
    row_period = Ints(scratch)
    section = b""
    last_start = -1
    row_period.reset(named.model.row_count, MISSING)
    with LineReader(path, scratch.cache.budget).lines() as lines:
        for line in up_to_endata(lines):
            if not line[:1].isspace() and (word := line.split()[0].upper()) in SECTIONS:
                section = word
                periods.index_all()
                continue
            fields = _fields(line, 3 if section == b"PERIODS" else 2)
            if section == b"PERIODS" and len(fields) in (1, 3):
                if len(fields) == 3:
                    last_start = _start_period(rows, fields[1], last_start)
                    row_period[last_start] = len(periods.names)
                periods.names.extend([fields[-1]])
            elif section == b"ROWS" and len(fields) == 2:
                if (row := rows.look_up(fields[0])) != MISSING:  # the objective is listed too
                    row_period[row] = periods.require("period", fields[1])
            elif section != b"COLUMNS":
                raise ModelFault("this is not a line of an SMPS time file")
    _complete(path, row_period, named.row_names, implicit=last_start >= 0)
    return row_period, max(len(periods.names), 1)


def _fields(line: bytes, count: int) -> list[bytes]:
    """Cut at white space; or at the columns of fixed format, if names hold spaces."""
    words = line.split()
    if len(words) <= count:
        return words
    fields = (line[start:stop].strip() for start, stop in FIXED_FIELDS)
    return [field for field in fields if field]


def _start_period(rows: NameIndex, name: bytes, last_start: int) -> int:
    """The first period starts at the first row, even if it names the objective."""
    if last_start < 0:
        return 0
    if (row := rows.require("row", name)) < last_start:
        raise ModelFault("the periods must be in the order of the model's rows")
    return row


def _complete(path: Path, row_period: Ints, names: Names, implicit: bool) -> None:
    latest = 0
    for start, stop in row_period.spans():
        part = row_period.read(start, stop)
        if implicit:
            part = np.maximum(np.maximum.accumulate(part), latest)
            row_period.write(start, part)
            latest = part[-1]
        elif part.min() == MISSING:
            name = names[start + int(part.argmin())]
            raise located(FileFault(f"row {name} has no period"), path, 0)
