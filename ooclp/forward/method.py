"""The forward method: a pass, its repair, and what to do if they do not settle the model.

The statuses in the solution form a basis of the horizon reached so far, together with the logicals
of the rest. So whenever the method cannot go on, the simplex method on the whole model can take
over from them.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from ooclp.control.monitor import Monitor
from ooclp.factor.interface import FactorFailure
from ooclp.forward.blocks import NO_VARIABLES, ColumnSet
from ooclp.forward.forward_pass import ForwardPass, PassProgress
from ooclp.forward.joining import Executor, join
from ooclp.forward.pinches import Pinches
from ooclp.forward.plan import ForwardPlan
from ooclp.forward.provisional import Listener
from ooclp.forward.regrouping import regroup
from ooclp.forward.repair import Repair
from ooclp.forward.spill import SingularBlock, Spill
from ooclp.forward.window import ITERATIONS_PER_HEARTBEAT, Window
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

CODE_BYTES = 3 * MB  # its own, and the parts of NumPy that only it touches; they stay resident

# Lets a checkpoint be taken, by a function that updates the basis in the solution
Watch = Callable[[Callable[[], PassProgress | None]], AbstractContextManager[None]]

log = logging.getLogger("ooclp")


class Forward:
    """Runs the forward method on one model, and leaves its answer or its basis in the solution."""

    def __init__(
        self, plan: ForwardPlan, solution: Solution, monitor: Monitor, workspace: Workspace
    ) -> None:
        self.plan = plan
        self.blocks = plan.blocks
        self.solution = solution
        self.monitor = monitor
        self.workspace = workspace
        self.may_give_up = False  # before the pass is over, as no basis is needed
        self.executor: Executor | None = None
        self.listener: Listener | None = None  # for provisional values
        self._pass: ForwardPass | None = None
        self._repair: Repair | None = None

    @property
    def blocks_spilled(self) -> int:
        return self._pass.spills if self._pass else 0

    @property
    def blocks_reached(self) -> int:
        return self._pass.begun if self._pass else 0

    @property
    def horizon_violations(self) -> int:
        if self._pass is None or self._repair is None:
            return 0
        return self._pass.recalls + self._repair.violations

    def solve(
        self,
        file: Store,
        simplex_options: SimplexOptions,
        earlier: PassProgress | None,
        watch: Watch,
    ) -> Verdict:
        """Spill to this store. UNDECIDED leaves a basis for the whole-model simplex method."""
        self.simplex_options = simplex_options
        with (
            self._working_memory(),
            self.workspace.cache.streaming(),
            self.workspace.store() as scratch,
        ):
            self.blocks.record(file)
            spill = Spill(file, scratch, simplex_options.factor, self.workspace.keeps_files)
            window_size = self.plan.window_size
            forward_pass = ForwardPass(self.blocks, window_size, self.solution, spill, self.monitor)
            self._pass = forward_pass
            self._repair = Repair(forward_pass, simplex_options.tolerances.sweep)
            forward_pass.may_give_up = self.may_give_up
            forward_pass.provisional.listener = self.listener
            if earlier:
                if earlier.seam:
                    forward_pass.seam.restore(earlier.seam)
                for spikes in earlier.spikes_by_block():
                    if not forward_pass.follow(spikes, "resuming"):
                        break  # a stop caught the basis between states
            forward_pass.spills = 0
            try:
                with watch(forward_pass.progress):
                    return self._solve(forward_pass, self._repair)
            except SingularBlock:
                return Verdict.UNDECIDED

    def find_horizon(
        self, pinches: int, simplex_options: SimplexOptions
    ) -> tuple[Verdict, int, int]:
        """Solve ever longer horizons from the start, until the tableau has this many pinch blocks.

        Returns HEURISTIC with the planning and the forecast horizon, and cuts the solution down to
        the first. Otherwise the verdict is INFEASIBLE, or UNDECIDED as for `solve`.
        """
        self.simplex_options = simplex_options
        periods = self.plan.periods
        with self._working_memory(), self._window() as window, self.workspace.store() as store:
            finder = Pinches(window.simplex, store)
            for last in range(1, len(self.blocks)):
                end = self.blocks.describe_end(last - 1)
                self.monitor.progress_label = f"looking for a planning horizon, {end}"
                self.monitor.heartbeat()
                verdict = window.solve_cut_off(range(last), ColumnSet.constant(), NO_VARIABLES)
                if verdict == Verdict.INFEASIBLE and window.write_dual_ray():
                    return verdict, 0, 0
                if verdict != Verdict.OPTIMAL:
                    break
                forecast = int(self.blocks.period_start[last])
                if planning := finder.planning_horizon(periods, forecast, pinches, carried=1):
                    window.write_values()
                    self.solution.truncate(
                        periods.row_start[planning], periods.column_start[planning]
                    )
                    return Verdict.HEURISTIC, planning, forecast
        return Verdict.UNDECIDED, 0, 0

    def recall_all(self, simplex_options: SimplexOptions, watch: Watch) -> None:
        """After UNDECIDED: go on with the whole model, and leave its last basis in the solution."""
        self.monitor.progress_label = "repair of the whole horizon"
        with self.workspace.store() as store:
            regrouped = regroup(self.blocks.model, self.plan.periods, store)
            basis = Solution(store, store)
            regrouped.select_basis(self.solution, basis)
            simplex = Simplex(regrouped.model, simplex_options, self.monitor, store, store)
            simplex.read_basis(basis)

            def write_basis() -> None:
                simplex.write_basis(basis)
                regrouped.restore_basis(basis, self.solution)

            # The caller's own solve will meet a failure again, and fall back.
            with watch(write_basis), suppress(FactorFailure):
                simplex.solve()
            write_basis()

    def _working_memory(self) -> AbstractContextManager[None]:
        budget = self.workspace.cache.budget
        budget.grant_once(CODE_BYTES, "the forward method")
        return budget.lend(self.blocks.working_bytes, "a block of periods")

    def _solve(self, forward_pass: ForwardPass, repair: Repair) -> Verdict:
        with self._window() as window:
            verdict = Verdict.OPTIMAL
            if self.executor and not self.blocks.costless:
                verdict = join(forward_pass, window, self.executor, self.simplex_options)
            if verdict == Verdict.OPTIMAL:
                verdict = forward_pass.advance(window, len(self.blocks))
        if verdict == Verdict.UNBOUNDED and not self.blocks.costless:
            log.info("found a ray of the whole model; looking for a feasible point")
            self.blocks.costless = True
            forward_pass.rewind()
            self.solution.reset(self.blocks.model)
            verdict = self._solve(forward_pass, repair)
            return Verdict.UNBOUNDED if verdict == Verdict.OPTIMAL else verdict
        return repair.run(self._window) if verdict == Verdict.OPTIMAL else verdict

    @contextmanager
    def _window(self) -> Iterator[Window]:
        monitor = self.monitor
        usual = monitor.iterations_per_heartbeat
        monitor.iterations_per_heartbeat = ITERATIONS_PER_HEARTBEAT
        try:
            with self.workspace.store() as store, self.workspace.store() as scratch:
                options = self.simplex_options
                yield Window(self.blocks, self.solution, options, monitor, store, scratch)
        finally:
            monitor.iterations_per_heartbeat = usual
