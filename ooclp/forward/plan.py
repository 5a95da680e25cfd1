"""The lengths of the forward method: its blocks, and the first size of its window.

Sizes are measured in *weight*: rows, columns and nonzeros together.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ooclp.control.options import Options
from ooclp.forward.blocks import NUMPY_BYTES_PER_WEIGHT, Blocks, BlockStarts
from ooclp.forward.forward_pass import PassProgress
from ooclp.forward.window_size import LONGEST_LOOKAHEAD, SHORTEST_LOOKAHEAD, WindowSize
from ooclp.model.model import Model
from ooclp.model.structure.periods import Periods

BEST_WEIGHT = 12_000  # of a block: lighter ones add overhead, heavier ones leave the CPU's caches
FEWEST_PERIODS_AHEAD, MOST_PERIODS_AHEAD = 24, 384  # in hours: a day, and over two weeks
LOOKAHEADS = 4  # in a horizon, for windows to be much smaller than the model


class ForwardPlan:
    """The blocks and the window size for a model, a cache and the user's options."""

    def __init__(self, model: Model, periods: Periods, room: int, options: Options) -> None:
        """`room` is the size of the cache."""
        self.periods = periods
        self.window_size = WindowSize(adapts=options.window is None and options.lookahead is None)
        period_weight = (model.row_count + model.column_count + model.nonzeros) / len(periods)
        affordable = room / self.window_size.window_bytes(1)
        weight = int(min(BEST_WEIGHT, affordable))

        def usual_end(first: int) -> int:
            return periods.end_of_run(model.matrix, first, weight)

        def growing_end(first: int) -> int:
            return min(first + 1 + first // 16, usual_end(first))

        if options.stop_after_pinches:  # each block ends one forecast horizon to try
            firsts = self._first_periods(growing_end)
        elif self.window_size.adapts:
            firsts = self._first_periods(usual_end)
        else:
            length = self._use_given_lengths(options, longest=int(weight / period_weight))
            firsts = self._first_periods(lambda first: first + length)
        self.blocks = Blocks(model, BlockStarts.of_periods(firsts, periods))
        self._room = room
        self._fit_window()

    @property
    def is_long(self) -> bool:
        """Whether the horizon is several times the look-ahead that it needs, or that fits."""
        has_periods = len(self.periods) >= LOOKAHEADS * FEWEST_PERIODS_AHEAD
        lookahead = SHORTEST_LOOKAHEAD if has_periods else self.window_size.longest_lookahead
        return len(self.blocks) >= LOOKAHEADS * lookahead

    def least_working_bytes(self) -> int:
        """With blocks of one period."""
        periods = int(np.diff(self.blocks.period_start).max())
        saved_weight = self.blocks.heaviest - self.blocks.heaviest // periods
        return self.blocks.working_bytes - NUMPY_BYTES_PER_WEIGHT * saved_weight

    def take_blocks_of(self, progress: PassProgress) -> None:
        """An earlier solve's blocks, which may have been cut for another budget."""
        firsts = progress.period_start[:-1].tolist()
        self.blocks = Blocks(self.blocks.model, BlockStarts.of_periods(firsts, self.periods))
        self._fit_window()

    def _fit_window(self) -> None:
        """Blocks of a wide model have few periods, so its look-ahead takes more of them."""
        size, count = self.window_size, len(self.blocks)
        fewest = round(FEWEST_PERIODS_AHEAD * count / len(self.periods))
        most = round(MOST_PERIODS_AHEAD * count / len(self.periods))
        size.shortest_lookahead = max(min(fewest, count // LOOKAHEADS), SHORTEST_LOOKAHEAD)
        size.useful_lookahead = max(most, LONGEST_LOOKAHEAD)
        size.fit(self._room, self.blocks.heaviest)

    def _first_periods(self, end_of: Callable[[int], int]) -> Iterator[int]:
        """No column may reach past the next block, so a block has at least `lag` periods."""
        first = 0
        while first < len(self.periods):
            yield first
            first = max(end_of(first), first + self.periods.lag)

    def _use_given_lengths(self, options: Options, longest: int) -> int:
        """Set the lengths that the user asked for, and return the periods in a block."""
        lookahead = (options.window or 0) // 2 if options.lookahead is None else options.lookahead
        stride = max(lookahead, 1) if options.window is None else options.window - lookahead
        common = math.gcd(stride, lookahead)
        divisors = (k for k in range(min(common, longest), 1, -1) if common % k == 0)
        length = max(next(divisors, 1), self.periods.lag)
        self.window_size.stride = math.ceil(stride / length)
        self.window_size.lookahead = math.ceil(lookahead / length)
        return length
