"""The work vector of a triangular solve, by pivot position, with a bitmap of possible nonzeros.

A sweep walks the set bits in order, and elimination only ever sets bits ahead of it. So it visits
just the pivots that the right-hand side reaches (the solve is hypersparse), in the order of the
records, with no search beforehand. A second bitmap marks the nonzero words of the first.
"""

from typing import Final

from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import bit, compiled, highest_bit, inline, kernel, lowest_bit
from ooclp_storage.store import Store

END: Final = -1


@compiled
class WorkVector:
    """A vector by pivot position, whose nonzeros can be walked in either direction."""

    values: Doubles
    dense: bool  # every pivot counts as marked, and the bitmaps are not used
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
    def add_pivot(self) -> None:
        self.values.append(0.0)
        if self.values.size % 64 == 0:
            self._words.append(0)
        if self.values.size % 4096 == 0:
            self._summary.append(0)

    @inline
    def put(self, pivot: int, value: float) -> None:
        self.values[pivot] = value
        if not self.dense:
            self._words[pivot >> 6] |= bit(pivot & 63)
            self._summary[pivot >> 12] |= bit((pivot >> 6) & 63)

    @inline
    def subtract(self, multiple: float, index: Ints, value: Doubles, first: int, last: int) -> None:
        """Subtract a multiple of the entries first <= e < last."""
        if self.dense:
            for entry in range(first, last - 3, 4):  # unrolled, which the compiler does not do
                self.values[index[entry]] -= multiple * value[entry]
                self.values[index[entry + 1]] -= multiple * value[entry + 1]
                self.values[index[entry + 2]] -= multiple * value[entry + 2]
                self.values[index[entry + 3]] -= multiple * value[entry + 3]
            for entry in range(last - ((last - first) & 3), last):
                self.values[index[entry]] -= multiple * value[entry]
        else:
            for entry in range(first, last):
                pivot = index[entry]
                self.values[pivot] -= multiple * value[entry]
                self._words[pivot >> 6] |= bit(pivot & 63)
                self._summary[pivot >> 12] |= bit((pivot >> 6) & 63)

    @inline
    def next_from(self, pivot: int) -> int:
        """The first marked pivot at or after this one, or END. It stays marked."""
        if self.dense:
            while pivot < self.values.size:
                if self.values[pivot] != 0.0:
                    return pivot
                pivot += 1
            return END
        word = self._words[pivot >> 6] & -bit(pivot & 63)
        if word != 0:
            return (pivot & ~63) + lowest_bit(word)
        word_index = (pivot >> 6) + 1
        group = word_index >> 6
        word = self._summary[group] & -bit(word_index & 63)
        while word == 0:
            group += 1
            if group == self._summary.size:
                return END
            word = self._summary[group]
        word_index = 64 * group + lowest_bit(word)
        return 64 * word_index + lowest_bit(self._words[word_index])

    @inline
    def pop_before(self, pivot: int) -> int:
        """Unmark and return the last marked pivot, or END. None is at or after the given one."""
        if self.dense:
            pivot -= 1
            while pivot >= 0 and self.values[pivot] == 0.0:
                pivot -= 1
            return pivot
        word_index = pivot >> 6
        if self._words[word_index] == 0:
            group = word_index >> 6
            while self._summary[group] == 0:
                group -= 1
                if group < 0:
                    return END
            word_index = 64 * group + highest_bit(self._summary[group])
        word = self._words[word_index]
        top = highest_bit(word)
        self._words[word_index] = word ^ bit(top)
        if word == bit(top):
            self._summary[word_index >> 6] ^= bit(word_index & 63)
        return 64 * word_index + top
