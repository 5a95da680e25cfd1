"""The four types of array.

Kernels subscript them like C arrays, whole or paged. All that does not depend on the type of an
element is in `paged`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ooclp_storage import raw
from ooclp_storage.kernel import compiled, inline, kernel, likely
from ooclp_storage.paged import PagedArray, element
from ooclp_storage.spans import SLICE_LENGTH, spans

__all__ = ["SLICE_LENGTH", "Bytes", "Doubles", "Ints", "Longs", "PagedArray", "spans"]


@kernel
def _checked(array: PagedArray, index: int, writing: bool) -> raw.p_uchar:
    """For a subscript in Python."""
    array.check_index(index)
    return element(array, index, array.width, writing)


@inline
def _lengthen(array: PagedArray) -> int:
    """Add an element, and return its index."""
    if likely(array.size < array.capacity):
        array.size += 1
    else:
        array.resize(array.size + 1)
    return array.size - 1


@compiled
class Doubles(PagedArray):
    """64-bit floating-point numbers."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.float64)

    def __getitem__(self, index: int) -> float:
        return self._get(index)

    def __setitem__(self, index: int, value: float) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> float:
        return raw.cast(raw.p_double, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: float) -> None:
        raw.cast(raw.p_double, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: float) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: float) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value


@compiled
class Longs(PagedArray):
    """64-bit integers: offsets, which may pass 2³¹."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.int64)

    def __getitem__(self, index: int) -> int:
        return self._get(index)

    def __setitem__(self, index: int, value: int) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> int:
        return raw.cast(raw.p_longlong, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: int) -> None:
        raw.cast(raw.p_longlong, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: int) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: int) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value


@compiled
class Ints(PagedArray):
    """32-bit integers: rows, variables and counts."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.int32)

    def __getitem__(self, index: int) -> int:
        return self._get(index)

    def __setitem__(self, index: int, value: int) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> int:
        return raw.cast(raw.p_int, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: int) -> None:
        raw.cast(raw.p_int, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: int) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: int) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value

    @kernel
    def look_up(self, table: Ints) -> None:
        """Replace each element i by table[i]."""
        for index in range(self.size):
            self[index] = table[self[index]]


@compiled
class Bytes(PagedArray):
    """Unsigned bytes: text and statuses."""

    def __init__(self, store: Any, name: str = "") -> None:
        PagedArray.__init__(self, store, name, np.uint8)

    def __getitem__(self, index: int) -> int:
        return self._get(index)

    def __setitem__(self, index: int, value: int) -> None:
        self._set(index, value)

    @kernel
    def _get(self, index: int) -> int:
        return raw.cast(raw.p_uchar, _checked(self, index, False))[0]

    @kernel
    def _set(self, index: int, value: int) -> None:
        raw.cast(raw.p_uchar, _checked(self, index, True))[0] = value

    @inline
    def append(self, value: int) -> None:
        self[_lengthen(self)] = value

    @kernel
    def reset(self, size: int, value: int) -> None:
        self.resize(size)
        for index in range(size):
            self[index] = value
