"""The forward pass, and the rounds of sweeping and repair that make its answer exact.

The statuses in the solution always form a basis: of the horizon reached so far, together with the
logicals of the rest. So whenever the method cannot go on, the simplex method on the whole model
can take over from them.
"""

import logging
from collections.abc import Iterator

import numpy as np

from ooclp.forward.blocks import Blocks
from ooclp.forward.spill import SingularBlock, Spill
from ooclp.forward.sweep import Sweep, is_same
from ooclp.forward.window import Terms, Window
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.monitor import Monitor
from ooclp.simplex.recipe import Recipe
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

NUMPY_BYTES = 2 * MB  # the parts of NumPy that only this method touches; they stay resident
LOOKAHEAD = 2  # blocks
LONGEST_REPAIR = 12  # in margins: more than this is repaired in pieces

log = logging.getLogger("ooclp")


class Forward:
    def __init__(
        self, blocks: Blocks, solution: Solution, monitor: Monitor, workspace: Workspace
    ) -> None:
        self.blocks = blocks
        self.solution = solution
        self.monitor = monitor
        self.workspace = workspace
        self.blocks_spilled = 0
        self.horizon_violations = 0

    def solve(self, file: Store, recipe: Recipe) -> Verdict:
        """Spill to this store. UNDECIDED leaves a basis for the whole-model simplex method."""
        self.recipe = recipe
        budget = self.workspace.cache.budget
        budget.grant(NUMPY_BYTES, "the forward method")
        with (
            budget.lend(self.blocks.working_bytes, "a block of periods"),
            self.workspace.store() as scratch,
        ):
            self.spill = Spill(file, scratch, recipe.factor)
            self.sweep = Sweep(self.blocks, self.spill, self.solution)
            try:
                with self.workspace.store() as store:
                    verdict = self._go_forward(self._window(store))
                return self._settle() if verdict == Verdict.OPTIMAL else verdict
            except SingularBlock:
                return Verdict.UNDECIDED

    def _window(self, store: Store) -> Window:
        return Window(self.blocks, self.solution, self.recipe, self.monitor, store)

    def _go_forward(self, window: Window) -> Verdict:
        """Slide the window over the horizon. OPTIMAL means that every block is spilled."""
        count, first = len(self.blocks), 0
        for last in range(min(LOOKAHEAD + 1, count), count + 1):
            self._report("forward pass", last - 1)
            span = range(first, last)
            while (verdict := self._solve_cut_off(window, span)) != Verdict.OPTIMAL:
                if verdict == Verdict.INFEASIBLE and window.write_dual_ray():
                    return verdict
                if span.start == 0:
                    return Verdict.UNDECIDED
                # Spilled decisions may be to blame, so recall as many blocks again.
                self.horizon_violations += 1
                span = range(max(span.start - len(span), 0), last)
            first = count if last == count else last - LOOKAHEAD
            for number in range(span.start, first):
                self._spill(number, window)
        return Verdict.OPTIMAL

    def _solve_cut_off(self, window: Window, span: range) -> Verdict:
        carry = self.spill.carry_into(span.start)
        verdict = window.solve(span, carry, Terms())
        if verdict == Verdict.UNBOUNDED and span.stop < len(self.blocks):
            verdict = window.solve(span, carry, Terms(leashed=True))
        window.write_basis()
        return verdict

    def _spill(self, number: int, window: Window | None) -> None:
        """The window chooses the block's spikes. Without one, it keeps those that it has."""
        block = self.blocks.read(number, self.spill.carry_into(number))
        spikes = window.choose_spikes(block) if window else self.spill.spikes_of(number)
        self.spill.store(number, block, block.places(self.solution), spikes)
        self.sweep.stale[number] = True
        self.blocks_spilled += 1

    def _settle(self) -> Verdict:
        """Repair around the violations, with a margin that doubles until it spans the horizon."""
        margin = 1
        while True:
            self.sweep.run(lambda number: self._report("backward sweep", number))
            violations = int(self.sweep.violations.sum())
            self.horizon_violations += violations
            if violations == 0:
                return Verdict.OPTIMAL
            log.info("horizon violations to repair: %d", violations)
            if margin >= len(self.blocks):
                return Verdict.UNDECIDED
            with self.workspace.store() as store:
                window = self._window(store)
                for span in self._repair_spans(margin):
                    self._report("repair", span.start)
                    self._repair(window, span)
            margin *= 2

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
        terms = Terms(true_costs=True, pinned=self.spill.spikes_of(span[-1]))
        if window.solve(span, self.spill.carry_into(span.start), terms) != Verdict.OPTIMAL:
            return
        window.write_basis()
        for number in span[:-1]:
            self._spill(number, window)
        for number in range(span[-1], len(self.blocks)):  # until the change has died out
            before = self.spill.carry_into(number + 1).arrays()
            self._spill(number, None)
            if all(map(is_same, before, self.spill.carry_into(number + 1).arrays())):
                break

    def _report(self, stage: str, number: int) -> None:
        period, periods = self.blocks.period_start[[number + 1, -1]]
        self.monitor.activity = f"{stage}, period {period:,} of {periods:,}"
        self.monitor.heartbeat()
