"""The lengths of the forward method: its blocks, its look-ahead, and the stride of its window.

Sizes are measured in *weight*: rows, columns and nonzeros together. Blocks are fixed at the start.
The window moves on by `stride` blocks and keeps `lookahead` blocks. Both grow while the blocks
just spilled show violations, as far as the budget allows, and shrink again when they stop. If even
the longest look-ahead does not stop them, the memory is too long for any window, and the shortest
is the cheapest way to a basis for the repair.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from ooclp.forward.blocks import NUMPY_BYTES_PER_WEIGHT, Blocks, Integers
from ooclp.model.model import Model
from ooclp.model.periods import Periods
from ooclp.options import Options
from ooclp_storage.arrays import Ints
from ooclp_storage.store import Store

BEST_WEIGHT = 12_000  # of a block: lighter ones add overhead, heavier ones leave the CPU's caches
BEST_PERIODS = 48  # two such blocks of look-ahead settle most decisions
BYTES_PER_WEIGHT = 200  # of a window
SHORTEST_LOOKAHEAD = 2  # blocks
LONGEST_LOOKAHEAD = 8
BLOCKS_PER_PROBE = 12
CLEAN_PROBES_TO_SHRINK = 3
VAIN_PROBES_TO_GIVE_UP = 1


@dataclass
class Progress:
    """How far a forward solve had come."""

    period_start: Integers  # of its blocks
    spike_counts: Integers  # for each block that was spilled
    spikes: Integers
    stage: ClassVar[str] = "forward"

    @classmethod
    def load(cls, store: Store) -> Self:
        return cls(*(Ints(store, field.name).read() for field in fields(cls)))

    def save(self, store: Store) -> None:
        for field in fields(self):
            Ints(store, field.name).replace(getattr(self, field.name))


class Plan:
    def __init__(self, model: Model, periods: Periods, room: int, options: Options) -> None:
        """`room` is the size of the cache."""
        self.periods = periods
        self.stride, self.lookahead = 1, SHORTEST_LOOKAHEAD
        self.adapts = options.window is None and options.lookahead is None
        self.memory_is_long = False
        self._clean_probes = self._vain_probes = 0
        period_weight = (model.row_count + model.column_count + model.nonzeros) / len(periods)
        affordable = room / BYTES_PER_WEIGHT / (self.stride + self.lookahead)
        weight = int(min(max(BEST_WEIGHT, BEST_PERIODS * period_weight), affordable))

        def usual_end(first: int) -> int:
            return periods.end_of_run(model.matrix, first, weight)

        if options.stop_after_pinches:  # each block ends one forecast horizon to try
            cuts = self._cuts(lambda first: min(first + 1 + first // 16, usual_end(first)))
        elif self.adapts:
            cuts = self._cuts(usual_end)
        else:
            length = self._obey(options, longest=int(weight / period_weight))
            cuts = self._cuts(lambda first: first + length)
        self.blocks = Blocks(model, periods, cuts)
        fitting = room / BYTES_PER_WEIGHT / max(self.blocks.heaviest, 1) / 1.5
        self._longest = max(min(int(fitting), LONGEST_LOOKAHEAD), SHORTEST_LOOKAHEAD)

    @property
    def probe_depth(self) -> int:
        """How many of the blocks just spilled to check: more, once there have been violations."""
        return BLOCKS_PER_PROBE if self.lookahead > SHORTEST_LOOKAHEAD else SHORTEST_LOOKAHEAD

    def least_working_bytes(self) -> int:
        """With blocks of one period."""
        periods = int(np.diff(self.blocks.period_start).max())
        return self.blocks.working_bytes - NUMPY_BYTES_PER_WEIGHT * (
            self.blocks.heaviest - self.blocks.heaviest // periods
        )

    def take_blocks_of(self, progress: Progress) -> None:
        """An earlier solve's blocks, which may have been cut for another budget."""
        self.blocks = Blocks(self.blocks.model, self.periods, progress.period_start[:-1].tolist())

    def adapt(self, violations: int) -> None:
        self._clean_probes = 0 if violations else self._clean_probes + 1
        self._vain_probes += violations > 0 and self.lookahead == self._longest
        if self._vain_probes == VAIN_PROBES_TO_GIVE_UP:
            self.lookahead, self.adapts, self.memory_is_long = SHORTEST_LOOKAHEAD, False, True
        elif violations:
            self.lookahead = min(2 * self.lookahead, self._longest)
        elif self._clean_probes % CLEAN_PROBES_TO_SHRINK == 0:
            self.lookahead = max(self.lookahead // 2, SHORTEST_LOOKAHEAD)
        self.stride = self.lookahead // 2

    def _cuts(self, end_of: Callable[[int], int]) -> Iterator[int]:
        """No column may reach past the next block, so a block has at least `lag` periods."""
        first = 0
        while first < len(self.periods):
            yield first
            first = max(end_of(first), first + self.periods.lag)

    def _obey(self, options: Options, longest: int) -> int:
        """Set the lengths that the user asked for, and return the periods in a block."""
        lookahead = (options.window or 0) // 2 if options.lookahead is None else options.lookahead
        stride = max(lookahead, 1) if options.window is None else options.window - lookahead
        common = math.gcd(stride, lookahead)
        divisors = (k for k in range(min(common, longest), 1, -1) if common % k == 0)
        length = max(next(divisors, 1), self.periods.lag)
        self.stride, self.lookahead = math.ceil(stride / length), math.ceil(lookahead / length)
        return length
