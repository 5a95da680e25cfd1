"""A stretch of the horizon as a model of its own, which another thread or machine can solve.

It begins with a *run-in*, whose links to the past are free, so that its own blocks start from about
the right state; and it ends with a look-ahead. What comes back is a *draft*: a basis, and the
spikes of each block. A draft is only advice. A poor one costs repair, and never the optimum.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ooclp.control.monitor import Monitor, Stopped
from ooclp.factor.interface import FactorFailure
from ooclp.forward.blocks import Blocks, Cuts, Integers
from ooclp.forward.pace import Pace, affordable_lookahead
from ooclp.forward.slide import Progress, Slide
from ooclp.forward.spill import SingularBlock, Spill
from ooclp.forward.window import ITERATIONS_PER_HEARTBEAT, Window
from ooclp.model.model import Model
from ooclp.model.solution import Solution
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.arrays import Bytes
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

RUN_IN = 3  # blocks
FEWEST_BLOCKS = 16  # of its own, for a stretch to be worth its margins


@dataclass
class Stretch:
    own: range  # blocks, as the whole horizon numbers them
    span: range  # with its margins
    cuts: Cuts
    pace: Pace
    simplex_options: SimplexOptions

    def copy(self, blocks: Blocks, model: Model) -> None:
        """Fill a model with the stretch."""
        first_row = blocks.row_start[self.span.start]
        for number in self.span:
            block = blocks.read(number)
            if number == self.span.start:
                linked = blocks.linked_rows(number) - first_row
                block.row_lower[linked] = -np.inf
                block.row_upper[linked] = np.inf
            columns = block.split()[0] if number == self.span[-1] else block.columns
            replace(block, columns=columns).append_to(model, first_row)

    def solve(
        self, model: Model, workspace: Workspace, draft: Store, is_cancelled: Callable[[], bool]
    ) -> None:
        """Write the draft. It ends early at any trouble, which the main pass then meets itself."""

        def heartbeat() -> None:
            if is_cancelled():
                raise Stopped("interrupted")

        blocks = Blocks(model, self.cuts)
        monitor = Monitor()
        cache = workspace.cache
        monitor.heartbeat = heartbeat
        monitor.iterations_per_heartbeat = ITERATIONS_PER_HEARTBEAT
        with (
            cache.budget.lend(blocks.working_bytes, "a block of periods"),
            workspace.store() as file,
            workspace.store() as scratch,
            workspace.store() as store,
        ):
            longest = affordable_lookahead(cache.capacity, blocks.heaviest)
            solution = Solution(file, file)
            spill = Spill(file, scratch, self.simplex_options.factor, keeps=False)
            solution.reset(model)
            slide = Slide(blocks, replace(self.pace, longest=longest), solution, spill, monitor)
            slide.may_give_up = True
            window = Window(blocks, solution, self.simplex_options, monitor, store)
            with suppress(SingularBlock, FactorFailure):
                slide.advance(window, self.own.stop - self.span.start)
            Bytes(draft, "column_status").assign(solution.columns.status)
            Bytes(draft, "row_status").assign(solution.rows.status)
            slide.progress().save(draft)
            draft.attributes.update(reached=slide.reached, iterations=monitor.iterations)


def divide(slide: Slide, simplex_options: SimplexOptions, parts: int) -> list[Stretch]:
    """What is left of the horizon, in at most so many stretches of equal length."""
    first = slide.spilled
    count = len(slide.blocks)
    pace = slide.pace
    shortest = max(FEWEST_BLOCKS, 2 * (pace.stride + pace.lookahead))
    parts = max(min(parts, (count - first) // shortest), 1)
    stretches = []
    for start, stop in pairwise(first + (count - first) * k // parts for k in range(parts + 1)):
        span = range(max(start - max(RUN_IN, pace.lookahead), 0), min(stop + _reach(pace), count))
        cuts = slide.blocks.cuts.within(span)
        stretches.append(Stretch(range(start, stop), span, cuts, replace(pace), simplex_options))
    return stretches


def _reach(pace: Pace) -> int:
    """Beyond a stretch's own blocks: so far that its last window need not take the end for real."""
    return 2 * pace.longest if pace.adapts else pace.stride + pace.lookahead


class Draft:
    """In the numbers of the whole horizon."""

    def __init__(self, stretch: Stretch, blocks: Blocks, store: Store) -> None:
        self._blocks = blocks
        self._first = stretch.span.start
        self._places = store.arrays["column_status"], store.arrays["row_status"]
        numbers = (store.arrays[name].read() for name in ("spike_counts", "spikes"))
        self._spikes = Progress(stretch.cuts.period, *numbers).spikes_by_block()
        self.stop = self._first + len(self._spikes)  # the blocks before this one have spikes ...
        self.reached = self._first + int(store.attributes["reached"])  # ... and a basis
        self.iterations = int(store.attributes["iterations"])

    def spikes_of(self, number: int) -> Integers:
        return self._spikes[number - self._first] + self._blocks.column_start[self._first]

    def write_basis(self, number: int, solution: Solution) -> None:
        """Of one block."""
        starts = self._blocks.column_start, self._blocks.row_start
        sides = solution.columns, solution.rows
        for side, start, places in zip(sides, starts, self._places, strict=True):
            first, last = start[number : number + 2] - start[self._first]
            side.status.write(start[number], places.read(first, last))

    def write_spikes(self, number: int, solution: Solution) -> None:
        """Their places, which windows after their block have decided."""
        places = self._places[0].take(self._spikes[number - self._first])
        for variable, place in zip(self.spikes_of(number), places, strict=True):
            solution.columns.status[variable] = place
