"""The work vector of a triangular solve, with a bitmap of the slots that may be nonzero.

A sweep walks the set bits in order, and elimination only ever sets bits ahead of it. So it visits
just the slots that the right-hand side reaches (the solve is hypersparse), in the order of the
records, with no search beforehand. A second bitmap marks the nonzero words of the first.
"""

from typing import Final

from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import bit, compiled, highest_bit, inline, kernel, lowest_bit
from ooclp_storage.store import Store

END: Final = -1


@compiled
class SlotVector:
    values: Doubles
    dense: bool  # every slot counts as marked, and the bitmaps are not used
    _words: Longs
    _summary: Longs

    def __init__(self, store: Store) -> None:
        self.values = Doubles(store)
        self._words = Longs(store)
        self._summary = Longs(store)

    @kernel
    def reset(self, size: int) -> None:
        """The bitmaps reach a word past the end, so that a walk may start there."""
        self.values.reset(size, 0.0)
        self._words.reset(size // 64 + 2, 0)
        self._summary.reset(size // 4096 + 2, 0)

    @kernel
    def add_slot(self) -> None:
        self.values.append(0.0)
        if self.values.size % 64 == 0:
            self._words.append(0)
        if self.values.size % 4096 == 0:
            self._summary.append(0)

    @inline
    def put(self, slot: int, value: float) -> None:
        self.values[slot] = value
        if not self.dense:
            self._words[slot >> 6] |= bit(slot & 63)
            self._summary[slot >> 12] |= bit((slot >> 6) & 63)

    @inline
    def subtract(self, multiple: float, index: Ints, value: Doubles, first: int, last: int) -> None:
        """Subtract a multiple of the entries first <= e < last."""
        if self.dense:
            for entry in range(first, last):
                self.values[index[entry]] -= multiple * value[entry]
        else:
            for entry in range(first, last):
                slot = index[entry]
                self.values[slot] -= multiple * value[entry]
                self._words[slot >> 6] |= bit(slot & 63)
                self._summary[slot >> 12] |= bit((slot >> 6) & 63)

    @inline
    def next_from(self, slot: int) -> int:
        """The first marked slot at or after this one, or END. It stays marked."""
        if self.dense:
            while slot < self.values.size:
                if self.values[slot] != 0.0:
                    return slot
                slot += 1
            return END
        word = self._words[slot >> 6] & -bit(slot & 63)
        if word != 0:
            return (slot & ~63) + lowest_bit(word)
        place = (slot >> 6) + 1
        group = place >> 6
        word = self._summary[group] & -bit(place & 63)
        while word == 0:
            group += 1
            if group == self._summary.size:
                return END
            word = self._summary[group]
        place = 64 * group + lowest_bit(word)
        return 64 * place + lowest_bit(self._words[place])

    @inline
    def pop_before(self, slot: int) -> int:
        """Unmark and return the last marked slot, or END. None is at or after the given one."""
        if self.dense:
            slot -= 1
            while slot >= 0 and self.values[slot] == 0.0:
                slot -= 1
            return slot
        place = slot >> 6
        if self._words[place] == 0:
            group = place >> 6
            while self._summary[group] == 0:
                group -= 1
                if group < 0:
                    return END
            place = 64 * group + highest_bit(self._summary[group])
        word = self._words[place]
        top = highest_bit(word)
        self._words[place] = word ^ bit(top)
        if word == bit(top):
            self._summary[place >> 6] ^= bit(place & 63)
        return 64 * place + top
