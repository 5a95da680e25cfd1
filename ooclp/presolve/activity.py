"""The range of Σ a_k v_k over one line of the graph, for v within some bounds."""

import math
from typing import Final

from ooclp.control.tolerances import ROUNDING
from ooclp.model.model import Bounds
from ooclp.presolve.graph import Graph
from ooclp_storage.kernel import compiled, inline, kernel

INF: Final = math.inf


@compiled
class ActivityRange:
    """The least and the greatest activity of one line, and the bounds that they imply."""

    error: float  # that rounding may have left in the sums
    _graph: Graph
    _bounds: Bounds
    _least: float  # the sum of the finite terms ...
    _most: float
    _sinking: int  # ... and the number of the others
    _rising: int

    def __init__(self, graph: Graph, bounds: Bounds) -> None:
        self._graph = graph
        self._bounds = bounds

    @kernel
    def measure(self, variable: int) -> None:
        least = 0.0
        most = 0.0
        size = 0.0
        sinking = 0
        rising = 0
        for entry in range(self._graph.start[variable], self._graph.end(variable)):
            other, value = self._graph.other[entry], self._graph.value[entry]
            one, two = value * self._bounds.lower[other], value * self._bounds.upper[other]
            low, high = min(one, two), max(one, two)
            sinking += low == -INF  # branch-free
            rising += high == INF
            least += _finite(low)
            most += _finite(high)
            size += abs(_finite(low)) + abs(_finite(high))
        self._least = least
        self._most = most
        self.error = ROUNDING * size
        self._sinking, self._rising = sinking, rising

    @inline
    def least(self) -> float:
        return -INF if self._sinking > 0 else self._least

    @inline
    def most(self) -> float:
        return INF if self._rising > 0 else self._most

    @kernel
    def implied_bound(self, entry: int, lower: float, upper: float, above: bool) -> float:
        """A bound on the variable of one entry, given that lower <= the sum <= upper."""
        value = self._graph.value[entry]
        if above == (value > 0.0):
            return (upper - self._without(entry, False)) / value
        return (lower - self._without(entry, True)) / value

    @kernel
    def _without(self, entry: int, most: bool) -> float:
        """The least or the most that the other entries add up to."""
        other, value = self._graph.other[entry], self._graph.value[entry]
        at_upper = most == (value > 0.0)
        term = value * (self._bounds.upper[other] if at_upper else self._bounds.lower[other])
        own_infinite = 1 if abs(term) == INF else 0
        if most:
            return INF if self._rising > own_infinite else self._most - _finite(term)
        return -INF if self._sinking > own_infinite else self._least - _finite(term)


@inline
def _finite(term: float) -> float:
    return term if abs(term) < INF else 0.0
