"""An interior optimum made complementary: each variable goes to a bound, or loses its reduced cost.

The reduced costs are kept in the simplex method's `State`, and so is the bound that each variable
is nearer to, as its status. A nonbasic variable that is not at that bound is *superbasic*.
"""

from math import log2
from typing import Final

from ooclp.model.solution import BasisStatus, Solution
from ooclp.simplex.state import State
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

# Of how far inside its bounds a variable is: log₂ (slack / dual), from the middle
GRADES: Final = 256


@compiled
class ComplementaryPoint:
    """The value and the grade of each variable."""

    state: State
    value: Doubles
    grade: Bytes

    def __init__(self, state: State, scratch: Store) -> None:
        self.state = state
        self.value = Doubles(scratch)
        self.grade = Bytes(scratch)

    @kernel
    def begin(self) -> None:
        """For the state's model as it now is."""
        variables = self.state.model.cost.size + self.state.model.rows.lower.size
        self.state.status.reset(variables, BasisStatus.LOWER)
        self.state.begin()
        self.value.reset(variables, 0.0)
        self.grade.resize(variables)

    @kernel
    def load(self, interior: Solution) -> None:
        self.begin()
        n = self.state.n
        self.value.copy_from(0, interior.columns.value, 0, n)
        self.state.dual.copy_from(n, interior.rows.dual, 0, self.state.m)
        for j in range(n):
            self.state.dual[j] = self.state.cost[j] - self.state.matrix.dot(j, interior.rows.dual)
            for entry in range(self.state.matrix.start[j], self.state.matrix.start[j + 1]):
                term = self.state.matrix.value[entry] * self.value[j]
                self.value[n + self.state.matrix.index[entry]] += term
        for variable in range(self.value.size):
            self.grade[variable] = self._make_complementary(variable)

    @inline
    def is_superbasic(self, variable: int) -> bool:
        nonbasic = self.state.status[variable] != BasisStatus.BASIC
        return nonbasic and self.value[variable] != self.state.nonbasic_value(variable)

    @inline
    def is_nearer_upper(self, variable: int) -> bool:
        value = self.value[variable]
        return self.state.upper[variable] - value < value - self.state.lower[variable]

    @kernel
    def _make_complementary(self, variable: int) -> int:
        """Returns its grade."""
        value, dual = self.value[variable], self.state.dual[variable]
        above = value - self.state.lower[variable]
        under = self.state.upper[variable] - value
        self.state.make_nonbasic(variable, under < above)
        slack = max(min(above, under), 1e-30)
        pressure = max(dual if above <= under else -dual, 1e-30)
        if self.state.status[variable] == BasisStatus.FIXED:
            self.value[variable] = self.state.lower[variable]
            return 0
        if slack < pressure:
            self.value[variable] = self.state.nonbasic_value(variable)
        else:
            self.state.dual[variable] = 0.0
        return int(max(1.0, min(GRADES / 2 + log2(slack / pressure), GRADES - 1.0)))
