"""The simplex engine: the two methods, and the rounds that remove their perturbations.

The dual method perturbs costs and the primal method bounds. When one has finished, the true data
come back. If the basis is then no longer optimal, it is feasible for the other method, which takes
the last few pivots.
"""

from typing import Final

from ooclp.control.monitor import Monitor
from ooclp.factor.basis import Basis
from ooclp.factor.choice import make_factor
from ooclp.model.model import Model
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.dual import DualSimplex
from ooclp.simplex.options import SimplexOptions, make_pricing
from ooclp.simplex.primal import PrimalSimplex
from ooclp.simplex.primal_pricing import PrimalPricing
from ooclp.simplex.refinement import IterativeRefinement
from ooclp.simplex.state import NoProgress, State
from ooclp.simplex.tableau import Tableau
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel, releasing_gil
from ooclp_storage.store import Store

MOST_ROUNDS: Final = 20


@compiled
class Simplex:
    """Minimizes a model. The model may change between one `solve` and the next."""

    state: State
    tableau: Tableau
    pricing: PrimalPricing
    _dual: DualSimplex
    _primal: PrimalSimplex
    _primal_ran_last: bool

    def __init__(
        self,
        model: Model,
        options: SimplexOptions,
        monitor: Monitor,
        factors: Store,
        scratch: Store,
    ) -> None:
        basis = Basis(model.matrix, factors, scratch)
        factor = make_factor(options.factor, basis, factors, scratch)
        factor.update_limit = options.update_limit
        self.state = State(model, factor, scratch)
        self.tableau = Tableau(self.state, scratch)
        self.pricing = make_pricing(options, self.state, self.tableau, scratch)
        self._dual = DualSimplex(self.state, self.tableau, monitor, scratch)
        self._primal = PrimalSimplex(self.state, self.tableau, monitor, self.pricing)

    def solve(self, start: str = "warm") -> Verdict:
        """Solve from the basis in `state.status`. UNDECIDED means numerical trouble.

        `start` is "primal" or "dual" for a cold start by that method. A warm start takes the primal
        method if the basis is feasible for it, and perturbs nothing unless it stalls. One that is
        "near" the optimum shifts the few wrong costs, as the dual phase 1 would lead far away.
        """
        model = self.state.model
        self.state.factor.study(model.row_count)
        self.pricing.study(model.row_count)
        if start == "primal":
            self.state.factor.cold_start(model, self.state.status)
        try:
            return Verdict(self.run(start == "primal", start == "dual", start != "near"))
        except NoProgress:
            return Verdict.UNDECIDED

    def refine(self, is_lenient: bool, scratch: Store) -> Verdict:
        """After `solve`: go on until only rounding is left, as far as that can be done."""
        self._primal_ran_last = False
        refinement = IterativeRefinement(self.state, self._dual, self._primal, scratch)
        try:
            return refinement.run(is_lenient)
        except NoProgress:
            return Verdict.UNDECIDED

    def read_basis(self, solution: Solution) -> None:
        columns, rows = solution.columns.status, solution.rows.status
        self.state.status.resize(columns.size + rows.size)
        self.state.status.copy_from(0, columns, 0, columns.size)
        self.state.status.copy_from(columns.size, rows, 0, rows.size)

    def write_basis(self, solution: Solution) -> None:
        columns, rows = solution.columns.status, solution.rows.status
        columns.copy_from(0, self.state.status, 0, columns.size)
        rows.copy_from(0, self.state.status, columns.size, rows.size)

    def write_solution(self, verdict: Verdict, solution: Solution) -> None:
        """Write x, y and the ray that the verdict calls for."""
        n, m = self.state.n, self.state.m
        solution.rows.dual.copy_from(0, self.state.dual, n, m)
        self.write_values(solution.columns.value)
        solution.primal_ray.resize(0)
        solution.dual_ray.resize(0)
        if verdict == Verdict.UNBOUNDED:
            self.write_primal_ray(solution.primal_ray)
        elif verdict == Verdict.INFEASIBLE:
            self.write_dual_ray(solution.dual_ray)

    def write_primal_ray(self, ray: Doubles) -> None:
        self._primal.write_primal_ray(ray)

    def write_dual_ray(self, ray: Doubles) -> None:
        if self._primal_ran_last:
            self._primal.write_dual_ray(ray)
        else:
            self._dual.write_ray(ray)

    @kernel
    @releasing_gil
    def run(self, primal: bool, perturb: bool, phase_one: bool) -> Verdict:
        self.state.begin()
        self.tableau.begin()
        for turn in range(MOST_ROUNDS):
            self.state.refresh()
            feasible = self.state.is_primal_feasible()
            if feasible and self.state.is_dual_feasible():
                return Verdict.OPTIMAL
            opening = turn == 0
            is_cold_start = opening and (primal or perturb)
            self._primal_ran_last = primal if is_cold_start else feasible
            if self._primal_ran_last:
                verdict = self._primal.run(False)
            else:
                verdict = self._dual.run(perturb and opening, phase_one and opening)
            is_in_doubt = self._primal_ran_last and self._primal.has_moved_fixed
            if verdict == Verdict.INFEASIBLE and not is_in_doubt:
                return verdict
            if self.state.costs_changed:
                self.state.restore_costs()
            if self.state.bounds_changed:
                self.state.restore_bounds()
            if verdict == Verdict.UNBOUNDED:
                self.state.refresh_values()
                if self.state.is_primal_feasible():
                    return verdict
        return Verdict.UNDECIDED

    @kernel
    def write_values(self, x: Doubles) -> None:
        for column in range(self.state.n):
            x[column] = self.state.nonbasic_value(column)
        for position in range(self.state.m):
            if self.state.basic[position] < self.state.n:
                x[self.state.basic[position]] = self.state.basic_value[position]
