"""A long sum that loses no more than its last digit, by Neumaier's compensation."""

from ooclp_storage.kernel import compiled, inline


@compiled
class CompensatedSum:
    """A running sum, with what rounding has taken from it."""

    size: float  # the sum of the terms' sizes
    _sum: float
    _lost: float

    @inline
    def reset(self, first: float) -> None:
        self._sum, self._lost, self.size = first, 0.0, abs(first)

    @inline
    def add(self, term: float) -> None:
        after = self._sum + term
        if abs(self._sum) >= abs(term):
            self._lost += (self._sum - after) + term
        else:
            self._lost += (term - after) + self._sum
        self._sum = after
        self.size += abs(term)

    @inline
    def value(self) -> float:
        return self._sum + self._lost
