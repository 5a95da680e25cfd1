"""The lines of the files that go with a model, its basis and its time file, read in Python."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ooclp.formats.faults import FileFault, ModelFault, TextFault, located
from ooclp.formats.text import open_chunks, whole_lines
from ooclp_storage.budget import Budget


class LineReader:
    """The lines that are not blank; a very long one comes in parts. Faults name their line."""

    def __init__(self, path: Path, budget: Budget) -> None:
        self._path = path
        self._budget = budget
        self._line_number = 0

    @contextmanager
    def lines(self) -> Iterator[Iterator[bytes]]:
        try:
            with open_chunks(self._path, self._budget) as chunks:
                yield self._lines(chunks)
        except (TextFault, ModelFault, FileFault) as fault:
            raise located(fault, self._path, self._line_number) from None

    def _lines(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        starts_line = True
        for run in whole_lines(chunks, break_at_spaces=True):
            for line in io.BytesIO(run):
                if starts_line:
                    self._line_number += 1
                starts_line = line.endswith(b"\n")
                if line.strip():
                    yield line.rstrip()


def up_to_endata(lines: Iterator[bytes]) -> Iterator[bytes]:
    """The lines of an MPS-like file, without comments."""
    for line in lines:
        if line.strip().upper() == b"ENDATA":
            return
        if not line.startswith(b"*"):
            yield line
    raise TextFault("the file ends without ENDATA")
