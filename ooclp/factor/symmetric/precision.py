"""The factor's values on their way to and from the records, in double or in single precision.

Sweeps over a paged factor are most of the barrier method's traffic, and single precision halves it.
The factor is still computed in double, and only rounded as it is stored. A solve then leaves a
residual of some 1e-7 of its terms, which is harmless at first, and which another solve can mend.
"""

from typing import Final

from ooclp_storage import raw
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.simd import store_quad, zero_quad
from ooclp_storage.slices import Room, Slice
from ooclp_storage.store import Store

VECTORIZED: Final = True


@compiled
class FactorValues:
    """Two places for the values, of which the last factorization has filled one."""

    is_single: bool
    doubles: Doubles
    singles: Ints  # the bits of each

    def __init__(self, doubles: Doubles, store: Store) -> None:
        self.doubles = doubles
        self.singles = Ints(store)

    def begin(self, is_single: bool) -> None:
        """For a new factor. The old one's pages are dropped, so that none of them is read."""
        self.is_single = is_single
        if is_single:
            self.singles.page_out()
            self.singles.resize(self.doubles.size)
        for array in (self.doubles, self.singles):
            if array.is_paged:
                array.wipe()


@compiled
class FactorColumns:
    """One thread's run of the factor's values, which in memory are always doubles."""

    doubles: Slice
    _singles: Slice
    _values: FactorValues

    def __init__(self, values: FactorValues, cells: int, room: Room) -> None:
        self.doubles = Slice(cells, room)
        self._singles = Slice(cells // 2 + 1, room)
        self._values = values

    @kernel
    def load(self, first: int, count: int) -> raw.p_double:
        """A quad that runs past their end meets nothing but finite numbers."""
        store_quad(self.doubles.own + count, zero_quad())
        if not self._values.is_single:
            self.doubles.load(self._values.doubles, first, count)
            return self.doubles.at
        self._singles.load(self._values.singles, first, count)
        doubles, singles = self.doubles.own, raw.cast(raw.p_float, self._singles.at)
        for k in range(count):
            doubles[k] = singles[k]
        return doubles

    @kernel
    def store(self, first: int, count: int, also_exactly: bool) -> None:
        """What is at the start of `doubles.own`."""
        doubles, singles = self.doubles.own, raw.cast(raw.p_float, self._singles.own)
        if self._values.is_single:
            for k in range(count):
                singles[k] = doubles[k]
            self._values.singles.move(first, count, raw.cast(raw.p_uchar, singles), True)
        if also_exactly or not self._values.is_single:
            self._values.doubles.move(first, count, raw.cast(raw.p_uchar, doubles), True)

    @kernel
    def read_exactly(self, first: int, count: int, target: raw.p_double) -> None:
        """Some that were stored so."""
        self._values.doubles.move(first, count, raw.cast(raw.p_uchar, target), False)
