"""The lengths of the forward method: its blocks, and the first pace of its window.

Sizes are measured in *weight*: rows, columns and nonzeros together.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ooclp.control.options import Options
from ooclp.forward.blocks import NUMPY_BYTES_PER_WEIGHT, Blocks, Cuts
from ooclp.forward.pace import Pace, affordable_lookahead
from ooclp.forward.slide import Progress
from ooclp.model.model import Model
from ooclp.model.structure.periods import Periods

BEST_WEIGHT = 12_000  # of a block: lighter ones add overhead, heavier ones leave the CPU's caches
BEST_PERIODS = 48  # two such blocks of look-ahead settle most decisions


class Plan:
    def __init__(self, model: Model, periods: Periods, room: int, options: Options) -> None:
        """`room` is the size of the cache."""
        self.periods = periods
        self.pace = Pace(adapts=options.window is None and options.lookahead is None)
        period_weight = (model.row_count + model.column_count + model.nonzeros) / len(periods)
        affordable = room / self.pace.window_bytes(1)
        weight = int(min(max(BEST_WEIGHT, BEST_PERIODS * period_weight), affordable))

        def usual_end(first: int) -> int:
            return periods.end_of_run(model.matrix, first, weight)

        if options.stop_after_pinches:  # each block ends one forecast horizon to try
            cuts = self._cuts(lambda first: min(first + 1 + first // 16, usual_end(first)))
        elif self.pace.adapts:
            cuts = self._cuts(usual_end)
        else:
            length = self._obey(options, longest=int(weight / period_weight))
            cuts = self._cuts(lambda first: first + length)
        self.blocks = Blocks(model, Cuts.before(cuts, periods))
        self.pace.longest = affordable_lookahead(room, self.blocks.heaviest)

    def least_working_bytes(self) -> int:
        """With blocks of one period."""
        periods = int(np.diff(self.blocks.period_start).max())
        saved_weight = self.blocks.heaviest - self.blocks.heaviest // periods
        return self.blocks.working_bytes - NUMPY_BYTES_PER_WEIGHT * saved_weight

    def take_blocks_of(self, progress: Progress) -> None:
        """An earlier solve's blocks, which may have been cut for another budget."""
        cuts = Cuts.before(progress.period_start[:-1].tolist(), self.periods)
        self.blocks = Blocks(self.blocks.model, cuts)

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
        self.pace.stride = math.ceil(stride / length)
        self.pace.lookahead = math.ceil(lookahead / length)
        return length
