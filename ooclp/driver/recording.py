"""What a solve notes in its kept files for the sake of `inspect`."""

import numpy as np

from ooclp.model.matrix import Matrix
from ooclp.model.structure.periods import Periods
from ooclp_storage import system
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.store import Store

MOST_SAMPLES = 1024
CORNER_PERIODS = 8
CORNER_ENTRIES = 20_000


class MemoryTrace:
    """Resident bytes over time. When it is full, neighbours merge into their greater."""

    def __init__(self) -> None:
        self._samples: list[tuple[float, int]] = []
        self._spacing = 0.02

    def sample(self, seconds: float) -> None:
        if self._samples and seconds < self._samples[-1][0] + self._spacing:
            return
        self._samples.append((seconds, system.resident_bytes()))
        if len(self._samples) == MOST_SAMPLES:
            pairs = zip(self._samples[::2], self._samples[1::2], strict=True)
            self._samples = [(late[0], max(early[1], late[1])) for early, late in pairs]
            self._spacing *= 2

    def record(self, store: Store) -> None:
        Doubles(store, "memory_seconds").replace([seconds for seconds, _ in self._samples])
        Doubles(store, "memory_bytes").replace([size for _, size in self._samples])


def record_corner(matrix: Matrix, periods: Periods | None, store: Store) -> None:
    """The first columns of the matrix as it was solved, and the periods among them."""
    count = min(len(periods), CORNER_PERIODS) + 1 if periods else 0
    row_start, column_start = Ints(store, "corner_row_start"), Ints(store, "corner_column_start")
    columns = min(matrix.start.size - 1, CORNER_ENTRIES)
    if periods:
        row_start.replace(periods.row_start.read(0, count))
        column_start.replace(periods.column_start.read(0, count))
        columns = min(columns, column_start[count - 1])
    start = matrix.start.read(0, columns + 1)
    start = start[: np.searchsorted(start, CORNER_ENTRIES, "right")]
    corner = Matrix(store, "corner")
    corner.start.replace(start)
    corner.index.replace(matrix.index.read(0, start[-1]))
    corner.value.replace(matrix.value.read(0, start[-1]))
