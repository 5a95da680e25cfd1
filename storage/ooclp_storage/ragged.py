"""Numbered pieces of different lengths, in one long array."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ooclp_storage.arrays import Longs, PagedArray
from ooclp_storage.store import Store


class Ragged:
    """Piece k is `data[start : start + length]`, where (start, length) = `extents[2k : 2k + 2]`."""

    def __init__(self, store: Store, name: str, kind: Callable[[Store, str], PagedArray]) -> None:
        self.data = kind(store, name)
        self.extents = Longs(store, f"{name}_extents")

    def __len__(self) -> int:
        return self.extents.size // 2

    def __getitem__(self, piece: int) -> NDArray[Any]:
        start, length = self.extents.read(2 * piece, 2 * piece + 2).tolist()
        return self.data.read(start, start + length)

    def __setitem__(self, piece: int, values: NDArray[Any]) -> None:
        """A piece is rewritten in place if it fits, and otherwise moves to the end."""
        if 2 * piece >= self.extents.size:
            self.extents.extend(np.zeros(2 * piece + 2 - self.extents.size))
        start, length = self.extents.read(2 * piece, 2 * piece + 2).tolist()
        if len(values) > length:
            start = self.data.size
            self.data.resize(start + len(values))
        self.data.write(start, values)
        self.extents.write(2 * piece, (start, len(values)))
