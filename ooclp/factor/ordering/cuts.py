"""Cut a graph along its horizon into pieces that fit in memory, in one pass.

The vertices are numbered by the levels of a search, so the number is roughly the time. But levels
run diagonally through a network, and are several times as wide as a true cut in time. So each cut
is the minimum one within a run of vertices.
"""

from typing import Final

from ooclp.factor.ordering.adjacency import Adjacency
from ooclp.factor.ordering.cliques import Cliques
from ooclp.factor.ordering.flow import MinimumCut, Terminal
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

# What METIS 5.1 holds at its peak. Grids take a third of this; random graphs nearly all.
BYTES_PER_VERTEX: Final = 200
BYTES_PER_NEIGHBOUR: Final = 128
MOST_ROUNDS: Final = 100


@compiled
class Cutter:
    """Takes one piece after another off a graph, each with its separator."""

    piece: Ints  # vertices
    separator: Ints  # between the piece and what is left
    adjacency: Adjacency
    taken_bytes: int  # of all pieces and separators so far
    _graph: Cliques
    _cut: MinimumCut
    _taken: Bytes  # by vertex
    _run: Ints
    _next: int  # all vertices before this one are taken

    def __init__(self, graph: Cliques, scratch: Store) -> None:
        self.piece = Ints(scratch)
        self.separator = Ints(scratch)
        self._run = Ints(scratch)
        self._graph = graph
        self.adjacency = Adjacency(graph, scratch)
        self._cut = MinimumCut(self.adjacency, scratch)
        self._taken = Bytes(scratch)
        self._taken.reset(graph.vertices, False)

    @kernel
    def total_bytes(self) -> int:
        total = 0
        for vertex in range(self._graph.vertices):
            total += self._bytes_of(vertex)
        return total

    @kernel
    def cut(self, sure_bytes: int, run_bytes: int) -> bool:
        """Find the next piece and its separator. False if nothing is left.

        The piece has the first vertices for sure, and the cut is sought in a run after them.
        """
        self.piece.size = self.separator.size = self._run.size = 0
        first = self._collect(self._next, sure_bytes, self.piece)
        end = self._collect(first, run_bytes, self._run)
        if self.piece.size == 0:
            return False
        self._mark_terminals(first, end)
        self.adjacency.take(self._run)
        if end < self._graph.vertices:
            self._cut.find(MOST_ROUNDS)
        for index in range(self._run.size):
            if end == self._graph.vertices or self._cut.is_before(index):
                self.piece.append(self._run[index])
                self._taken[self._run[index]] = True
            elif self._cut.is_in_cut(index):
                self.separator.append(self._run[index])
                self._taken[self._run[index]] = True
        self._next = first
        for k in range(self.piece.size):
            self.taken_bytes += self._bytes_of(self.piece[k])
        for k in range(self.separator.size):
            self.taken_bytes += self._bytes_of(self.separator[k])
        return True

    @kernel
    def _collect(self, vertex: int, most_bytes: int, target: Ints) -> int:
        """List what is not taken from this vertex on, and at least one. Returns the end."""
        while vertex < self._graph.vertices:
            if not self._taken[vertex]:
                most_bytes -= self._bytes_of(vertex)
                if most_bytes < 0 and target.size > 0:
                    break
                target.append(vertex)
            vertex += 1
        return vertex

    @kernel
    def _bytes_of(self, vertex: int) -> int:
        neighbours = 0
        first = self._graph.of_vertex.start[vertex]
        for entry in range(first, first + self._graph.count(vertex)):
            clique = self._graph.of_vertex.index[entry]
            members = self._graph.members.start[clique + 1] - self._graph.members.start[clique]
            neighbours += members - 1
        return BYTES_PER_VERTEX + BYTES_PER_NEIGHBOUR * min(neighbours, self._graph.vertices)

    @kernel
    def _mark_terminals(self, first: int, end: int) -> None:
        """The sources have a neighbour before the run, and the sinks one after it."""
        self._cut.terminal.reset(self._run.size, 0)
        for index in range(self._run.size):
            start = self._graph.of_vertex.start[self._run[index]]
            for entry in range(start, start + self._graph.count(self._run[index])):
                clique = self._graph.of_vertex.index[entry]
                self._cut.terminal[index] |= self._reach_of(clique, first, end)

    @kernel
    def _reach_of(self, clique: int, first: int, end: int) -> int:
        bits = 0
        start = self._graph.members.start[clique]
        for entry in range(start, self._graph.members.start[clique + 1]):
            other = self._graph.members.index[entry]
            if not self._taken[other]:
                if other < first:
                    bits |= Terminal.SOURCE
                if other >= end:
                    bits |= Terminal.SINK
        return bits
