"""A few vertices of a graph of cliques, with their neighbours listed one by one."""

from ooclp.factor.lists import NONE
from ooclp.factor.ordering.cliques import Cliques
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Adjacency:
    """By place in the list of vertices: place k has `neighbour[start[k] : start[k + 1]]`."""

    start: Longs
    neighbour: Ints
    _graph: Cliques
    _place: Ints  # by vertex of the graph; NONE between calls
    _listed_for: Ints  # by place

    def __init__(self, graph: Cliques, scratch: Store) -> None:
        self.start = Longs(scratch)
        self.neighbour = Ints(scratch)
        self._graph = graph
        self._place = Ints(scratch)
        self._listed_for = Ints(scratch)
        self._place.reset(graph.vertices, NONE)

    @kernel
    def take(self, vertices: Ints) -> None:
        for place in range(vertices.size):
            self._place[vertices[place]] = place
        self._listed_for.reset(vertices.size, NONE)
        self.start.reset(1, 0)
        self.neighbour.size = 0
        for place in range(vertices.size):
            self._listed_for[place] = place
            first = self._graph.of_vertex.start[vertices[place]]
            for slot in range(first, first + self._graph.count(vertices[place])):
                self._add_clique(self._graph.of_vertex.index[slot], place)
            self.start.append(self.neighbour.size)
        for place in range(vertices.size):
            self._place[vertices[place]] = NONE

    @kernel
    def _add_clique(self, clique: int, place: int) -> None:
        first = self._graph.members.start[clique]
        for entry in range(first, self._graph.members.start[clique + 1]):
            other = self._place[self._graph.members.index[entry]]
            if other != NONE and self._listed_for[other] != place:
                self._listed_for[other] = place
                self.neighbour.append(other)
