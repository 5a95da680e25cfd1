"""The fewest vertices that part the sources of a graph from its sinks.

By Menger's theorem there are as many as there are disjoint paths. A vertex v has two *states*, 2v
on the way in and 2v + 1 on the way out, and at most one path goes between them. Each round searches
from all sources at once, and augments along one path of each source's tree.
"""

from enum import IntEnum
from typing import Final

from ooclp.factor.ordering.adjacency import Adjacency
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NOWHERE: Final = -1
OUTSIDE: Final = -2  # what comes before a source


class Terminal(IntEnum):
    """Marks a vertex as a source or a sink. These are bits, as it may be both."""

    SOURCE = 1
    SINK = 2


@compiled
class MinimumCut:
    """Finds a least set of vertices between sources and sinks, by augmenting paths."""

    terminal: Bytes  # by vertex; the caller fills it
    _graph: Adjacency
    _before: Ints  # by vertex: the one before it on its path, or NOWHERE
    _served: Bytes  # by source: whether its tree has found a path in this round
    _from: Ints  # by state: where the search came from, or NOWHERE ...
    _source: Ints  # ... and where it began
    _queue: Ints

    def __init__(self, graph: Adjacency, scratch: Store) -> None:
        self._graph = graph
        self.terminal = Bytes(scratch)
        self._served = Bytes(scratch)
        self._before = Ints(scratch)
        self._from = Ints(scratch)
        self._source = Ints(scratch)
        self._queue = Ints(scratch)

    @inline
    def is_before(self, vertex: int) -> bool:
        """On the sources' side of the cut."""
        return self._from[2 * vertex + 1] != NOWHERE

    @inline
    def is_in_cut(self, vertex: int) -> bool:
        return self._from[2 * vertex] != NOWHERE and not self.is_before(vertex)

    @kernel
    def find(self, most_rounds: int) -> None:
        """The cut that is nearest to the sources. After so many rounds, the sources themselves."""
        self._before.reset(self.terminal.size, NOWHERE)
        self._source.resize(2 * self.terminal.size)
        self._queue.resize(2 * self.terminal.size)
        for _ in range(most_rounds):
            if not self._augment_all():
                return
        self._reach_sources()

    @kernel
    def _reach_sources(self) -> int:
        """Begin a search. Returns the length of its queue."""
        self._from.reset(2 * self.terminal.size, NOWHERE)
        end = 0
        for vertex in range(self.terminal.size):
            if self.terminal[vertex] & Terminal.SOURCE:
                end = self._reach(2 * vertex, OUTSIDE, vertex, end)
        return end

    @kernel
    def _augment_all(self) -> bool:
        """False if there is no further path."""
        self._served.reset(self.terminal.size, False)
        head = 0
        end = self._reach_sources()
        found = False
        while head < end:
            state = self._queue[head]
            vertex, source = state >> 1, self._source[state]
            head += 1
            if self._served[source]:
                continue
            before = self._before[vertex]
            if state & 1 == 0:
                if before != OUTSIDE:
                    onward = state + 1 if before == NOWHERE else 2 * before + 1
                    end = self._reach(onward, state, source, end)
            elif self.terminal[vertex] & Terminal.SINK:
                self._augment(state)
                self._served[source] = True
                found = True
            else:
                end = self._reach(state - 1, state, source, end)
                for k in range(self._graph.start[vertex], self._graph.start[vertex + 1]):
                    end = self._reach(2 * self._graph.neighbour[k], state, source, end)
        return found

    @inline
    def _reach(self, state: int, origin: int, source: int, end: int) -> int:
        if self._from[state] != NOWHERE:
            return end
        self._from[state] = origin
        self._source[state] = source
        self._queue[end] = state
        return end + 1

    @kernel
    def _augment(self, state: int) -> None:
        while state != OUTSIDE:
            origin = self._from[state]
            if state & 1 == 0:
                before = OUTSIDE if origin == OUTSIDE else origin >> 1
                self._before[state >> 1] = NOWHERE if origin == state + 1 else before
            state = origin
