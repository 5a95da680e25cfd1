"""The forward pass, and the rounds of sweeping and repair that make its answer exact.

The statuses in the solution always form a basis: of the horizon reached so far, together with the
logicals of the rest. So whenever the method cannot go on, the simplex method on the whole model
can take over from them.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress

import numpy as np

from ooclp.factor.interface import FactorFailure
from ooclp.forward.blocks import Columns
from ooclp.forward.pinches import Pinches
from ooclp.forward.plan import BLOCKS_PER_PROBE, Plan, Progress
from ooclp.forward.regrouping import regroup
from ooclp.forward.spill import SingularBlock, Spill
from ooclp.forward.sweep import Sweep, is_same
from ooclp.forward.window import Terms, Window
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.monitor import Monitor
from ooclp.simplex.recipe import Recipe
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

NUMPY_BYTES = 2 * MB  # the parts of NumPy that only this method touches; they stay resident
LONGEST_REPAIR = 12  # in margins: more than this is repaired in pieces

# Lets a checkpoint be taken, by a function that updates the basis in the solution
Watch = Callable[[Callable[[], Progress | None]], AbstractContextManager[None]]

log = logging.getLogger("ooclp")


class Forward:
    def __init__(
        self, plan: Plan, solution: Solution, monitor: Monitor, workspace: Workspace
    ) -> None:
        self.plan = plan
        self.blocks = plan.blocks
        self.solution = solution
        self.monitor = monitor
        self.workspace = workspace
        self.may_give_up = False  # before the pass is over, as no basis is needed
        self.blocks_spilled = 0
        self._spilled = 0  # the blocks before this one are on disk
        self.horizon_violations = 0

    def solve(self, file: Store, recipe: Recipe, earlier: Progress | None, watch: Watch) -> Verdict:
        """Spill to this store. UNDECIDED leaves a basis for the whole-model simplex method."""
        self.recipe = recipe
        with self._working_memory(), self.workspace.store() as scratch:
            self.blocks.record(file)
            self.spill = Spill(file, scratch, recipe.factor, self.workspace.keeps_files)
            self.sweep = Sweep(self.blocks, self.spill, self.solution)
            self._spilled = self._spill_again(earlier) if earlier else 0
            try:
                with watch(self.progress):
                    return self._solve()
            except SingularBlock:
                return Verdict.UNDECIDED

    def progress(self) -> Progress:
        spikes = [self.spill.spikes_of(number) for number in range(self._spilled)]
        counts = np.array([len(each) for each in spikes], int)
        return Progress(self.blocks.period_start, counts, np.concatenate([counts[:0], *spikes]))

    def _spill_again(self, earlier: Progress) -> int:
        """Returns how many blocks it could: a stop may have caught the basis between two states."""
        ends = np.cumsum(earlier.spike_counts)
        for number, end in enumerate(ends):
            self.monitor.activity = f"resuming, block {number + 1:,} of {len(ends):,}"
            self.monitor.heartbeat()
            block = self.blocks.read(number, self.spill.carry_into(number))
            spikes = earlier.spikes[end - earlier.spike_counts[number] : end]
            try:
                self.spill.store(number, block, block.places(self.solution), spikes)
            except SingularBlock:
                return number
        return len(ends)

    def find_horizon(self, pinches: int, recipe: Recipe) -> tuple[Verdict, int, int]:
        """Solve ever longer horizons from the start, until the tableau has this many pinch blocks.

        Returns HEURISTIC with the planning and the forecast horizon, and cuts the solution down to
        the first. Otherwise the verdict is INFEASIBLE, or UNDECIDED as for `solve`.
        """
        self.recipe, periods = recipe, self.plan.periods
        with self._working_memory(), self.workspace.store() as store:
            window = self._window(store)
            finder = Pinches(window.simplex, store)
            for last in range(1, len(self.blocks)):
                self._report("looking for a planning horizon", last - 1)
                verdict = window.solve_cut_off(range(last), Columns.constant())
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

    def recall_all(self, recipe: Recipe, watch: Watch) -> None:
        """After UNDECIDED: go on with the whole model, and leave its last basis in the solution."""
        self.monitor.activity = "repair of the whole horizon"
        with self.workspace.store() as store:
            regrouped = regroup(self.blocks.model, self.plan.periods, store)
            basis = Solution(store, store)
            regrouped.select_basis(self.solution, basis)
            simplex = Simplex(regrouped.model, recipe, self.monitor, store, store)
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
        budget.grant(NUMPY_BYTES, "the forward method")
        return budget.lend(self.blocks.working_bytes, "a block of periods")

    def _solve(self) -> Verdict:
        with self.workspace.store() as store:
            verdict = self._go_forward(self._window(store))
        if verdict == Verdict.UNBOUNDED and not self.blocks.costless:
            log.info("found a ray of the whole model; looking for a feasible point")
            self.blocks.costless, self._spilled = True, 0
            self.solution.reset(self.blocks.model)
            verdict = self._solve()
            return Verdict.UNBOUNDED if verdict == Verdict.OPTIMAL else verdict
        return self._settle() if verdict == Verdict.OPTIMAL else verdict

    def _window(self, store: Store) -> Window:
        return Window(self.blocks, self.solution, self.recipe, self.monitor, store)

    def _go_forward(self, window: Window) -> Verdict:
        """Slide the window over the horizon. OPTIMAL means that every block is spilled."""
        count, first, last, probed = len(self.blocks), self._spilled, 0, self._spilled
        while first < count:
            last = min(max(first + self.plan.stride + self.plan.lookahead, last), count)
            self._report("forward pass", last - 1)
            span = range(first, last)
            verdict = window.solve_cut_off(span, self.spill.carry_into(first))
            while verdict != Verdict.OPTIMAL:
                if _holds_for_model(window, verdict):
                    return verdict
                if span.start == 0:
                    return Verdict.UNDECIDED
                # Spilled decisions may be to blame, so recall as many blocks again.
                self.horizon_violations += 1
                span = range(max(span.start - len(span), 0), last)
                verdict = window.solve_cut_off(span, self.spill.carry_into(span.start))
            first = count if last == count else last - self.plan.lookahead
            if span.start >= probed + BLOCKS_PER_PROBE and self.plan.adapts:
                window.write_values()
                probed = span.start
                self.plan.adapt(self.sweep.probe(range(probed - self.plan.probe_depth, probed)))
                if self.plan.memory_is_long and self.may_give_up:
                    return Verdict.UNDECIDED
            for number in range(span.start, first):
                self._spill(number, window)
                self._spilled = number + 1
        return Verdict.OPTIMAL

    def _spill(self, number: int, window: Window | None) -> None:
        """The window chooses the block's spikes. Without one, it keeps those that it has."""
        block = self.blocks.read(number, self.spill.carry_into(number))
        spikes = window.choose_spikes(block) if window else self.spill.spikes_of(number)
        self.spill.store(number, block, block.places(self.solution), spikes)
        self.sweep.stale[number] = True
        self.blocks_spilled += 1

    def _settle(self) -> Verdict:
        """Repair around the violations, with a margin that grows until it spans the horizon.

        It grows fast if repair does not help: the model then has a long memory. Once violations or
        a span cover most of the horizon, all blocks may as well be recalled.
        """
        margin, before = 0, 0
        while True:
            self.sweep.run(lambda number: self._report("backward sweep", number))
            violations = int(self.sweep.violations.sum())
            self.horizon_violations += violations
            if violations == 0:
                return Verdict.OPTIMAL
            log.info("horizon violations to repair: %d", violations)
            margin = max(margin * (2 if 2 * violations <= before else 8), 1)
            spans = list(self._repair_spans(margin))
            blocks, longest = len(self.blocks), max(map(len, spans))
            if 2 * np.count_nonzero(self.sweep.violations) > blocks or 2 * longest > blocks:
                return Verdict.UNDECIDED
            with self.workspace.store() as store:
                window = self._window(store)
                for span in spans:
                    self._report("repair", span.start)
                    self._repair(window, span)
            before = violations

    def _repair_spans(self, margin: int) -> Iterator[range]:
        runs: list[list[int]] = []  # the first and last violated block of each
        for number in np.flatnonzero(self.sweep.violations).tolist():
            near = runs and number - runs[-1][1] <= 2 * margin
            if near and number - runs[-1][0] <= LONGEST_REPAIR * margin:
                runs[-1][1] = number
            else:
                runs.append([number, number])
        for first, last in runs:
            yield range(max(first - margin, 0), min(last + margin + 1, len(self.blocks)))

    def _repair(self, window: Window, span: range) -> None:
        """Solve some blocks again between fixed ends. If that fails, a wider span will be tried."""
        verdict = self._solve_pinned(window, span)
        number = span.start
        while verdict == Verdict.OPTIMAL and number < len(self.blocks):
            before = self.spill.carry_into(number + 1).arrays()
            try:
                self._spill(number, window if number < span[-1] else None)
            except SingularBlock:  # the new carry does not suit this block's old basis
                if number in span:
                    raise
                span = range(number, min(number + len(span), len(self.blocks)))
                self._solve_pinned(window, span, keep_any_basis=True)
                continue
            after = self.spill.carry_into(number + 1).arrays()
            if number >= span[-1] and all(map(is_same, before, after)):
                return  # the change has died out
            number += 1

    def _solve_pinned(self, window: Window, span: range, keep_any_basis: bool = False) -> Verdict:
        terms = Terms(true_costs=True, pinned=self.spill.spikes_of(span[-1]))
        verdict = window.solve(span, self.spill.carry_into(span.start), terms)
        if verdict == Verdict.OPTIMAL or keep_any_basis:
            window.write_basis()
        return verdict

    def _report(self, stage: str, number: int) -> None:
        period, periods = self.blocks.period_start[[number + 1, -1]]
        self.monitor.activity = f"{stage}, period {period:,} of {periods:,}"
        self.monitor.heartbeat()


def _holds_for_model(window: Window, verdict: Verdict) -> bool:
    """Whether the window's ray is one of the whole model. If so, it is put in the solution."""
    if verdict == Verdict.INFEASIBLE:
        return window.write_dual_ray()
    return verdict == Verdict.UNBOUNDED and window.write_primal_ray()
