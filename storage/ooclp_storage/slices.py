"""Runs of elements behind bare pointers, for threads that stream through the arrays of one cache.

A slice of a whole array is the array's own memory. That of a paged one is a copy: its whole pages
come straight from the file, and only its two ends go through the frames. Within `PageCache.sharing`
any number of threads may do this at once, as long as none writes an element that another uses.
"""

from typing import Final, Self

from ooclp_storage import raw
from ooclp_storage.arrays import PagedArray
from ooclp_storage.budget import Budget
from ooclp_storage.buffer import Buffer
from ooclp_storage.kernel import CHECKED, compiled, inline, kernel

MARGIN: Final = 8  # cells after the last, into which a loop over quads may run


class Room:
    """Grants slices their memory, and takes it all back when it is closed."""

    def __init__(self, budget: Budget, purpose: str) -> None:
        self.budget = budget
        self._purpose = purpose
        self._buffers: list[Buffer] = []

    def take(self, size: int) -> int:
        """The address of so many zero bytes."""
        self.budget.grant(size, self._purpose)
        self._buffers.append(Buffer())
        self._buffers[-1].resize(size)
        return self._buffers[-1].address

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._buffers:
            self.budget.release(self._buffers.pop().size)


@compiled
class Slice:
    """Some cells of eight bytes, which may stand for a run of any array's elements."""

    at: raw.p_double
    own: raw.p_double  # where `at` points, unless it is into a whole array
    cells: int
    _start: int
    _count: int
    _room: Room

    def __init__(self, cells: int, room: Room) -> None:
        self.cells = cells
        self._room = room
        self._point_at(room.take(8 * (cells + MARGIN)))

    @kernel
    def _point_at(self, address: int) -> None:
        self.at = self.own = raw.cast(raw.p_double, address)

    @inline
    def integers(self) -> raw.p_int:
        return raw.cast(raw.p_int, self.at)

    @kernel
    def claim(self, array: PagedArray, start: int, count: int) -> None:
        """Stand for these elements, all of which are about to be set."""
        if CHECKED and count > 0:
            array.check_index(start + count - 1)
            if count * array.width > 8 * self.cells:
                raise IndexError(f"{count} elements of {array.name} in {self.cells} cells")
        self._start, self._count = start, count
        self.at = self.own
        if array.whole:
            self.at = raw.cast(raw.p_double, array.whole + start * array.width)

    @kernel
    def load(self, array: PagedArray, start: int, count: int) -> None:
        """The system is told of the next two such runs, in the direction of travel."""
        ahead = start + count if start >= self._start else start - 2 * count
        self.claim(array, start, count)
        if not array.whole:
            array.foresee(ahead, 2 * count)
            array.move(start, count, raw.cast(raw.p_uchar, self.at), False)

    @kernel
    def store(self, array: PagedArray) -> None:
        """To the array from which it was loaded or claimed."""
        if not array.whole:
            array.move(self._start, self._count, raw.cast(raw.p_uchar, self.at), True)
