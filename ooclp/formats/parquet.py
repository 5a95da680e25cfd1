"""Write an answer as Parquet, with the fields of the CSV table, one row group at a time.

It takes arro3, since importing and using pyarrow adds 50 to 90MB to the process.
"""

import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ooclp.errors import InputError
from ooclp.formats.output import whole_file
from ooclp.formats.table import HEADER, answer_batches
from ooclp.model.named import NamedModel
from ooclp.model.names import decode
from ooclp.model.solution import Solution
from ooclp_storage.sizes import KB, MB

CODE_BYTES = 18 * MB  # what importing and running arro3 leaves resident
GROUP_BYTES = 2 * MB  # of a row group's values, before they are encoded
WRITER_BYTES = 10 * MB  # for one group
LINE_BYTES = 32  # and the name's
FOOTER_BYTES = 8 * KB  # for each group, which the writer holds until the end
ROOM_BYTES = CODE_BYTES + WRITER_BYTES  # the footer's then comes out of the solve's cache


def check_installed(path: Path) -> None:
    if not (find_spec("arro3") and find_spec("arro3.io")):
        raise InputError(f"cannot write {path}: Parquet needs arro3-io, from the extra [parquet]")


def write_parquet(
    path: Path, named: NamedModel, solution: Solution, values: bool, duals: bool
) -> None:
    """Fields that the answer lacks are null; without values the table has no lines."""
    budget = named.store.cache.budget
    if "arro3.io" not in sys.modules:
        budget.grant(CODE_BYTES, "writing Parquet")
    group_lines = GROUP_BYTES // (LINE_BYTES + _longest_name(named))
    groups = (named.model.row_count + named.model.column_count) // group_lines
    with budget.lend(WRITER_BYTES + groups * FOOTER_BYTES, "writing Parquet"):
        _write(path, answer_batches(named, solution, values, duals), group_lines)


def _longest_name(named: NamedModel) -> int:
    longest = 0
    for starts in (named.row_names.start, named.column_names.start):
        for first, last in starts.spans():
            lengths = np.diff(starts.read(max(first - 1, 0), last))
            longest = max(longest, int(lengths.max(initial=0)))
    return longest


def _write(path: Path, batches: Iterator[Any], group_lines: int) -> None:
    from arro3.core import Array, DataType, Field, RecordBatch, RecordBatchReader, Schema
    from arro3.io import write_parquet

    text, number = DataType.string(), DataType.float64()
    kinds = (text, text, number, number, text)
    schema = Schema([Field(*field) for field in zip(HEADER, kinds, strict=True)])
    failure: BaseException | None = None

    def records() -> Iterator[Any]:
        """The library would turn an exception, such as a signal's, into one of its own."""
        nonlocal failure
        try:
            for kind, names, *fields in batches:
                columns = ([kind] * len(names), list(map(decode, names)), *fields)
                arrays = [Array(*column) for column in zip(columns, kinds, strict=True)]
                yield RecordBatch(arrays, schema=schema)
        except BaseException as error:
            failure = error

    with whole_file(path) as file:
        reader = RecordBatchReader.from_batches(schema, records())
        write_parquet(reader, file, compression="snappy", max_row_group_size=group_lines)
        if failure:
            raise failure
