"""From a model to a proven answer: scale, choose a method, solve, and check.

An answer that fails the check on the original model is not reported. The simplex method goes on
from its basis with tighter tolerances, and at last without scaling.
"""

import logging
import warnings
from contextlib import nullcontext, suppress
from dataclasses import replace

from ooclp.errors import InputError, OoclpWarning, SolveError
from ooclp.factor.interface import FactorFailure
from ooclp.forward.blocks import Blocks
from ooclp.forward.method import Forward
from ooclp.model.model import Model
from ooclp.model.periods import Periods
from ooclp.model.proof import Proof
from ooclp.model.scaling import Scaling
from ooclp.model.solution import Solution, Verdict
from ooclp.options import Options
from ooclp.simplex.engine import Simplex
from ooclp.simplex.monitor import Monitor
from ooclp.simplex.recipe import Recipe
from ooclp_storage.arrays import Doubles
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

FEWEST_BLOCKS = 8  # for `auto` to choose the forward method ...
FEWEST_ROWS = 10_000
WIDEST_LINK = 2000  # ... and entries across a cut, at most: carries are dense
FORWARD_ROOM = 5 * MB  # for its work files and some cache
FIRST_TOLERANCE = 1e-7
RETRIES = ((True, 1e-9), (False, 1e-9), (True, 1e-11))  # whether scaled, and the tolerance

log = logging.getLogger("ooclp")


