"""The forward pass: a window moves over the horizon, and spills the blocks that it leaves."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ooclp.control.monitor import Monitor
from ooclp.forward.blocks import Blocks, Integers
from ooclp.forward.provisional import Provisional
from ooclp.forward.seam import Seam, SeamState
from ooclp.forward.spill import SingularBlock, Spill
from ooclp.forward.sweep import Sweep
from ooclp.forward.window import Window
from ooclp.forward.window_size import WindowSize
from ooclp.model.solution import Solution, Verdict
from ooclp_storage.arrays import Ints
from ooclp_storage.store import Store

PROGRESS_DATASETS = ("period_start", "spike_counts", "spikes")


@dataclass
class PassProgress:
    """How far a pass has come. With the basis, it is enough to spill the same blocks again."""

    period_start: Integers  # of its blocks
    spike_counts: Integers  # for each block that was spilled
    spikes: Integers
    seam: SeamState | None = None

    @classmethod
    def load(cls, store: Store) -> Self:
        period_start, counts, spikes = (Ints(store, name).read() for name in PROGRESS_DATASETS)
        return cls(period_start, counts, spikes, SeamState.load(store))

    def save(self, store: Store) -> None:
        for name in PROGRESS_DATASETS:
            Ints(store, name).replace(getattr(self, name))
        if self.seam:
            self.seam.save(store)

    def spikes_by_block(self) -> list[Integers]:
        return np.split(self.spikes, np.cumsum(self.spike_counts))[:-1]


class ForwardPass:
    """Solves one window after another, and knows how many blocks are spilled."""

    def __init__(
        self,
        blocks: Blocks,
        window_size: WindowSize,
        solution: Solution,
        spill: Spill,
        monitor: Monitor,
    ) -> None:
        self.blocks = blocks
        self.window_size = window_size
        self.solution = solution
        self.spill = spill
        self.monitor = monitor
        self.sweep = Sweep(blocks, spill, solution)
        self.provisional = Provisional(self.sweep)
        self.may_give_up = False  # as soon as the memory proves long
        self.spills = self.recalls = 0
        self.rewind()

    def rewind(self) -> None:
        self.spilled = 0  # the blocks before this one are on disk ...
        self.reached = 0  # ... and those before this one have been in a window
        self._probed = self._solved = 0
        self.seam = Seam(self.blocks, self.solution)

    @property
    def begun(self) -> int:
        """The blocks that the work so far has gone into. A wide window may leap far beyond them."""
        if not self.window_size.is_wide:
            return self.reached
        return min(self.reached, max(self._solved, self.spilled) + 1)

    def progress(self) -> PassProgress:
        spikes = [self.spill.spikes_of(number) for number in range(self.spilled)]
        counts = np.array([len(each) for each in spikes], int)
        all_spikes = np.concatenate([np.zeros(0, int), *spikes])
        seam = self.seam.state() if self.blocks.closing_rows else None
        return PassProgress(self.blocks.period_start, counts, all_spikes, seam)

    def advance(self, window: Window, stop: int) -> Verdict:
        """OPTIMAL means that the blocks before this one are spilled."""
        verdict = Verdict.OPTIMAL
        while verdict == Verdict.OPTIMAL and self.spilled < stop:
            verdict = self.step(window)
        return verdict

    def step(self, window: Window) -> Verdict:
        """Solve one window. INFEASIBLE and UNBOUNDED come with a ray of the whole model."""
        count = len(self.blocks)
        window_size = self.window_size
        ahead = max(window_size.lookahead, self.reached, 1)
        if self.spilled == 0 and self.seam.settle(window, ahead, window_size.stride):
            self.reached = ahead
        self.reached = min(max(self.spilled + window_size.length, self.reached), count)
        span = range(self.spilled, self.reached)
        self.report("forward pass", span[-1])
        while (verdict := self._solve(window, span)) != Verdict.OPTIMAL:
            if span.start == 0 and len(self.seam.pinned_in(span)):
                self.seam.release()
            elif _holds_for_model(window, verdict):
                return verdict
            elif span.start == 0:
                return Verdict.UNDECIDED
            # Spilled decisions may be to blame, so recall as many blocks again.
            self.recalls += 1
            span = range(max(span.start - len(span), 0), span.stop)
        self._solved = span.stop
        settled = count if span.stop == count else span.stop - window_size.lookahead
        if span.start >= self._probed + window_size.probe_interval and window_size.adapts:
            has_grown = self._probe(window, span.start)
            if window_size.memory_is_long and self.may_give_up:
                return Verdict.UNDECIDED
            if has_grown and window_size.is_wide:  # recall what the longer window can take
                self.recalls += 1
                first = max(span.stop - window_size.lookahead, 0)
                self.spilled = self._probed = min(first, span.start)
                return Verdict.OPTIMAL
        for number in range(span.start, settled):
            self.spill_block(number, window)
            self.spilled = number + 1
        self.provisional.after_window(window, range(span.start, settled))
        return Verdict.OPTIMAL

    def follow(self, spikes: Integers, label: str) -> bool:
        """Spill the next block without a window, as another pass did. False if that is singular."""
        self.report(label, self.spilled)
        try:
            self.spill_block(self.spilled, spikes)
        except SingularBlock:
            return False
        self.spilled += 1
        self._probed = self.spilled
        return True

    def spill_block(self, number: int, spikes: Integers | Window) -> None:
        """Spill a block with these spikes, or with those that a window chooses."""
        block = self.blocks.read(number, self.spill.carry_into(number))
        if isinstance(spikes, Window):
            spikes = spikes.choose_spikes(block)
        self.spill.write_block(number, block, block.statuses(self.solution), spikes)
        self.sweep.stale[number] = True
        self.spills += 1

    def report(self, label: str, number: int) -> None:
        self.monitor.progress_label = f"{label}, {self.blocks.describe_end(number)}"
        self.monitor.heartbeat()

    def _solve(self, window: Window, span: range) -> Verdict:
        carry = self.spill.carry_into(span.start)
        return window.solve_cut_off(span, carry, self.seam.pinned_in(span))

    def _probe(self, window: Window, end: int) -> bool:
        """Adapt to the violations just before this block. True if the look-ahead has grown."""
        window.write_values()
        self._probed = end
        before = self.window_size.lookahead
        just_spilled = range(max(end - self.window_size.probe_depth, 0), end)
        self.window_size.adapt(self.sweep.probe(just_spilled), len(just_spilled))
        return self.window_size.lookahead > before


def _holds_for_model(window: Window, verdict: Verdict) -> bool:
    """Whether the window's ray is one of the whole model. If so, it is put in the solution."""
    if verdict == Verdict.INFEASIBLE:
        return window.write_dual_ray()
    return verdict == Verdict.UNBOUNDED and window.write_primal_ray()
