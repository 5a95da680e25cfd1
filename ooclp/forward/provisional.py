"""Provisional values: an x and a y for each block as soon as it is spilled.

A block's come from the window that spilled it, be that the pass's or a stretch's. A later window
may still move the block's spikes, so the rows that link two blocks need not hold. A resumed pass
has no window for its first blocks, and sweeps back over them from the next one.
"""

from collections.abc import Callable

from ooclp.forward.sweep import Sweep
from ooclp.forward.window import Window
from ooclp.model.solution import Solution

# Told of periods whose values are in the solution. They follow those before, or replace the last.
Listener = Callable[[range], None]


class Provisional:
    """Keeps the values of the spilled blocks in the solution, if there is a listener for them."""

    def __init__(self, sweep: Sweep) -> None:
        self.listener: Listener | None = None
        self._sweep = sweep
        self._blocks = sweep.blocks
        self._known = 0  # the blocks before this one have values

    @property
    def is_wanted(self) -> bool:
        return self.listener is not None and not self._blocks.costless

    def after_window(self, window: Window, spilled: range) -> None:
        if self.is_wanted:
            window.write_values()
            self._tell(spilled)

    def after_adoption(self, number: int, write_values: Callable[[range, Solution], None]) -> None:
        """Of a stretch's block. Its neighbours have the spikes and the duals that link it."""
        if self.is_wanted:
            write_values(range(number - 1, number + 2), self._sweep.solution)
            self._tell(range(number, number + 1))

    def after_sweep(self) -> None:
        if self.is_wanted:
            self._tell(range(len(self._blocks)))

    def _tell(self, spilled: range) -> None:
        assert self.listener is not None
        self._sweep.probe(range(self._known, spilled.start))
        first = min(self._known, spilled.start)
        self._known = spilled.stop
        period_start = self._blocks.period_start
        self.listener(range(period_start[first], period_start[spilled.stop]))
