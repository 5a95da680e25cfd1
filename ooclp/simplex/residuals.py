"""What rounding has left in the values and duals of a basis, and what is really wrong with them.

    x_B += B⁻¹ r      for the residual r of  A x − s = 0
    noise = |B⁻¹ t|   for the sizes t of the terms of each row, with random signs

One such correction leaves errors of about ε · noise (Skeel: "Iterative refinement implies numerical
stability for Gaussian elimination"). Two sets of signs estimate the noise (Kenney and Laub:
"Small-sample statistical condition estimates for general matrix functions"). A bound that is
missed by far more than that is violated, however small the numbers. Likewise for y, with Bᵀ.
"""

from typing import Final

from ooclp.control.tolerances import NOISE
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.model.jitter import jitter
from ooclp.model.solution import BasisStatus
from ooclp.simplex.state import State
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

LIFT: Final = 1.2676506002282294e30  # 2¹⁰⁰, so that a solve drops nothing as negligible
NOTHING: Final = 1e-24  # stocks that fade along a horizon get smaller without end


@compiled
class Residuals:
    """Corrects the values and duals of a basis, and tells violations from rounding noise."""

    _state: State
    _work: SparseVector
    _terms: Doubles
    _value_noise: Doubles  # by position
    _price_noise: Doubles  # by row: two samples, with their signs
    _other_price_noise: Doubles
    _y: Doubles

    def __init__(self, state: State, scratch: Store) -> None:
        self._state = state
        self._work = SparseVector(scratch)
        self._terms = Doubles(scratch)
        self._value_noise = Doubles(scratch)
        self._y = Doubles(scratch)
        self._price_noise = Doubles(scratch)
        self._other_price_noise = Doubles(scratch)

    @kernel
    def correct(self) -> None:
        """Improve the state's values and duals, and estimate their noise."""
        self._state.refresh()
        self._correct_values()
        self._correct_duals()

    @kernel
    def primal_violation(self, position: int) -> float:
        """The excess of a basic variable, if it is more than noise; else zero."""
        excess = self._state.primal_excess(position)
        return excess if excess > NOISE * self._value_noise[position] + NOTHING else 0.0

    @kernel
    def dual_violation(self, variable: int) -> float:
        excess = self._state.dual_excess(variable)
        if excess <= NOTHING:
            return 0.0
        noise = self._price_size(variable, self._y)
        noise += abs(self._state.basis.dot(variable, self._price_noise))
        noise += abs(self._state.basis.dot(variable, self._other_price_noise))
        return excess if excess > NOISE * noise else 0.0

    @kernel
    def _correct_values(self) -> None:
        self._add_up_rows()
        self._solve(False)
        for position in range(self._state.m):
            self._state.basic_value[position] -= self._work.values[position] / LIFT
        self._add_up_rows()
        self._value_noise.reset(self._state.m, 0.0)
        for sample in range(2):
            self._sample(sample, False)
            for position in range(self._state.m):
                self._value_noise[position] += abs(self._work.values[position]) / LIFT
        for position in range(self._state.m):
            value = self._state.basic_value[position]
            self._state.basic_value[position] = _cleaned(value, self._value_noise[position])

    @kernel
    def _add_up_rows(self) -> None:
        """A x − s into the work vector, and the sizes of its terms."""
        self._work.reset(self._state.m)
        self._terms.reset(self._state.m, 0.0)
        for variable in range(self._state.n + self._state.m):
            self._add_column(variable, self._state.nonbasic_value(variable))
        for position in range(self._state.m):
            self._add_column(self._state.basic[position], self._state.basic_value[position])

    @kernel
    def _add_column(self, variable: int, value: float) -> None:
        if value == 0.0:
            return
        for k in range(self._state.basis.length(variable)):
            row = self._state.basis.row(variable, k)
            term = self._state.basis.value(variable, k) * value
            self._work.values[row] += term
            self._terms[row] += abs(term)

    @kernel
    def _correct_duals(self) -> None:
        n, m = self._state.n, self._state.m
        self._y.resize(m)
        self._y.copy_from(0, self._state.dual, n, m)
        for position in range(m):
            self._work.values[position] = self._reduced_cost(self._state.basic[position])
        self._solve(True)
        for row in range(m):
            if self._state.status[n + row] != BasisStatus.BASIC:
                self._y[row] += self._work.values[row] / LIFT
        for position in range(m):
            self._terms[position] = self._price_size(self._state.basic[position], self._y)
        self._sample_prices(0, self._price_noise)
        self._sample_prices(1, self._other_price_noise)
        for row in range(m):
            noise = abs(self._price_noise[row]) + abs(self._other_price_noise[row])
            self._y[row] = _cleaned(self._y[row], noise)
        for variable in range(n + m):
            if self._state.status[variable] != BasisStatus.BASIC:
                self._state.dual[variable] = self._reduced_cost(variable)

    @kernel
    def _reduced_cost(self, variable: int) -> float:
        return self._state.cost[variable] - self._state.basis.dot(variable, self._y)

    @kernel
    def _price_size(self, variable: int, y: Doubles) -> float:
        if variable >= self._state.n:
            return abs(y[variable - self._state.n])
        return abs(self._state.cost[variable]) + self._state.matrix.dot_size(variable, y)

    @kernel
    def _sample_prices(self, sample: int, noise: Doubles) -> None:
        self._sample(sample, True)
        noise.resize(self._state.m)
        for row in range(self._state.m):
            noise[row] = self._work.values[row] / LIFT

    @kernel
    def _sample(self, sample: int, transposed: bool) -> None:
        """Solve for the terms, each times a number of either sign whose size is 0.5 to 1."""
        for k in range(self._state.m):
            chance = jitter(2 * k + sample)
            self._work.values[k] = self._terms[k] * (chance if chance > 0.5 else chance - 1.0)
        self._solve(transposed)

    @kernel
    def _solve(self, transposed: bool) -> None:
        """For the work vector, which comes out times LIFT."""
        for k in range(self._state.m):
            self._work.values[k] *= LIFT
        self._work.relist()
        if transposed:
            self._state.factor.btran(self._work, False)
        else:
            self._state.factor.ftran(self._work, False)


@kernel
def _cleaned(value: float, noise: float) -> float:
    return 0.0 if abs(value) <= min(NOISE * noise + NOTHING, NEGLIGIBLE) else value
