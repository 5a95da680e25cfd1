"""The bounded dual simplex method.

It keeps the reduced costs feasible: by flipping a boxed variable to its other bound, and by
shifting the cost of any other. So its optimum is that of the working costs, and the caller must
restore the true ones. A verdict of infeasibility does not depend on the costs.
"""

import math
from typing import Final

from ooclp.control.monitor import Monitor
from ooclp.control.tolerances import NOISE
from ooclp.factor.vector import SparseVector
from ooclp.model.jitter import jitter
from ooclp.model.solution import BasisStatus, Verdict
from ooclp.simplex.dual_pricing import SteepestEdge
from ooclp.simplex.dual_ratio import DualRatioTest
from ooclp.simplex.ranking import NOBODY
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau, Trust
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
PERTURBATION: Final = 5e-7  # times a cost and the typical cost
FREE_BOX: Final = 1000.0  # in phase 1; wide, so that free variables enter the basis
STALL: Final = 200  # pivots without a dual step, after which the costs are perturbed


@compiled
class DualSimplex:
    """Pivots from a dual feasible basis until it is primal feasible too."""

    _state: State
    _tableau: Tableau
    _monitor: Monitor
    _pricing: SteepestEdge
    _ratio_test: DualRatioTest
    _flipped: SparseVector
    _ray_sign: float
    _stalled: int
    _perturbations: int
    _must_rebuild: bool

    def __init__(self, state: State, tableau: Tableau, monitor: Monitor, scratch: Store) -> None:
        self._state = state
        self._tableau = tableau
        self._monitor = monitor
        self._pricing = SteepestEdge(state, tableau, scratch)
        self._ratio_test = DualRatioTest(state, tableau, scratch)
        self._flipped = SparseVector(scratch)

    @kernel
    def run(self, perturb: bool, phase_one: bool) -> Verdict:
        """Reach primal feasibility (OPTIMAL), or prove that there is none (INFEASIBLE)."""
        self._pricing.begin()
        self._flipped.reset(self._state.m)
        self._stalled = 0
        self._perturbations = 0
        if perturb:
            self._perturb()
        self._state.refresh_duals()
        if phase_one and self._needs_phase_one():
            self._box_all()
            self._optimize()
            self._state.restore_bounds()
        return self._optimize()

    @kernel
    def write_ray(self, ray: Doubles) -> None:
        """After INFEASIBLE: the row that no variable could repair."""
        ray.resize(self._state.m)
        for row in range(self._state.m):
            ray[row] = self._ray_sign * self._tableau.rho.values[row]

    @kernel
    def _optimize(self) -> Verdict:
        """Verdicts count only on fresh factors."""
        verdict = Verdict.UNDECIDED
        while verdict == Verdict.UNDECIDED or not self._state.factor_is_fresh:
            self._rebuild()
            verdict = Verdict.UNDECIDED
            while verdict == Verdict.UNDECIDED and not self._must_rebuild:
                verdict = self._iterate()
        return verdict

    @kernel
    def _iterate(self) -> Verdict:
        leaving = self._pricing.choose_row()
        if leaving == NOBODY:
            return Verdict.OPTIMAL
        to_upper = self._state.basic_value[leaving] > self._state.basic_upper[leaving]
        bound = self._state.basic_upper[leaving] if to_upper else self._state.basic_lower[leaving]
        self._tableau.compute_row()
        self._ratio_test.choose(self._state.basic_value[leaving] - bound)
        entering = self._ratio_test.entering
        if entering == NOBODY:
            self._ray_sign = 1.0 if to_upper else -1.0
            return Verdict.INFEASIBLE
        self._tableau.compute_column(entering)
        if self._is_sound(leaving):
            self._monitor.count_iteration(self._tableau.take_work())
            self._step_duals(leaving, entering, to_upper)
            self._flip_bounds()
            self._step_values(leaving, entering, bound, to_upper)
            self._must_rebuild = self._state.needs_refactoring() or self._stalled > STALL
        return Verdict.UNDECIDED

    @kernel
    def _is_sound(self, leaving: int) -> bool:
        """Whether row and column agree on the pivot. If not, arrange for another try."""
        trust = self._tableau.judge_pivot(leaving, self._ratio_test.alpha)
        if trust == Trust.REFACTOR:
            self._must_rebuild = True
        elif trust == Trust.AVOID:
            self._pricing.set_aside(leaving)
        return trust == Trust.SOUND

    @kernel
    def _step_duals(self, leaving: int, entering: int, to_upper: bool) -> None:
        step = self._state.dual[entering] / self._ratio_test.alpha
        goes_forward = (step > 0.0) if to_upper else (step < 0.0)
        if goes_forward:
            self._tableau.move_duals(step)
            self._stalled = 0 if abs(step) > 1e-12 else self._stalled + 1
        else:  # the tolerance let its reduced cost stray: a shift keeps the step from going back
            self._shift_cost(entering, 0.0)
            step = 0.0
            self._stalled += 1
        self._state.dual[entering] = 0.0
        self._state.dual[self._state.basic[leaving]] = -step

    @kernel
    def _flip_bounds(self) -> None:
        if self._ratio_test.flips == 0:
            return
        self._flipped.clear()
        widest = 0.0
        for k in range(self._ratio_test.flips):
            variable = self._ratio_test.candidates[k]
            width = self._state.upper[variable] - self._state.lower[variable]
            widest = max(widest, width)
            rising = self._state.status[variable] == BasisStatus.LOWER
            self._state.status[variable] = BasisStatus.UPPER if rising else BasisStatus.LOWER
            self._state.basis.add_column(variable, width if rising else -width, self._flipped)
        # On a network, half of the result is rounding that stays below this.
        self._flipped.negligible = min(NOISE * widest, self._state.primal_tolerance)
        self._state.factor.ftran(self._flipped, False)
        for k in range(self._flipped.count):
            position = self._flipped.nonzeros[k]
            self._state.basic_value[position] -= self._flipped.values[position]
            self._pricing.rank(position)

    @kernel
    def _step_values(self, leaving: int, entering: int, bound: float, to_upper: bool) -> None:
        step = (self._state.basic_value[leaving] - bound) / self._tableau.column.values[leaving]
        self._pricing.step(leaving, step)
        value = self._state.nonbasic_value(entering) + step
        self._state.exchange(leaving, entering, value, to_upper, self._tableau.column)
        self._pricing.rank(leaving)

    @kernel
    def _rebuild(self) -> None:
        if self._stalled > STALL:
            self._perturb()
        self._state.refresh_duals()
        for variable in range(self._state.n + self._state.m):
            if self._state.dual_excess(variable) > self._state.dual_tolerance:
                self._make_feasible(variable)
        self._state.refresh_values()
        self._pricing.rank_all()
        self._must_rebuild = False

    @kernel
    def _make_feasible(self, variable: int) -> None:
        status = self._state.status[variable]
        if self._state.is_boxed(variable):
            self._state.make_nonbasic(variable, status == BasisStatus.LOWER)
            self._state.values_are_fresh = False
        elif status == BasisStatus.ZERO:
            self._shift_cost(variable, 0.0)
        else:
            margin = (1.0 + jitter(variable)) * self._state.dual_tolerance
            self._shift_cost(variable, margin if status == BasisStatus.LOWER else -margin)

    @kernel
    def _shift_cost(self, variable: int, dual: float) -> None:
        """Change a nonbasic variable's cost so that its reduced cost becomes `dual`."""
        if dual != self._state.dual[variable]:
            self._state.cost[variable] += dual - self._state.dual[variable]
            self._state.dual[variable] = dual
            self._state.costs_changed = True

    @kernel
    def _perturb(self) -> None:
        """Break ties, by pressing each nonbasic variable a little harder against its bound."""
        total = 0.0
        for column in range(self._state.n):
            total += abs(self._state.cost[column])
        typical = min(max(total / max(self._state.n, 1), 1.0), 100.0)
        variables = self._state.n + self._state.m
        end = variables if self._perturbations > 0 else self._state.n  # at first, no logicals
        for variable in range(end):
            status = self._state.status[variable]
            if status == BasisStatus.LOWER or status == BasisStatus.UPPER:
                size = PERTURBATION * (typical + abs(self._state.cost[variable]))
                size *= 1.0 + jitter(variable + self._perturbations * variables)
                self._state.cost[variable] += size if status == BasisStatus.LOWER else -size
        self._perturbations += 1
        self._stalled = 0
        self._state.costs_changed = True
        self._state.duals_are_fresh = False

    @kernel
    def _needs_phase_one(self) -> bool:
        for variable in range(self._state.n + self._state.m):
            excess = self._state.dual_excess(variable)
            if excess > self._state.dual_tolerance and not self._state.is_boxed(variable):
                return True
        return False

    @kernel
    def _box_all(self) -> None:
        """Bounds under which the optimum minimizes the sum of the dual infeasibilities."""
        for variable in range(self._state.n + self._state.m):
            sinks, rises = self._state.lower[variable] == -INF, self._state.upper[variable] == INF
            width = FREE_BOX if sinks and rises else 1.0
            self._state.lower[variable] = -width if sinks else 0.0
            self._state.upper[variable] = width if rises else 0.0
            if self._state.status[variable] != BasisStatus.BASIC:
                self._state.make_nonbasic(variable, self._state.dual[variable] < 0.0)
        self._state.values_are_fresh = False
