"""The item with the highest merit, found without looking at them all.

A tree over the merits, sixteen wide, holds an upper bound for each subtree. Raising a merit raises
the bounds above it at once. Lowering one costs nothing until a search runs into the stale bound.

The tree is laid out like a heap: the children of node k are 16 k + 1 to 16 k + 16, and the items
follow the inner nodes.
"""

from typing import Final

from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NOBODY: Final = -1
WIDTH: Final = 16


@compiled
class Ranking:
    """A merit for each item, kept so that the highest is quick to find."""

    _nodes: Doubles
    _inner: int

    def __init__(self, store: Store) -> None:
        self._nodes = Doubles(store)

    @kernel
    def reset(self, items: int) -> None:
        self._inner = items // (WIDTH - 1) + 1
        self._nodes.reset(WIDTH * self._inner + 1, 0.0)

    @inline
    def set(self, item: int, merit: float) -> None:
        node = self._inner + item
        self._nodes[node] = merit
        while node > 0:
            node = (node - 1) >> 4
            if not self._nodes[node] < merit:
                break
            self._nodes[node] = merit

    @kernel
    def best(self) -> int:
        """The item with the highest merit, or NOBODY if none is positive."""
        node = 0
        while self._nodes[0] > 0.0:
            child, highest = 0, 0.0
            for candidate in range(WIDTH * node + 1, WIDTH * node + WIDTH + 1):
                if self._nodes[candidate] > highest:
                    child, highest = candidate, self._nodes[candidate]
            if highest < self._nodes[node]:
                self._nodes[node] = highest
                node = max(node - 1, 0) >> 4
            elif child >= self._inner:
                return child - self._inner
            else:
                node = child
        return NOBODY