class Strategy:
    def __init__(
        self,
        model: Model,
        solution: Solution,
        options: Options,
        monitor: Monitor,
        workspace: Workspace,
    ) -> None:
        self.model = model
        self.solution = solution
        self.options = options
        self.monitor = monitor
        self.workspace = workspace
        self.method: str | None = None
        self.recipe = Recipe("lu" if options.factor == "auto" else options.factor, options.pricing)
        self.factor_fallbacks = 0
        self.forward: Forward | None = None
        self.objective: float | None = None
        self._factors: Store | None = None  # of the last method to run

    def solve(self) -> Verdict:
        """The verdict, once the solution proves it."""
        with self.workspace.store() as store:
            self.scaling, self.scaled = Scaling(store), Model(store)
            self._scale(True)
            self.forward = self._plan_forward()
            verdict = self._solve_forward(self.forward) if self.forward else self._solve_cold()
            retries = iter(RETRIES)
            while not self._is_proven(verdict):
                scaled, tolerance = next(retries, (False, 0.0))
                if not tolerance:
                    raise SolveError("numerical trouble: no answer passed the final check")
                log.info("the answer failed the final check; going on at tolerance %g", tolerance)
                self._scale(scaled)
                verdict = self._solve_whole(tolerance)
            self._keep_factors()
        return verdict

    def _scale(self, scaled: bool) -> None:
        self.monitor.activity = "scaling"
        with self.workspace.store() as scratch:
            if scaled:
                self.scaling.fit(self.model, scratch)
            else:
                self.scaling.set_identity(self.model)
        self.scaling.apply(self.model, self.scaled)

    def _plan_forward(self) -> Forward | None:
        method = self.options.method
        if method == "auto" and self.options.pricing != "devex":
            method = "primal"
        self.method = "dual" if method == "auto" else method
        if method != "forward" and (method != "auto" or self.model.row_count < FEWEST_ROWS):
            return None
        cache = self.workspace.cache
        with self.workspace.store() as scratch:
            room = cache.capacity
            periods = Periods(scratch)
            periods.find(self.scaled.matrix, self.model.row_count)
            blocks = Blocks(self.scaled, periods, room)
            count, link = len(periods), periods.widest_link
        if method == "forward" and count < 2:
            raise InputError(
                "the forward method needs rows and columns in period order, and found no periods"
            )
        narrow = link <= WIDEST_LINK and blocks.working_bytes + FORWARD_ROOM <= cache.budget.free
        if method == "auto" and not (narrow and len(blocks) >= FEWEST_BLOCKS):
            return None
        self.method = "forward"
        log.info("forward simplex: %s periods in %s blocks", f"{count:,}", f"{len(blocks):,}")
        return Forward(blocks, self.solution, self.monitor, self.workspace)

    def _solve_forward(self, forward: Forward) -> Verdict:
        try:
            verdict = forward.solve(self._new_factors("blocks"), self.recipe)
        except FactorFailure:
            self._fall_back()
            self.solution.reset(self.model)
            return self._solve_forward(forward)
        if verdict != Verdict.UNDECIDED:
            return verdict
        log.info("recalling all blocks: the simplex method goes on with the whole model")
        return self._solve_whole(FIRST_TOLERANCE)

    def _solve_cold(self) -> Verdict:
        log.info("%s simplex", self.method)
        return self._solve_whole(FIRST_TOLERANCE, self.method or "")

    def _solve_whole(self, tolerance: float, start: str = "warm") -> Verdict:
        """The simplex method on the whole model, from the basis in the solution."""
        self.monitor.activity = f"{'whole-model' if start == 'warm' else start} simplex"
        paging = self.workspace.cache.favouring_pages() if self._outgrows_cache() else nullcontext()
        with paging, self.workspace.store() as scratch, suppress(FactorFailure):
            factors = self._new_factors("factors")
            simplex = Simplex(self.scaled, self.recipe, self.monitor, factors, scratch)
            simplex.state.primal_tolerance = simplex.state.dual_tolerance = tolerance
            simplex.read_basis(self.solution)
            try:
                verdict = simplex.solve(start)
            except FactorFailure:
                simplex.write_basis(self.solution)
                raise
            simplex.write_basis(self.solution)
            simplex.write_solution(verdict, self.solution)
            if counts := simplex.state.factor.statistics():
                listed = (f"{name.replace('_', ' ')} {count:,}" for name, count in counts.items())
                log.info("%s: %s", self.recipe.factor, ", ".join(listed))
            return verdict
        self._fall_back()
        return self._solve_whole(tolerance, start)

    def _outgrows_cache(self) -> bool:
        """Whether the whole-model simplex method needs about twice the cache, or more."""
        model = self.model
        working_set = 400 * model.row_count + 80 * model.column_count + 40 * model.nonzeros
        return working_set > 2 * self.workspace.cache.capacity

    def _fall_back(self) -> None:
        message = f"the {self.recipe.factor} factors lost accuracy; going on with lu"
        warnings.warn(message, OoclpWarning, stacklevel=2)
        self.recipe = replace(self.recipe, factor="lu")
        self.factor_fallbacks += 1

    def _is_proven(self, verdict: Verdict) -> bool:
        self.monitor.activity = "final check"
        self.scaling.undo(self.solution)
        with self.workspace.store() as scratch:
            proof = Proof(self.model, self.solution, scratch)
            proven = verdict != Verdict.UNDECIDED and proof.confirms(verdict)
        if not proven and verdict == Verdict.OPTIMAL:
            errors = (proof.primal_error, proof.dual_error, proof.gap)
            log.info("errors in the model's own scale: primal %.1e, dual %.1e, gap %.1e", *errors)
        if proven and verdict == Verdict.OPTIMAL:
            self.objective = proof.objective
        return proven

    def _new_factors(self, name: str) -> Store:
        if self._factors:
            self._factors.close()
        self._factors = self.workspace.store(name)
        return self._factors

    def _keep_factors(self) -> None:
        """The factors are those of the scaled matrix, so the scales go with them."""
        assert self._factors is not None
        with self._factors as store:
            if self.workspace.keeps_files:
                for scale in (self.scaling.row_scale, self.scaling.column_scale):
                    Doubles(store, scale.name).assign(scale)
                store.attributes["cost_weight"] = self.scaling.weight
                store.attributes["factor"] = self.recipe.factor
                store.seal()
