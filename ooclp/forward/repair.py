"""The rounds of sweeping and repair that make the answer of a forward pass exact."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

import numpy as np

from ooclp.forward.forward_pass import ForwardPass
from ooclp.forward.spill import SingularBlock
from ooclp.forward.sweep import is_same
from ooclp.forward.window import Window, WindowOptions
from ooclp.model.solution import Verdict

LONGEST_REPAIR = 12  # in margins: more than this is repaired in pieces

log = logging.getLogger("ooclp")


class Repair:
    """Sweeps, and solves the blocks around horizon violations again, until none is left."""

    def __init__(self, forward_pass: ForwardPass, tolerance: float) -> None:
        self.forward_pass = forward_pass
        self.tolerance = tolerance
        self.blocks = forward_pass.blocks
        self.spill = forward_pass.spill
        self.sweep = forward_pass.sweep
        self.violations = 0

    def run(self, open_window: Callable[[], AbstractContextManager[Window]]) -> Verdict:
        """Repair around the violations, with a margin that grows until it spans the horizon.

        It grows fast if repair does not help: the model then has a long memory. Once violations or
        a span cover most of the horizon, all blocks may as well be recalled.
        """
        margin, before = 0, 0
        while True:
            self.sweep.run(self.tolerance, self._report_sweep)
            violations = int(self.sweep.violations.sum())
            self.violations += violations
            if violations == 0:
                return Verdict.OPTIMAL
            log.info("horizon violations to repair: %d", violations)
            self.forward_pass.provisional.after_sweep()
            growth = 2 if 2 * violations <= before else 8
            margin = max(growth * margin, 1)
            spans = list(self._spans(margin))
            blocks = len(self.blocks)
            longest = max(map(len, spans))
            if 2 * np.count_nonzero(self.sweep.violations) > blocks or 2 * longest > blocks:
                return Verdict.UNDECIDED
            with open_window() as window:
                for span in spans:
                    self.forward_pass.report("repair", span.start)
                    self._repair_span(window, span)
            before = violations

    def _report_sweep(self, number: int) -> None:
        self.forward_pass.report("backward sweep", number)

    def _spans(self, margin: int) -> Iterator[range]:
        runs: list[list[int]] = []  # the first and last violated block of each
        for number in np.flatnonzero(self.sweep.violations).tolist():
            near = runs and number - runs[-1][1] <= 2 * margin
            if near and number - runs[-1][0] <= LONGEST_REPAIR * margin:
                runs[-1][1] = number
            else:
                runs.append([number, number])
        for first, last in runs:
            yield range(max(first - margin, 0), min(last + margin + 1, len(self.blocks)))

    def _repair_span(self, window: Window, span: range) -> None:
        """Solve some blocks again between fixed ends. If that fails, a wider span will be tried."""
        verdict = self._solve_pinned(window, span)
        number = span.start
        while verdict == Verdict.OPTIMAL and number < len(self.blocks):
            before = self.spill.carry_into(number + 1).arrays()
            spikes = window if number < span[-1] else self.spill.spikes_of(number)
            try:
                self.forward_pass.spill_block(number, spikes)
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
        options = WindowOptions(true_costs=True, pinned=self.spill.spikes_of(span[-1]))
        verdict = window.solve(span, self.spill.carry_into(span.start), options)
        if verdict == Verdict.OPTIMAL or keep_any_basis:
            window.write_basis()
        return verdict
