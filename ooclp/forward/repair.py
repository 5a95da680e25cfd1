"""The rounds of sweeping and repair that make the answer of a forward pass exact."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from ooclp.forward.forward_pass import ForwardPass
from ooclp.forward.seam import FEWEST_BLOCKS_BEHIND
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
            margin = self._next_margin(margin, has_helped=2 * violations <= before)
            if margin == 0:
                return Verdict.UNDECIDED
            with open_window() as window:
                for span in self._spans(margin):
                    self.forward_pass.report("repair", span.start)
                    if span.stop > len(self.blocks):
                        self._repair_seam(window, span)
                    else:
                        self._repair_span(window, span)
            before = violations

    def _next_margin(self, margin: int, has_helped: bool) -> int:
        """Zero, if there is none left to try. The last leaves out a third of the horizon."""
        count, window_size = len(self.blocks), self.forward_pass.window_size
        if 2 * np.count_nonzero(self.sweep.violations) > count:
            return 0
        first = window_size.lookahead // 3 if window_size.is_wide else 1
        wanted = max((2 if has_helped else 8) * margin, first, 1)
        if self._longest_span(wanted) <= count // 2:
            return wanted
        fitting = min(2 * window_size.longest_window, 2 * count // 3)
        margins = range(min(wanted, fitting // 2), 0 if has_helped else margin, -1)
        return next((each for each in margins if self._longest_span(each) <= fitting), 0)

    def _longest_span(self, margin: int) -> int:
        return max(map(len, self._spans(margin)))

    def _report_sweep(self, number: int) -> None:
        self.forward_pass.report("backward sweep", number)

    def _spans(self, margin: int) -> list[range]:
        """One that goes across the seam of a cyclic horizon comes first, and ends past the end."""
        runs: list[list[int]] = []  # the first and last violated block of each
        for number in np.flatnonzero(self.sweep.violations).tolist():
            near = runs and number - runs[-1][1] <= 2 * margin
            if near and number - runs[-1][0] <= LONGEST_REPAIR * margin:
                runs[-1][1] = number
            else:
                runs.append([number, number])
        count = len(self.blocks)
        spans = [range(first - margin, last + margin + 1) for first, last in runs]
        if not self.blocks.closing_rows:
            return [range(max(span.start, 0), min(span.stop, count)) for span in spans]
        inner = [span for span in spans if span.start > 0 and span.stop < count]
        across = [(span.start + count, span.stop + count) for span in spans if span.start <= 0]
        across += [(span.start, span.stop) for span in spans if span.stop >= count]
        if not across:
            return inner
        starts, stops = zip(*across, strict=True)
        return [range(min(*starts, count - FEWEST_BLOCKS_BEHIND), max(*stops, count + 1)), *inner]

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

    def _repair_seam(self, window: Window, span: range) -> None:
        """Solve again across the seam. The border changes, so all blocks are spilled again."""
        forward_pass, count = self.forward_pass, len(self.blocks)
        first_blocks = range(span.stop - count)
        arriving = self.spill.spikes_of(span.start - 1)
        old_border = arriving[arriving < self.blocks.columns(first_blocks).stop]
        pinned = np.setdiff1d(self.spill.spikes_of(first_blocks[-1]), old_border)
        carry = forward_pass.seam.carry_without(self.spill.carry_into(span.start), old_border)
        if window.solve(span, carry, WindowOptions(pinned, is_tied=True)) != Verdict.OPTIMAL:
            return
        window.write_basis()
        for number in first_blocks:
            forward_pass.spill_block(number, window)
        border = np.setdiff1d(self.spill.spikes_of(first_blocks[-1]), pinned)
        for number in range(first_blocks.stop, span.start):
            others = np.setdiff1d(self.spill.spikes_of(number), old_border)
            forward_pass.spill_block(number, np.union1d(border, others))
        for number in range(span.start, count):
            forward_pass.spill_block(number, window)

    def _solve_pinned(self, window: Window, span: range, keep_any_basis: bool = False) -> Verdict:
        options = WindowOptions(self.spill.spikes_of(span[-1]), is_tied=True)
        verdict = window.solve(span, self.spill.carry_into(span.start), options)
        if verdict == Verdict.OPTIMAL or keep_any_basis:
            window.write_basis()
        return verdict
