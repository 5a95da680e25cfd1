"""An even sample of the pages that a cache reads and writes, in bounded memory.

At first every page is noted. Whenever the sample is full, half of it is dropped, and from then on
half as many pages are noted. Both halves are chosen by the multiples of the golden ratio, which
fall into step with no loop: every second page might well be all the reads, and no write.
"""

import threading
from enum import IntEnum
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ooclp_storage import raw
from ooclp_storage.buffer import MUTEX_BYTES, Buffer
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.libc import lock, nanoseconds, unlock

MOST_EVENTS: Final = 32768
TURN: Final = 1 << 40  # a phase is a fraction of this
GOLDEN_STEP: Final = 679_535_556_991  # the turn times (√5 − 1) / 2

NANOSECONDS: Final = 0  # the words of an event
RECORD: Final = 1
SOURCE: Final = 2  # the dataset's number, and below it the `Transfer`
EVENT_WORDS: Final = 3
TRANSFER_BITS: Final = 3
TRACE_BYTES: Final = MUTEX_BYTES + 8 * EVENT_WORDS * MOST_EVENTS


class Transfer(IntEnum):
    """The ways in which a page moves. The writes are odd. Kept files have these numbers."""

    FAULT = 0
    WRITE_BACK = 1
    READ_AHEAD = 2
    WRITE_BEHIND = 3
    SLICE_READ = 4
    SLICE_WRITE = 5


class Sample(NamedTuple):
    """The pages that were noted, in the order of time."""

    seconds: NDArray[np.float64]  # on the clock of `time.monotonic`
    dataset: NDArray[Any]  # an index into `datasets`
    record: NDArray[Any]
    transfer: NDArray[Any]
    datasets: list[str]  # each as FILE/NAME


@compiled
class Trace:
    """Notes nothing until it is started. Caches on several threads may share one."""

    is_on: bool
    _count: int
    _halvings: int  # one page in 2 ** this is noted
    _phase: int
    _events: raw.p_longlong
    _mutex: raw.p_uchar
    _buffer: Buffer
    _numbers: dict[str, int]
    _naming: Any  # the lock of `_numbers`

    def __init__(self) -> None:
        self._buffer = Buffer()
        self._numbers = {}
        self._naming = threading.Lock()

    def start(self) -> None:
        """Before any array is paged. The caller grants `TRACE_BYTES`."""
        self._buffer.resize(TRACE_BYTES)
        self._point_at(self._buffer.address)
        self.is_on = True

    def number_of(self, file: str, dataset: str) -> int:
        """Scratch files follow one another under one name, so the numbers stay few."""
        if not self.is_on:
            return 0
        with self._naming:
            return self._numbers.setdefault(f"{file}/{dataset}", len(self._numbers))

    def finish(self) -> Sample:
        """Stop noting. No other thread may be using the trace."""
        self.is_on = False
        words = np.frombuffer(self._buffer.memory()[MUTEX_BYTES:], np.int64)
        events = words[: EVENT_WORDS * self._count].reshape(-1, EVENT_WORDS)
        dataset, transfer = np.divmod(events[:, SOURCE], 1 << TRANSFER_BITS)
        seconds = events[:, NANOSECONDS] / 1e9
        return Sample(seconds, dataset, events[:, RECORD].copy(), transfer, list(self._numbers))

    @kernel
    def _point_at(self, address: int) -> None:
        self._mutex = raw.cast(raw.p_uchar, address)
        self._events = raw.cast(raw.p_longlong, address + MUTEX_BYTES)

    @kernel
    def note(self, dataset: int, first: int, pages: int, transfer: int) -> None:
        lock(self._mutex)
        for page in range(first, first + pages):
            self._phase = _next_phase(self._phase)
            if self._phase < TURN >> self._halvings:
                event = self._events + EVENT_WORDS * self._count
                event[NANOSECONDS], event[RECORD] = nanoseconds(), page
                event[SOURCE] = (dataset << TRANSFER_BITS) + transfer
                self._count += 1
                if self._count == MOST_EVENTS:
                    self._drop_half()
        unlock(self._mutex)

    @kernel
    def _drop_half(self) -> None:
        kept = phase = 0
        for k in range(self._count):
            phase = _next_phase(phase)
            if 2 * phase < TURN:
                for word in range(EVENT_WORDS):
                    self._events[EVENT_WORDS * kept + word] = self._events[EVENT_WORDS * k + word]
                kept += 1
        self._count = kept
        self._halvings += 1


@inline
def _next_phase(phase: int) -> int:
    return (phase + GOLDEN_STEP) & (TURN - 1)
