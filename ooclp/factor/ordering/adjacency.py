"""A few vertices of a graph of cliques, with their neighbours listed one by one."""

from ooclp.factor.lists import NONE
from ooclp.factor.ordering.cliques import Cliques
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Adjacency:
    """Neighbours within a list of vertices: the k-th has `neighbour[start[k] : start[k + 1]]`."""

    start: Longs
    neighbour: Ints
    _graph: Cliques
    _index: Ints  # by vertex of the graph; NONE between calls
    _listed_for: Ints  # by index

    def __init__(self, graph: Cliques, scratch: Store) -> None:
        self.start = Longs(scratch)
        self.neighbour = Ints(scratch)
        self._graph = graph
        self._index = Ints(scratch)
        self._listed_for = Ints(scratch)
        self._index.reset(graph.vertices, NONE)

    @kernel
    def take(self, vertices: Ints) -> None:
        for index in range(vertices.size):
            self._index[vertices[index]] = index
        self._listed_for.reset(vertices.size, NONE)
        self.start.reset(1, 0)
        self.neighbour.size = 0
        for index in range(vertices.size):
            self._listed_for[index] = index
            first = self._graph.of_vertex.start[vertices[index]]
            for entry in range(first, first + self._graph.count(vertices[index])):
                self._add_clique(self._graph.of_vertex.index[entry], index)
            self.start.append(self.neighbour.size)
        for index in range(vertices.size):
            self._index[vertices[index]] = NONE

    @kernel
    def _add_clique(self, clique: int, index: int) -> None:
        first = self._graph.members.start[clique]
        for entry in range(first, self._graph.members.start[clique + 1]):
            other = self._index[self._graph.members.index[entry]]
            if other != NONE and self._listed_for[other] != index:
                self._listed_for[other] = index
                self.neighbour.append(other)
