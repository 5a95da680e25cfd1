"""From a model to a proven answer: scale, choose a method, solve, and check.

An answer that fails the check on the original model is not reported. The simplex method goes on
from its basis with tighter tolerances, and at last without scaling.
"""

import logging

from ooclp.errors import InputError, SolveError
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
        self.method = "dual" if method == "auto" else method
        if method != "forward" and (method != "auto" or self.model.row_count < FEWEST_ROWS):
            return None
        cache = self.workspace.cache
        with self.workspace.store() as scratch:
            room = cache.capacity
            periods = Periods(scratch)
            periods.find(self.scaled, scratch)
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
        verdict = forward.solve(self._new_factors("blocks"))
        if verdict != Verdict.UNDECIDED:
            return verdict
        log.info("recalling all blocks: the simplex method goes on with the whole model")
        return self._solve_whole(FIRST_TOLERANCE)

    def _solve_cold(self) -> Verdict:
        log.info("%s simplex", self.method)
        return self._solve_whole(FIRST_TOLERANCE, cold=True)

    def _solve_whole(self, tolerance: float, cold: bool = False) -> Verdict:
        """The simplex method on the whole model, from the basis in the solution."""
        self.monitor.activity = f"{self.method} simplex" if cold else "whole-model simplex"
        with self.workspace.store() as scratch:
            simplex = Simplex(self.scaled, self.monitor, self._new_factors("factors"), scratch)
            simplex.state.primal_tolerance = simplex.state.dual_tolerance = tolerance
            simplex.read_basis(self.solution)
            primal = self.method == "primal"
            verdict = simplex.solve(primal=cold and primal, perturb=cold and not primal)
            simplex.write_solution(verdict, self.solution)
        return verdict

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
                store.seal()
