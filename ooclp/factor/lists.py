"""Sparse lines that can grow and shrink, and lines grouped by their length."""

from typing import Final

from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NONE: Final = -1


@compiled
class Lists:
    """Sparse lines that can grow: line k has the entries start[k] <= e < start[k] + count[k].

    A line that outgrows its room moves to the end with twice as much, so the holes left behind
    never add up to more than the room in use.
    """

    start: Longs
    count: Ints
    index: Ints
    value: Doubles
    _room: Ints

    def __init__(self, store: Store, name: str = "") -> None:
        self.start = Longs(store, f"{name}_start" if name else "")
        self.count = Ints(store, f"{name}_count" if name else "")
        self.index = Ints(store, f"{name}_index" if name else "")
        self.value = Doubles(store, f"{name}_value" if name else "")
        self._room = Ints(store, f"{name}_room" if name else "")

    @kernel
    def reset(self, lines: int) -> None:
        self.start.resize(lines)
        self.count.reset(lines, 0)
        self._room.reset(lines, 0)
        self.index.resize(0)
        self.value.resize(0)

    @kernel
    def add_line(self) -> None:
        self.start.append(0)
        self.count.append(0)
        self._room.append(0)

    @inline
    def end(self, line: int) -> int:
        return self.start[line] + self.count[line]

    @inline
    def push(self, line: int, index: int, value: float) -> None:
        count = self.count[line]
        if count == self._room[line]:
            self.relocate(line, 2 * count + 2)
        entry = self.start[line] + count
        self.index[entry] = index
        self.value[entry] = value
        self.count[line] = count + 1

    @inline
    def find(self, line: int, index: int) -> int:
        """The entry with this index, which must be there."""
        entry = self.start[line]
        while self.index[entry] != index:
            entry += 1
        return entry

    @inline
    def remove(self, line: int, entry: int) -> None:
        """The line's last entry takes the place of this one."""
        last = self.end(line) - 1
        self.index[entry] = self.index[last]
        self.value[entry] = self.value[last]
        self.count[line] -= 1

    @kernel
    def relocate(self, line: int, room: int) -> None:
        old, new = self.start[line], self.index.size
        self.index.resize(new + room)
        self.value.resize(new + room)
        for k in range(self.count[line]):
            self.index[new + k] = self.index[old + k]
            self.value[new + k] = self.value[old + k]
        self.start[line] = new
        self._room[line] = room


@compiled
class Buckets:
    """Lines in doubly linked lists, one list for each length."""

    first: Ints  # by length
    next: Ints  # by line
    _previous: Ints  # by line; NONE at the head of a list
    _length: Ints  # by line; NONE if it is in no list

    def __init__(self, store: Store) -> None:
        self.first = Ints(store)
        self.next = Ints(store)
        self._previous = Ints(store)
        self._length = Ints(store)

    @kernel
    def reset(self, lines: int, longest: int) -> None:
        self.first.reset(longest + 1, NONE)
        self.next.resize(lines)
        self._previous.resize(lines)
        self._length.reset(lines, NONE)

    @kernel
    def file(self, line: int, length: int) -> None:
        self.remove(line)
        head = self.first[length]
        self.next[line] = head
        self._previous[line] = NONE
        if head != NONE:
            self._previous[head] = line
        self.first[length] = line
        self._length[line] = length

    @kernel
    def remove(self, line: int) -> None:
        if self._length[line] == NONE:
            return
        before, after = self._previous[line], self.next[line]
        if before == NONE:
            self.first[self._length[line]] = after
        else:
            self.next[before] = after
        if after != NONE:
            self._previous[after] = before
        self._length[line] = NONE
