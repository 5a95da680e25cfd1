"""Iterative refinement: pivot on until nothing but rounding is wrong with the basis.

Gleixner, Steffy and Wolter: "Iterative refinement for linear programming".

The methods' tolerances are absolute. They overlook a tiny reduced cost however far its variable can
go, and a tiny infeasibility however dear. So each round moves the origin to the present answer,
leaves out the noise, and magnifies what is left:

    bounds' = Δ_p (bounds − x)      cost' = Δ_d · reduced costs

That problem has the same optimal bases. The dual method mends its values, or else the primal method
its duals. Each shifts the other's data where it must, and the next round sees what that has done.
"""

import math
from typing import Final

from ooclp.model.solution import BasisStatus, Verdict
from ooclp.simplex.dual import DualSimplex
from ooclp.simplex.primal import PrimalSimplex
from ooclp.simplex.residuals import Residuals
from ooclp.simplex.state import NoProgress, State
from ooclp_storage.arrays import Bytes
from ooclp_storage.kernel import compiled, kernel, releasing_gil
from ooclp_storage.store import Store

INF: Final = math.inf
MOST_ROUNDS: Final = 24
OUT_OF_REACH: Final = 1e9  # a flip to a magnified bound this far off would drown the rest in noise


@compiled
class IterativeRefinement:
    """Removes the violations that the tolerances let through, on magnified problems."""

    primal_violation: float  # the greatest of each kind that is left
    dual_violation: float
    _state: State
    _dual: DualSimplex
    _primal: PrimalSimplex
    _residuals: Residuals
    _fallback: Bytes  # the last basis that had no violation beyond the tolerances
    _value_scale: float  # Δ_p
    _cost_scale: float  # Δ_d

    def __init__(
        self, state: State, dual: DualSimplex, primal: PrimalSimplex, scratch: Store
    ) -> None:
        self._state = state
        self._dual = dual
        self._primal = primal
        self._residuals = Residuals(state, scratch)
        self._fallback = Bytes(scratch)
        self._value_scale = self._cost_scale = 1.0

    def run(self, is_lenient: bool) -> Verdict:
        """From the state's basis. `is_lenient`: to be feasible within the tolerance will do."""
        verdict = self._refine(True)
        if verdict == Verdict.INFEASIBLE and is_lenient and self._go_back():
            verdict = self._refine(False)
        if verdict == Verdict.UNDECIDED and self._go_back():
            return Verdict.OPTIMAL
        return verdict

    def _refine(self, mends_values: bool) -> Verdict:
        """A ray counts only if it is met at once, and so with none of the data shifted."""
        self._measure()
        for _ in range(MOST_ROUNDS):
            by_dual = mends_values and self.primal_violation > 0.0
            if not by_dual and self.dual_violation == 0.0:
                return Verdict.OPTIMAL
            if max(self.primal_violation, self.dual_violation) <= self._state.primal_tolerance:
                self._fallback.assign(self._state.status)
            before = self._progress()
            try:
                verdict = Verdict(self.solve_magnified(by_dual))
            except NoProgress:
                break
            self._measure()
            if self._progress() == before:
                return Verdict.UNDECIDED if verdict == Verdict.OPTIMAL else verdict
        return Verdict.UNDECIDED

    def _progress(self) -> tuple[int, float, float]:
        """It changes with any pivot or flip."""
        return self._state.factor.factorizations, self.primal_violation, self.dual_violation

    def _go_back(self) -> bool:
        if self._fallback.size == 0:
            return False
        self._state.status.assign(self._fallback)
        self._state.begin()
        self._measure()
        return True

    @kernel
    @releasing_gil
    def solve_magnified(self, by_dual: bool) -> Verdict:
        if self.primal_violation > 0.0:
            self._value_scale = 1.0 / self.primal_violation
        if self.dual_violation > 0.0:
            self._cost_scale = 1.0 / self.dual_violation
        self._magnify_costs()
        self._magnify_bounds(by_dual)
        if by_dual:
            return self._dual.run(False, False)
        return self._primal.run(True)

    @kernel
    def _measure(self) -> None:
        self._state.restore_costs()
        self._state.restore_bounds()
        self._residuals.correct()
        self.primal_violation = self.dual_violation = 0.0
        for position in range(self._state.m):
            violation = self._residuals.primal_violation(position)
            self.primal_violation = max(self.primal_violation, violation)
        for variable in range(self._state.n + self._state.m):
            self.dual_violation = max(self.dual_violation, self._residuals.dual_violation(variable))

    @kernel
    def _magnify_costs(self) -> None:
        for variable in range(self._state.n + self._state.m):
            is_wrong = self._state.dual_excess(variable) > 0.0
            is_noise = is_wrong and self._residuals.dual_violation(variable) == 0.0
            cost = 0.0 if is_noise else self._cost_scale * self._state.dual[variable]
            self._state.cost[variable] = cost
        self._state.duals_are_fresh = False

    @kernel
    def _magnify_bounds(self, by_dual: bool) -> None:
        """For the primal method, every variable starts within its bounds."""
        reach = OUT_OF_REACH if by_dual else INF
        for position in range(self._state.m):
            variable, value = self._state.basic[position], self._state.basic_value[position]
            if not (by_dual and self._residuals.primal_violation(position) > 0.0):
                value = min(max(value, self._state.lower[variable]), self._state.upper[variable])
            self._shift(variable, value, reach)
        for variable in range(self._state.n + self._state.m):
            if self._state.status[variable] != BasisStatus.BASIC:
                self._shift(variable, self._state.nonbasic_value(variable), reach)
        self._state.values_are_fresh = False

    @kernel
    def _shift(self, variable: int, origin: float, reach: float) -> None:
        lower = self._value_scale * (self._state.lower[variable] - origin)
        upper = self._value_scale * (self._state.upper[variable] - origin)
        self._state.lower[variable] = lower if lower > -reach else -INF
        self._state.upper[variable] = upper if upper < reach else INF
