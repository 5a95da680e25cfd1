"""The names of rows or columns, as the bytes that the file had."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Final

import numpy as np

from ooclp_storage import raw
from ooclp_storage.arrays import Bytes, Longs, spans
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store, dataset_name

LONGEST_NAME: Final = 4096  # bytes
BATCH: Final = 256


def decode(name: bytes) -> str:
    """A name as text: UTF-8 where it is that, and otherwise Latin-1."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin-1")


@compiled
class Names:
    """Name k is `text[start[k] : start[k + 1]]`."""

    text: Bytes
    start: Longs

    def __init__(self, store: Store, name: str = "") -> None:
        self.text = Bytes(store, dataset_name(name, "names"))
        self.start = Longs(store, dataset_name(name, "name_start"))
        if self.start.size == 0:
            self.start.reset(1, 0)

    def __len__(self) -> int:
        return self.start.size - 1

    def __getitem__(self, number: int) -> str:
        return decode(self.encoded(number))

    def close(self) -> None:
        self.text.close()
        self.start.close()

    def encoded(self, number: int) -> bytes:
        return self.text.read(self.start[number], self.start[number + 1]).tobytes()

    def batches(self, count: int | None = None) -> Iterator[list[bytes]]:
        """The first `count` names, or all, a few at a time."""
        count = len(self) if count is None else count
        for first in range(0, count, BATCH):
            starts = self.start.read(first, min(first + BATCH, count) + 1)
            text = self.text.read(starts[0], starts[-1]).tobytes()
            yield [text[start:stop] for start, stop in pairwise((starts - starts[0]).tolist())]

    def extend_numbered(self, prefix: str, count: int) -> None:
        for start, stop in spans(count):
            self.extend([f"{prefix}{k}".encode() for k in range(start, stop)])

    def extend(self, names: list[bytes]) -> None:
        self.start.extend(self.text.size + np.cumsum([len(name) for name in names]))
        self.text.extend(np.frombuffer(b"".join(names), np.uint8))

    @kernel
    def append(self, name: raw.p_uchar, length: int) -> None:
        end = self.text.size
        self.text.resize(end + length)
        self.text.copy_in(end, length, name)
        self.start.append(end + length)

    @kernel
    def append_from(self, source: Names, number: int) -> None:
        for k in range(source.start[number], source.start[number + 1]):
            self.text.append(source.text[k])
        self.start.append(self.text.size)

    @kernel
    def copy_out(self, number: int, target: raw.p_uchar) -> int:
        """Returns the length."""
        first = self.start[number]
        length = self.start[number + 1] - first
        self.text.copy_out(first, length, target)
        return length

    @kernel
    def matches(self, number: int, name: raw.p_uchar, length: int) -> bool:
        first = self.start[number]
        return self.start[number + 1] - first == length and self.text.holds(first, length, name)

    @kernel
    def are_equal(self, one: int, other: int) -> bool:
        first, second = self.start[one], self.start[other]
        length = self.start[one + 1] - first
        if self.start[other + 1] - second != length:
            return False
        for k in range(length):
            if self.text[first + k] != self.text[second + k]:
                return False
        return True
