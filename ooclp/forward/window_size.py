"""How a window moves: on by `stride` blocks, of which it keeps `lookahead`.

Both grow while the blocks just spilled show violations, as far as the budget allows, and shrink
again when they stop. If even the longest look-ahead does not stop them, the memory is too long for
any window, and the shortest is the cheapest way to a basis for the repair. (A model has a *long
memory* if its decisions depend on periods far ahead.)

A *wide* model has few periods in a block. Its pivots stay within a few periods however long the
window is, while its violations take long windows to repair. So it is probed after every window,
takes the longest look-ahead at the first violation, and keeps that even if its memory is long.
"""

from dataclasses import dataclass

BYTES_PER_WEIGHT = 175  # of a window, which takes 150, and the frames; see `plan` for weights
SHORTEST_LOOKAHEAD = 2
LONGEST_LOOKAHEAD = 8
BLOCKS_PER_PROBE = 12
CLEAN_BLOCKS_TO_SHRINK = 3 * BLOCKS_PER_PROBE
LEAST_STRIDE_SHARE = 0.2  # of a window that fills the cache


@dataclass
class WindowSize:
    """The stride and look-ahead of the window, in blocks, and the rule that adapts them."""

    stride: int = 1
    lookahead: int = SHORTEST_LOOKAHEAD
    shortest_lookahead: int = SHORTEST_LOOKAHEAD
    useful_lookahead: int = LONGEST_LOOKAHEAD  # if the budget allowed
    longest_window: int = 3 * LONGEST_LOOKAHEAD // 2
    adapts: bool = True
    has_met_violations: bool = False
    memory_is_long: bool = False
    clean_probes: int = 0

    @property
    def length(self) -> int:
        return self.stride + self.lookahead

    @property
    def longest_lookahead(self) -> int:
        fitting = int((1 - LEAST_STRIDE_SHARE) * self.longest_window)
        return max(min(fitting, self.useful_lookahead), SHORTEST_LOOKAHEAD)

    @property
    def is_wide(self) -> bool:
        """Whether even the shortest look-ahead takes many blocks."""
        return min(self.shortest_lookahead, self.longest_lookahead) > SHORTEST_LOOKAHEAD

    @property
    def is_strained(self) -> bool:
        """Whether violations have driven a wide window, which is dear, to its longest."""
        is_longest = self.lookahead >= self.longest_lookahead
        return self.is_wide and self.has_met_violations and is_longest

    @property
    def probe_interval(self) -> int:
        """The fewest blocks from one probe to the next."""
        return 1 if self.is_wide else BLOCKS_PER_PROBE

    @property
    def probe_depth(self) -> int:
        """How many of the blocks just spilled to check: more, once there have been violations."""
        return BLOCKS_PER_PROBE if self.lookahead > SHORTEST_LOOKAHEAD else SHORTEST_LOOKAHEAD

    def window_bytes(self, block_weight: int) -> int:
        return BYTES_PER_WEIGHT * block_weight * self.length

    def fit(self, room: int, block_weight: int) -> None:
        """To a cache of this size."""
        self.longest_window = room // (BYTES_PER_WEIGHT * max(block_weight, 1))
        if self.adapts:
            self._set_lookahead(max(self.lookahead, self.shortest_lookahead))

    def adapt(self, violations: int, probed: int = 0) -> None:
        """To the number of blocks with violations, among those that were probed."""
        if violations == 0:
            self.clean_probes += 1
            if self.clean_probes * self.probe_interval % CLEAN_BLOCKS_TO_SHRINK == 0:
                self._set_lookahead(max(self.lookahead // 2, self.shortest_lookahead))
            return
        self.has_met_violations = True
        self.clean_probes = 0
        if self.lookahead < self.longest_lookahead:
            self._set_lookahead(self.longest_lookahead if self.is_wide else 2 * self.lookahead)
        elif not self.is_wide or 2 * violations > probed:
            self.adapts = False
            self.memory_is_long = True
            if not self.is_wide:
                self._set_lookahead(SHORTEST_LOOKAHEAD)

    def _set_lookahead(self, blocks: int) -> None:
        self.lookahead = min(blocks, self.longest_lookahead)
        self.stride = max(min(self.lookahead // 2, self.longest_window - self.lookahead), 1)
