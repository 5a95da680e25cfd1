"""The distinct values of a part of a matrix."""

from math import log2
from typing import Final

from ooclp.factor.lists import NONE
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.buffer import Buffer
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.pages import GOLDEN_RATIO
from ooclp_storage.store import Store

LOAD: Final = 0.5  # the most of the slots that are taken


@compiled
class ValueTable:
    """Appends each value to an array once, with a hash table to find it again."""

    count: int  # since `begin`
    _values: Doubles
    _slots: Ints
    _bits: int
    _word: Buffer
    _address: int  # of that, through which a value is seen as an integer

    def __init__(self, values: Doubles, scratch: Store) -> None:
        self._values = values
        self._slots = Ints(scratch)
        self._word = Buffer()
        self._word.resize(8)
        self._address = self._word.address

    @kernel
    def begin(self, most: int) -> None:
        """Forget the earlier values. So many may follow."""
        self.count = 0
        self._bits = int(log2(most / LOAD)) + 1
        self._slots.reset(1 << self._bits, NONE)

    @kernel
    def index_of(self, value: float) -> int:
        first = self._values.size - self.count
        slot = self._hash(value)
        while self._slots[slot] != NONE:
            if self._values[first + self._slots[slot]] == value:
                return self._slots[slot]
            slot = (slot + 1) & (self._slots.size - 1)
        self._slots[slot] = self.count
        self._values.append(value)
        self.count += 1
        return self.count - 1

    @kernel
    def _hash(self, value: float) -> int:
        raw.cast(raw.p_double, self._address)[0] = value
        word = raw.cast(raw.p_ulonglong, self._address)[0]
        return raw.cast(raw.ulonglong, (word ^ (word >> 32)) * GOLDEN_RATIO) >> (64 - self._bits)
