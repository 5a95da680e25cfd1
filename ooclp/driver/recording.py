"""What a solve notes in its kept files for the sake of `inspect`."""

from collections.abc import Iterable

import numpy as np

from ooclp.model.matrix import Matrix
from ooclp.model.structure.periods import Periods
from ooclp_storage import system
from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.store import Store

MOST_SAMPLES = 1024
CORNER_PERIODS = 8
CORNER_ENTRIES = 20_000


class MemoryTrace:
    """Resident bytes and the phase, over time. When it is full, neighbours merge."""

    def __init__(self) -> None:
        self._samples: list[tuple[float, int, str]] = []
        self._spacing = 0.02

    def sample(self, seconds: float, progress_label: str = "") -> None:
        """The label names the phase, and may go on after a comma."""
        if self._samples and seconds < self._samples[-1][0] + self._spacing:
            return
        self._samples.append((seconds, system.resident_bytes(), progress_label.partition(",")[0]))
        if len(self._samples) == MOST_SAMPLES:
            pairs = zip(self._samples[::2], self._samples[1::2], strict=True)
            self._samples = [(late[0], max(early[1], late[1]), late[2]) for early, late in pairs]
            self._spacing *= 2

    def record(self, store: Store) -> None:
        Doubles(store, "memory_seconds").replace([seconds for seconds, _, _ in self._samples])
        Doubles(store, "memory_bytes").replace([size for _, size, _ in self._samples])
        phases = [phase for _, _, phase in self._samples]
        names = list(dict.fromkeys(phases))
        Bytes(store, "memory_phase").replace([names.index(phase) for phase in phases])
        _record_lines(names, Bytes(store, "memory_phase_names"))


def record_traffic(store: Store, started: float) -> None:
    """End the trace of the store's cache, and note it there, in seconds since `started`."""
    sample = store.cache.pool.trace.finish()
    Doubles(store, "traffic_seconds").replace(sample.seconds - started)
    Ints(store, "traffic_dataset").replace(sample.dataset)
    Longs(store, "traffic_record").replace(sample.record)
    Bytes(store, "traffic_transfer").replace(sample.transfer)
    _record_lines(sample.datasets, Bytes(store, "traffic_dataset_names"))


def _record_lines(lines: Iterable[str], text: Bytes) -> None:
    text.replace(np.frombuffer("".join(f"{line}\n" for line in lines).encode(), np.uint8))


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
