"""The bounded primal simplex method.

Phase 1 is the same iteration on other costs. A basic variable below its lower bound l gets the
cost −1 and, for the ratio test, the bounds (−∞, l]; one above its upper bound gets the mirror
image. When it reaches that bound it leaves the basis, and is an ordinary variable again.

Against degeneracy the working bounds are widened, so the caller must restore the true ones. A
verdict of infeasibility holds for those all the more, unless a fixed variable has been moved:
that can make dependent equations contradict each other.
"""

import math
from typing import Final

from ooclp.control.monitor import Monitor
from ooclp.model.jitter import jitter
from ooclp.model.solution import Verdict
from ooclp.simplex.primal_pricing import PrimalPricing
from ooclp.simplex.ranking import NOBODY
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau, Trust
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel

INF: Final = math.inf
WIDENING: Final = 1e-6  # times 1 + |bound|
DRIFT: Final = 100.0  # in phase 2, an excess of up to this many tolerances just moves the bound
STALL: Final = 50  # pivots without a step, after which the bounds are widened


@compiled
class PrimalSimplex:
    """Pivots to a feasible basis in phase 1, and on to an optimal one in phase 2."""

    has_moved_fixed: bool  # a fixed variable, in the last run
    _state: State
    _tableau: Tableau
    _monitor: Monitor
    _pricing: PrimalPricing
    _violated: int  # basic variables with a phase 1 cost; zero in phase 2
    _entering: int
    _direction: float  # of the entering variable: +1 or −1
    _stalled: int
    _must_rebuild: bool

    def __init__(
        self, state: State, tableau: Tableau, monitor: Monitor, pricing: PrimalPricing
    ) -> None:
        self._state = state
        self._tableau = tableau
        self._monitor = monitor
        self._pricing = pricing

    @kernel
    def run(self, stays_feasible: bool) -> Verdict:
        """Verdicts count only on fresh factors. To stay feasible, it moves any bound it must."""
        self._pricing.begin()
        self.has_moved_fixed = False
        self._stalled = 0
        verdict = Verdict.UNDECIDED
        feasible = False
        while verdict == Verdict.UNDECIDED or not self._state.factor_is_fresh:
            drift = DRIFT if feasible else 1.0
            self._rebuild(INF if stays_feasible else drift)
            verdict = Verdict.UNDECIDED
            feasible = self._violated == 0
            while verdict == Verdict.UNDECIDED and not self._must_rebuild:
                verdict = self._iterate()
        return verdict

    @kernel
    def write_primal_ray(self, ray: Doubles) -> None:
        """After UNBOUNDED: the edge that meets no bound."""
        ray.reset(self._state.n, 0.0)
        if self._entering < self._state.n:
            ray[self._entering] = self._direction
        self._tableau.spread_column(-self._direction, 0, ray)

    @kernel
    def write_dual_ray(self, ray: Doubles) -> None:
        """After INFEASIBLE: the duals of phase 1."""
        ray.resize(self._state.m)
        for row in range(self._state.m):
            logical = self._state.n + row
            ray[row] = self._state.dual[logical] - self._state.cost[logical]

    @kernel
    def _iterate(self) -> Verdict:
        entering = self._pricing.choose_column()
        if entering == NOBODY:
            return Verdict.INFEASIBLE if self._violated > 0 else Verdict.OPTIMAL
        self._entering = entering
        self._direction = 1.0 if self._state.dual[entering] < 0.0 else -1.0
        self._tableau.compute_column(entering)
        leaving = self._ratio_test()
        step = INF if leaving == NOBODY else self._slack(leaving) / abs(self._rate(leaving))
        width = self._state.upper[entering] - self._state.lower[entering]
        if width < INF and width <= step:
            self._flip(width)
        elif leaving != NOBODY:
            if self._is_sound(leaving):
                self._pivot(leaving, max(step, 0.0))
        elif self._violated == 0:
            return Verdict.UNBOUNDED
        else:  # phase 1 is bounded, so this reduced cost is noise
            self._pricing.set_aside(entering)
        return Verdict.UNDECIDED

    @kernel
    def _rate(self, position: int) -> float:
        """The change in a basic variable for each unit that the entering one moves."""
        return -self._direction * self._tableau.column.values[position]

    @kernel
    def _slack(self, position: int) -> float:
        """The distance of a basic variable from the bound that it is heading for."""
        if self._rate(position) > 0.0:
            return self._state.basic_upper[position] - self._state.basic_value[position]
        return self._state.basic_value[position] - self._state.basic_lower[position]

    @kernel
    def _ratio_test(self) -> int:
        """Harris's two passes: the longest step within tolerance, then its largest pivot."""
        smallest = self._tableau.smallest_pivot()
        step = INF
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            pivot = abs(self._rate(position))
            if pivot > smallest:
                slack = max(self._slack(position) + self._state.primal_tolerance, 0.0)
                step = min(step, slack / pivot)
        if not step < INF:
            return NOBODY
        leaving = NOBODY
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            pivot = abs(self._rate(position))
            if pivot > smallest and self._slack(position) / pivot <= step:
                leaving, smallest = position, pivot
        return leaving

    @kernel
    def _is_sound(self, leaving: int) -> bool:
        """Whether row and column agree on the pivot. If not, arrange for another try."""
        self._tableau.compute_rho(leaving)
        alpha = self._state.basis.dot(self._entering, self._tableau.rho.values)
        trust = self._tableau.judge_pivot(leaving, alpha)
        if trust == Trust.REFACTOR:
            self._must_rebuild = True
        elif trust == Trust.AVOID:
            self._pricing.set_aside(self._entering)
        return trust == Trust.SOUND

    @kernel
    def _move_values(self, step: float) -> None:
        self._monitor.count_iteration(self._tableau.take_work())
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            self._state.basic_value[position] += step * self._rate(position)
        self._state.values_are_fresh = False

    @kernel
    def _flip(self, width: float) -> None:
        self._move_values(width)
        self._state.make_nonbasic(self._entering, self._direction > 0.0)
        self._pricing.note_flip(self._entering)

    @kernel
    def _pivot(self, position: int, step: float) -> None:
        entering, leaving = self._entering, self._state.basic[position]
        was_violated = self._violated > 0 and self._state.cost[leaving] != 0.0
        to_upper = (self._rate(position) > 0.0) != was_violated
        if not was_violated and self._slack(position) < 0.0:
            self._move_bound_out(position)
        self._move_values(step)
        self._state.dual[leaving] = 0.0
        if was_violated:
            self._state.dual[leaving] -= self._state.cost[leaving]
            self._state.cost[leaving] = 0.0
            self._violated -= 1
        value = self._state.nonbasic_value(entering) + self._direction * step
        self._state.exchange(position, entering, value, to_upper, self._tableau.column)
        self._pricing.update(position, entering, leaving)
        self._stalled = 0 if step > 1e-11 or was_violated else self._stalled + 1
        self._must_rebuild = (
            self._state.needs_refactoring()
            or self._stalled > STALL + self._state.m // 100
            or (was_violated and self._violated == 0)
        )

    @kernel
    def _move_bound_out(self, position: int) -> None:
        """Move a basic variable's bound out to its value. A fixed variable stays fixed."""
        variable, value = self._state.basic[position], self._state.basic_value[position]
        fixed = self._state.lower[variable] == self._state.upper[variable]
        self.has_moved_fixed = self.has_moved_fixed or fixed
        lower = value if fixed else min(value, self._state.lower[variable])
        upper = value if fixed else max(value, self._state.upper[variable])
        self._set_bounds(position, lower, upper)

    @kernel
    def _set_bounds(self, position: int, lower: float, upper: float) -> None:
        variable = self._state.basic[position]
        self._state.lower[variable] = lower
        self._state.upper[variable] = upper
        self._state.basic_lower[position] = lower
        self._state.basic_upper[position] = upper
        self._state.bounds_changed = True

    @kernel
    def _rebuild(self, drift: float) -> None:
        self._state.refresh_values()
        if self._stalled > STALL:
            self._widen()
        self._violated = 0
        for position in range(self._state.m):
            excess = self._state.primal_excess(position) / self._state.primal_tolerance
            if excess > drift:
                self._relax_for_phase_one(position)
            elif excess > 1.0:
                self._move_bound_out(position)
        if self._violated == 0 and self._state.costs_changed:
            self._state.restore_costs()
        self._state.refresh_duals()
        self._pricing.refresh()
        self._must_rebuild = False

    @kernel
    def _relax_for_phase_one(self, position: int) -> None:
        """Give an infeasible basic variable its phase 1 cost and bounds."""
        if self._violated == 0:
            self._state.cost.reset(self._state.cost.size, 0.0)
            self._state.costs_changed = True
            self._state.duals_are_fresh = self._state.values_are_fresh = False
        self._violated += 1
        lower, upper = self._state.basic_lower[position], self._state.basic_upper[position]
        below = self._state.basic_value[position] < lower
        self._state.cost[self._state.basic[position]] = -1.0 if below else 1.0
        self._state.basic_lower[position] = -INF if below else upper
        self._state.basic_upper[position] = lower if below else INF

    @kernel
    def _widen(self) -> None:
        """Give room to each basic variable that sits on a bound."""
        for position in range(self._state.m):
            lower, upper = self._state.basic_lower[position], self._state.basic_upper[position]
            value = self._state.basic_value[position]
            room = WIDENING * (1.0 + abs(value)) * (1.0 + jitter(self._state.basic[position]))
            if lower < upper and abs(value - lower) <= self._state.primal_tolerance:
                self._set_bounds(position, lower - room, upper)
            elif lower < upper and abs(value - upper) <= self._state.primal_tolerance:
                self._set_bounds(position, lower, upper + room)
        self._stalled = 0
