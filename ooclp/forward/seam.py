"""The seam of a cyclic horizon, where its last periods link to its first.

The rows that close the cycle come last, and the first block has entries in them. Those entries are
a border: each carry hands them on, until the last block takes them.

A window that lacks the closing rows would get its starting stocks for nothing. So the pass begins
with one window across the seam. That gives the closing rows their duals, at which the other windows
are charged. It also leaves the first blocks a surplus of basic columns, one for each degree of
freedom that the end of the horizon decides. These are *held*: spikes of every block, and pinned in
every window but the last.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ooclp.forward.blocks import CONSTANT, NO_VARIABLES, Blocks, ColumnSet, Floats, Integers, sums
from ooclp.forward.window import Window, WindowOptions
from ooclp.model.solution import BasisStatus, Solution, Verdict
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.store import Store

FEWEST_BLOCKS_BEHIND = 2  # in a window across the seam: the one before the last may reach it too


@dataclass
class SeamState:
    """What a checkpoint needs of a seam, beside the basis."""

    held: Integers
    held_values: Floats
    closing_duals: Floats

    @classmethod
    def load(cls, store: Store) -> Self | None:
        if "held" not in store.file().datasets():
            return None
        values, duals = Doubles(store, "held_values"), Doubles(store, "closing_duals")
        return cls(Ints(store, "held").read(), values.read(), duals.read())

    def save(self, store: Store) -> None:
        Ints(store, "held").replace(self.held)
        Doubles(store, "held_values").replace(self.held_values)
        Doubles(store, "closing_duals").replace(self.closing_duals)


class Seam:
    """What the windows of a pass assume of the seam. Nothing, if the horizon has none."""

    def __init__(self, blocks: Blocks, solution: Solution) -> None:
        self.blocks = blocks
        self.solution = solution
        self.held = NO_VARIABLES

    def settle(self, window: Window, ahead: int, behind: int) -> bool:
        """Solve so many blocks on either side of the seam, and give those ahead their basis."""
        count = len(self.blocks)
        behind = max(behind, FEWEST_BLOCKS_BEHIND)
        if not self.blocks.closing_rows or ahead + behind >= count:
            return False
        span = range(count - behind, count + ahead)
        options = WindowOptions(artificial_bounds=True)
        if window.solve(span, self._unknown_past(span.start), options) != Verdict.OPTIMAL:
            return False
        self.release()
        self.held, pivot_rows = self._choose_held(window, range(ahead))
        window.write_values()
        window.write_basis_of(range(ahead))
        for row in pivot_rows.tolist():
            self.solution.rows.status[row] = window.row_status(row)
        return True

    def state(self) -> SeamState:
        closing = self.blocks.closing_rows
        duals = self.solution.rows.dual.read(closing.start, closing.stop)
        return SeamState(self.held, self.solution.columns.value.take(self.held), duals)

    def restore(self, state: SeamState) -> None:
        self.held = state.held
        for variable, value in zip(state.held.tolist(), state.held_values, strict=True):
            self.solution.columns.value[variable] = value
        self.solution.rows.dual.write(self.blocks.closing_rows.start, state.closing_duals)

    def pinned_in(self, span: range) -> Integers:
        return self.held if span.stop < len(self.blocks) else NO_VARIABLES

    def release(self) -> None:
        """Give up the held columns, and give the closing rows their logicals back."""
        for variable in self.held.tolist():
            self.solution.columns.status[variable] = BasisStatus.LOWER
        for row in self.blocks.closing_rows:
            self.solution.rows.status[row] = BasisStatus.BASIC
        self.held = NO_VARIABLES

    def carry_without(self, carry: ColumnSet, early: Integers) -> ColumnSet:
        """For a window across the seam, which has these spikes and the border as its own.

        What they add to its first rows goes into the constant. What the other spikes add to the
        closing rows, by way of the first blocks, is charged at the duals.
        """
        in_border = carry.row >= self.blocks.closing_rows.start
        cost = carry.cost - carry.with_entries(in_border).priced_by(self.solution.rows.dual)
        near = replace(carry.with_entries(~in_border), cost=cost)
        is_merged = np.isin(carry.variable, [*early, CONSTANT])
        merged = near.select(is_merged)
        x = np.append(self.solution.columns.value.take(early), 1.0)
        rows, place = np.unique(merged.row, return_inverse=True)
        effect = sums(place, merged.value * np.repeat(x, merged.count), len(rows))
        count = np.array([len(rows)])
        constant = replace(ColumnSet.constant(), count=count, row=rows, value=effect)
        return near.select(~is_merged) + constant

    def _unknown_past(self, number: int) -> ColumnSet:
        """For a carry: the links into a block, at no cost, but no further than a finite bound."""
        _, links = self.blocks.read(number - 1).split()
        links = links.select(links.count > 0)
        nearest_zero = np.clip(0.0, links.lower, links.upper)
        lower = np.where(np.isfinite(links.lower), links.lower, nearest_zero)
        upper = np.where(np.isfinite(links.upper), links.upper, nearest_zero)
        zero = np.zeros(len(links))
        past = replace(links, cost=zero, perturbed_cost=zero, lower=lower, upper=upper)
        return past + ColumnSet.constant()

    def _choose_held(self, window: Window, first_blocks: range) -> tuple[Integers, Integers]:
        """With the closing rows in which the last window is to pivot on them."""
        closing = np.array(self.blocks.closing_rows)
        columns = self.blocks.read(0).columns
        reaching = columns.variable[columns.with_entries(columns.row >= closing[0]).count > 0]
        rows, chosen = window.strongest_responses(
            closing, reaching, window.surplus_of(first_blocks)
        )
        return np.sort(reaching[chosen]), closing[rows]
