"""A stretch of the horizon as a model of its own, which another thread or machine can solve.

It begins with warm-up blocks, whose links to the past are free, so that its own blocks start from
about the right state; and it ends with a look-ahead. What comes back is a basis, with the spikes of
each block. That is only advice: a poor one costs repair, and never the optimum.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ooclp.control.monitor import Monitor, Stopped
from ooclp.factor.interface import FactorFailure
from ooclp.forward.blocks import Blocks, BlockStarts, Integers
from ooclp.forward.forward_pass import ForwardPass, PassProgress
from ooclp.forward.spill import SingularBlock, Spill
from ooclp.forward.window import ITERATIONS_PER_HEARTBEAT, Window
from ooclp.forward.window_size import WindowSize
from ooclp.model.model import Model
from ooclp.model.solution import Solution
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

WARM_UP_BLOCKS = 3
FEWEST_BLOCKS = 16  # of its own, for a stretch to be worth its margins


@dataclass
class Stretch:
    """Consecutive blocks to be solved apart, with all that their solve needs but the data."""

    own: range  # blocks, as the whole horizon numbers them
    span: range  # with its margins
    starts: BlockStarts
    window_size: WindowSize
    simplex_options: SimplexOptions
    keeps_values: bool = False  # the provisional ones, beside the basis

    def copy(self, blocks: Blocks, model: Model) -> None:
        """Fill a model with the stretch."""
        rows = blocks.rows(self.span)
        for number in self.span:
            block = blocks.read(number)
            if number == self.span.start:
                linked = blocks.linked_rows(number) - rows.start
                block.row_lower[linked] = -np.inf
                block.row_upper[linked] = np.inf
            if (beyond := block.columns.row >= rows.stop).any():
                block.columns = block.columns.with_entries(~beyond)
            block.append_to(model, rows.start)

    def solve(
        self, model: Model, workspace: Workspace, basis: Store, is_cancelled: Callable[[], bool]
    ) -> None:
        """Write the basis. It ends early at any trouble, which the main pass then meets itself."""

        def heartbeat() -> None:
            if is_cancelled():
                raise Stopped("interrupted")

        blocks = Blocks(model, self.starts)
        monitor = Monitor()
        cache = workspace.cache
        monitor.heartbeat = heartbeat
        monitor.iterations_per_heartbeat = ITERATIONS_PER_HEARTBEAT
        with (
            cache.budget.lend(blocks.working_bytes, "a block of periods"),
            workspace.store() as file,
            workspace.store() as scratch,
            workspace.store() as store,
            workspace.store() as crash_store,
        ):
            solution = Solution(file, file)
            spill = Spill(file, scratch, self.simplex_options.factor, keeps=False)
            solution.reset(model)
            window_size = replace(self.window_size)
            window_size.fit(cache.capacity, blocks.heaviest)
            forward_pass = ForwardPass(blocks, window_size, solution, spill, monitor)
            forward_pass.may_give_up = True
            forward_pass.provisional.listener = (lambda _: None) if self.keeps_values else None
            window = Window(blocks, solution, self.simplex_options, monitor, store, crash_store)
            with suppress(SingularBlock, FactorFailure):
                forward_pass.advance(window, self.own.stop - self.span.start)
            Bytes(basis, "column_status").assign(solution.columns.status)
            Bytes(basis, "row_status").assign(solution.rows.status)
            if self.keeps_values:
                Doubles(basis, "column_value").assign(solution.columns.value)
                Doubles(basis, "row_dual").assign(solution.rows.dual)
            forward_pass.progress().save(basis)
            basis.attributes.update(reached=forward_pass.reached, iterations=monitor.iterations)


def divide(forward_pass: ForwardPass, simplex_options: SimplexOptions, parts: int) -> list[Stretch]:
    """What is left of the horizon, in at most so many stretches of equal length.

    The blocks at the seam of a cyclic horizon are left to the pass.
    """
    window_size = forward_pass.window_size
    first = forward_pass.spilled
    count = end = len(forward_pass.blocks)
    if forward_pass.blocks.closing_rows:
        first = max(first, 1)
        end = count - 1
        count = end - 2 * window_size.length
    if count <= first:
        return []
    shortest = max(FEWEST_BLOCKS, 2 * window_size.length)
    parts = max(min(parts, (count - first) // shortest), 1)
    before, after = max(WARM_UP_BLOCKS, window_size.lookahead), _end_margin(window_size)
    stretches = []
    for start, stop in pairwise(first + (count - first) * k // parts for k in range(parts + 1)):
        span = range(max(start - before, 0), min(stop + after, end))
        starts = forward_pass.blocks.starts.within(span)
        own = range(start, stop)
        stretches.append(Stretch(own, span, starts, replace(window_size), simplex_options))
        stretches[-1].keeps_values = forward_pass.provisional.is_wanted
    return stretches


def _end_margin(window_size: WindowSize) -> int:
    """Beyond a stretch's own blocks: so far that its last window need not take the end for real."""
    return 2 * window_size.longest_lookahead if window_size.adapts else window_size.length


class StretchBasis:
    """The basis and spikes that a stretch's solve has found, in the whole horizon's numbers."""

    def __init__(self, stretch: Stretch, blocks: Blocks, store: Store) -> None:
        self._blocks = blocks
        self._store = store
        self._first = stretch.span.start
        self._statuses = store.arrays["column_status"], store.arrays["row_status"]
        counts, spikes = (store.arrays[name].read() for name in ("spike_counts", "spikes"))
        self._spikes = PassProgress(stretch.starts.period, counts, spikes).spikes_by_block()
        self.stop = self._first + len(self._spikes)  # the blocks before this one have spikes ...
        self.reached = self._first + int(store.attributes["reached"])  # ... and a basis
        self.iterations = int(store.attributes["iterations"])

    def spikes_of(self, number: int) -> Integers:
        return self._spikes[number - self._first] + self._blocks.column_start[self._first]

    def write_basis(self, number: int, solution: Solution) -> None:
        """Of one block."""
        starts = self._blocks.column_start, self._blocks.row_start
        sides = solution.columns, solution.rows
        for side, start, statuses in zip(sides, starts, self._statuses, strict=True):
            first, last = start[number : number + 2] - start[self._first]
            side.status.write(start[number], statuses.read(first, last))

    def write_values(self, blocks: range, solution: Solution) -> None:
        """The provisional x and y of these blocks, as far as the stretch has them."""
        ends = [max(blocks.start, self._first), min(blocks.stop, self.reached)]
        for name, target, start in (
            ("column_value", solution.columns.value, self._blocks.column_start),
            ("row_dual", solution.rows.dual, self._blocks.row_start),
        ):
            first, last = start[ends] - start[self._first]
            target.write(start[ends[0]], self._store.arrays[name].read(first, last))

    def write_spikes(self, number: int, solution: Solution) -> None:
        """Their statuses, which windows after their block have decided."""
        statuses = self._statuses[0].take(self._spikes[number - self._first])
        for variable, status in zip(self.spikes_of(number), statuses, strict=True):
            solution.columns.status[variable] = status
