"""The graph of the barrier method's equations, as cliques.

Its vertices are the model's rows, and after them a *node* for each column that is too long for the
normal matrix. A short column is a clique of its rows. An entry of a long one is a clique of two,
its row and its node. Fixed columns, and cliques of one vertex, are left out.
"""

from __future__ import annotations

from ooclp.factor.lists import NONE
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.pattern import transpose_pattern
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store


@compiled
class Cliques:
    """A graph as a list of cliques, each with its member vertices."""

    vertices: int
    members: Matrix  # a line for each clique
    of_vertex: Matrix  # its transpose, once `list_by_vertex` has made it
    _number: Ints  # by vertex of the graph that this one is a part of
    _seen: Bytes  # by clique of that graph

    def __init__(self, store: Store) -> None:
        self.members = Matrix(store)
        self.of_vertex = Matrix(store)
        self._number = Ints(store)
        self._seen = Bytes(store)

    def list_by_vertex(self) -> None:
        transpose_pattern(self.members, self.vertices, self.of_vertex)

    def take_part(self, whole: Cliques, kept: Ints) -> None:
        """Become the graph on these vertices, numbered in their order. Cliques follow it too."""
        self._restrict(whole, kept)
        self._number.close()
        self._seen.close()

    @inline
    def count(self, vertex: int) -> int:
        """The cliques that it is in."""
        return self.of_vertex.start[vertex + 1] - self.of_vertex.start[vertex]

    @kernel
    def take_model(self, model: Model, longest: int) -> None:
        """A column of more than `longest` entries gets a node."""
        self.vertices = model.rows.lower.size
        self.members.clear()
        for j in range(model.cost.size):
            first, length = model.matrix.start[j], moving_length(model, j)
            for entry in range(first, first + length):
                self.members.index.append(model.matrix.index[entry])
                if length > longest:
                    self.members.index.append(self.vertices)
                    self.members.end_line()
            if length > longest:
                self.vertices += 1
            self._end_clique()

    @kernel
    def _restrict(self, whole: Cliques, kept: Ints) -> None:
        self.vertices = kept.size
        self.members.clear()
        self._number.reset(whole.vertices, NONE)
        self._seen.reset(whole.members.lines(), False)
        for k in range(kept.size):
            self._number[kept[k]] = k
        for k in range(kept.size):
            for entry in range(whole.of_vertex.start[kept[k]], whole.of_vertex.start[kept[k] + 1]):
                clique = whole.of_vertex.index[entry]
                if not self._seen[clique]:
                    self._seen[clique] = True
                    self._copy_clique(whole.members, clique)

    @kernel
    def _copy_clique(self, source: Matrix, clique: int) -> None:
        for entry in range(source.start[clique], source.start[clique + 1]):
            vertex = self._number[source.index[entry]]
            if vertex != NONE:
                self.members.index.append(vertex)
        self._end_clique()

    @kernel
    def _end_clique(self) -> None:
        first = self.members.start[self.members.lines()]
        if self.members.index.size - first < 2:
            self.members.index.size = first
        else:
            self.members.end_line()


@inline
def moving_length(model: Model, j: int) -> int:
    """The entries of a column; none, if it is fixed."""
    if model.columns.lower[j] == model.columns.upper[j]:
        return 0
    return model.matrix.start[j + 1] - model.matrix.start[j]
