"""How a window moves: on by `stride` blocks, of which it keeps `lookahead`.

Both grow while the blocks just spilled show violations, as far as the budget allows, and shrink
again when they stop. If even the longest look-ahead does not stop them, the memory is too long for
any window, and the shortest is the cheapest way to a basis for the repair. (A model has a *long
memory* if its decisions depend on periods far ahead.)
"""

from dataclasses import dataclass

BYTES_PER_WEIGHT = 200  # of a window; see `plan` for weights
SHORTEST_LOOKAHEAD = 2
LONGEST_LOOKAHEAD = 8
BLOCKS_PER_PROBE = 12
CLEAN_PROBES_TO_SHRINK = 3


@dataclass
class WindowSize:
    """The stride and look-ahead of the window, in blocks, and the rule that adapts them."""

    stride: int = 1
    lookahead: int = SHORTEST_LOOKAHEAD
    longest_lookahead: int = LONGEST_LOOKAHEAD
    adapts: bool = True
    has_met_violations: bool = False
    memory_is_long: bool = False
    clean_probes: int = 0

    @property
    def length(self) -> int:
        return self.stride + self.lookahead

    @property
    def probe_depth(self) -> int:
        """How many of the blocks just spilled to check: more, once there have been violations."""
        return BLOCKS_PER_PROBE if self.lookahead > SHORTEST_LOOKAHEAD else SHORTEST_LOOKAHEAD

    def window_bytes(self, block_weight: int) -> int:
        return BYTES_PER_WEIGHT * block_weight * self.length

    def adapt(self, violations: int) -> None:
        if violations:
            self.has_met_violations = True
            self.clean_probes = 0
        else:
            self.clean_probes += 1
        if violations and self.lookahead >= self.longest_lookahead:
            self.lookahead = SHORTEST_LOOKAHEAD
            self.adapts = False
            self.memory_is_long = True
        elif violations:
            self.lookahead = min(2 * self.lookahead, self.longest_lookahead)
        elif self.clean_probes % CLEAN_PROBES_TO_SHRINK == 0:
            self.lookahead = max(self.lookahead // 2, SHORTEST_LOOKAHEAD)
        self.stride = self.lookahead // 2


def affordable_lookahead(room: int, block_weight: int) -> int:
    """In a cache of this size, with a stride half as long."""
    fitting = int(room / BYTES_PER_WEIGHT / max(block_weight, 1) / 1.5)
    return max(min(fitting, LONGEST_LOOKAHEAD), SHORTEST_LOOKAHEAD)
