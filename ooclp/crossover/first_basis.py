"""A guess at the optimal basis, from the grades of a complementary point."""

from ooclp.crossover.point import GRADES, ComplementaryPoint
from ooclp.model.solution import BasisStatus
from ooclp.simplex.ranking import NOBODY
from ooclp.simplex.state import State
from ooclp_storage.arrays import Bytes, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class FirstBasis:
    """The best of the variables with no reduced cost, and logicals for the rows that they leave."""

    _state: State
    _grade: Bytes
    _counts: Longs  # by grade
    _covered: Bytes  # by row: whether a chosen variable is meant to pivot in it

    def __init__(self, point: ComplementaryPoint, scratch: Store) -> None:
        self._state = point.state
        self._grade = point.grade
        self._counts = Longs(scratch)
        self._covered = Bytes(scratch)

    @kernel
    def choose(self) -> None:
        """While no variable is basic. The factorization will replace those that are dependent."""
        self._counts.reset(GRADES, 0)
        for variable in range(self._grade.size):
            self._counts[self._grade[variable]] += 1
        lowest = GRADES - 1
        room = self._state.m
        while lowest > GRADES // 2 and self._counts[lowest] < room:
            room -= self._counts[lowest]
            lowest -= 1
        self._state.basic.resize(0)
        self._covered.reset(self._state.m, False)
        for variable in range(self._grade.size - 1, -1, -1):
            if self._grade[variable] > lowest or (self._grade[variable] == lowest and room > 0):
                if self._grade[variable] == lowest:
                    room -= 1
                self._make_basic(variable)
        for row in range(self._state.m):
            if self._state.basic.size < self._state.m and not self._covered[row]:
                self._make_basic(self._state.n + row)

    @kernel
    def _make_basic(self, variable: int) -> None:
        self._state.status[variable] = BasisStatus.BASIC
        self._state.basic.append(variable)
        best, largest = NOBODY, 0.0
        for k in range(self._state.basis.length(variable)):
            row = self._state.basis.row(variable, k)
            size = abs(self._state.basis.value(variable, k))
            if size > largest and not self._covered[row]:
                best, largest = row, size
        if best != NOBODY:
            self._covered[best] = True
