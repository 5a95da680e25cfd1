"""The backward sweep: from the spilled blocks to the primal and dual partial solutions.

A block's x follows from the values of its spikes, and its y from the duals of its linking rows.
The next block has just found both. A bound or a reduced cost that turns out wrong is a *horizon
violation*; a sweep without any has shown the basis to be optimal.
"""

from collections.abc import Callable

import numpy as np

from ooclp.control.tolerances import CANCELLATION, NOISE, PROBE_TOLERANCE
from ooclp.forward.blocks import Block, Blocks, Floats, Integers
from ooclp.forward.spill import Spill, nonbasic_values
from ooclp.model.solution import BasisStatus, Solution


class Sweep:
    """Computes x and y from the spilled blocks, last to first, and counts their violations."""

    def __init__(self, blocks: Blocks, spill: Spill, solution: Solution) -> None:
        self.blocks = blocks
        self.spill = spill
        self.solution = solution
        self.stale = np.ones(len(blocks), bool)  # spilled anew, or its inputs have changed
        self.violations = np.zeros(len(blocks), np.int32)

    def run(self, tolerance: float, visit: Callable[[int], None]) -> None:
        """Bring the stale blocks up to date. `visit` is told of each one."""
        for number in reversed(range(len(self.blocks))):
            if self.stale[number]:
                visit(number)
                block = self.blocks.read(number, self.spill.carry_into(number))
                linked = self.blocks.linked_rows(number)
                handed_back = self._handed_back(block, linked)
                closing_duals = self._closing_duals()
                self.violations[number] = self._solve(number, block, tolerance)
                if not is_same(closing_duals, self._closing_duals()):
                    self.stale[:number] = True
                self.stale[number] = False
                if number > 0 and not is_same(handed_back, self._handed_back(block, linked)):
                    self.stale[number - 1] = True

    def probe(self, span: range) -> int:
        """Count the last spilled blocks that have violations, at the values of the window after."""
        violated = 0
        for number in reversed(span):
            block = self.blocks.read(number, self.spill.carry_into(number))
            violated += self._solve(number, block, PROBE_TOLERANCE) > 0
        return violated

    def _closing_duals(self) -> Floats:
        """Any block may depend on them, through the border that it carries."""
        closing = self.blocks.closing_rows
        return self.solution.rows.dual.read(closing.start, closing.stop)

    def _handed_back(self, block: Block, linked: Integers) -> Floats:
        """What the block before this one depends on."""
        spikes = block.columns.variable[: block.carried - 1]
        duals = self.solution.rows.dual.take(linked)
        return np.concatenate([self.solution.columns.value.take(spikes), duals])

    def _solve(self, number: int, block: Block, tolerance: float) -> int:
        """Write the block's x and y, and return its number of violations."""
        columns, rows = self.solution.columns, self.solution.rows
        inside, links = block.split()
        statuses = block.statuses(self.solution)
        spikes = self.spill.spikes_of(number)
        local_spikes = block.positions(spikes)
        self.spill.load_factors(number)

        values = nonbasic_values(block, statuses)
        values[local_spikes] = columns.value.take(spikes)
        values = self.spill.complete(inside, block.rows, values)
        columns.value.write(block.own.start, values[block.carried : len(inside)])
        columns.status.write(block.own.start, statuses[block.carried : len(inside)])
        for k in range(block.carried - 1):
            columns.value[inside.variable[k]] = values[k]

        cost = inside.cost - links.priced_by(rows.dual)
        costs = np.pad(cost, (0, len(block.rows)))
        y = self.spill.duals(costs)
        rows.dual.write(block.rows.start, y)
        reduced = np.concatenate([cost - inside.transpose_times(y, block.rows.start), y])

        lower, upper = block.bounds()
        excess = np.maximum(lower - values, values - upper)
        within = excess <= tolerance + CANCELLATION * np.abs(values)
        may_rise = (statuses == BasisStatus.LOWER) | (statuses == BasisStatus.ZERO)
        may_fall = (statuses == BasisStatus.UPPER) | (statuses == BasisStatus.ZERO)
        gain = np.maximum(-reduced * may_rise, reduced * may_fall)
        sound = within & (gain <= tolerance + CANCELLATION * np.abs(costs))
        sound[local_spikes] = True  # the next block has judged them
        return int(np.count_nonzero(~sound))


def is_same(before: Floats, after: Floats) -> bool:
    return before.shape == after.shape and np.allclose(before, after, NOISE, CANCELLATION)
