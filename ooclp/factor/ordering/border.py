"""The border: the long lines that an order leaves out of the graph and puts last.

One line that spans the horizon makes all periods neighbours, and ruins an order that keeps it. But
the border's own front is dense. So which lines belong in it is a matter of cost, and `search` tries
several lengths from a ladder.
"""

from dataclasses import dataclass
from typing import Final

from ooclp.factor.ordering.cliques import Cliques, moving_length
from ooclp.model.model import Model
from ooclp_storage.arrays import Bytes, Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

# A factor of four apart, and just under the hours in half a day, two days, a week and four weeks
LADDER = (10, 40, 150, 600, 2400, 10_000, 40_000, 2**31)
LONGEST_CLIQUE: Final = 40  # of a column that is not in the border, where longer ones get nodes


@dataclass(frozen=True)
class Lengths:
    """The most entries in a line that stays in the graph."""

    row: int
    column: int
    clique: int  # ... and in a column that gets no node


@compiled
class LongLines:
    """How many lines are longer than each rung of the ladder."""

    _rungs: Longs
    _rows: Longs  # by rung
    _columns: Longs
    _row_length: Ints
    clique_flops: float  # to eliminate each long column's rows, if it were a clique and stood alone

    def __init__(self, model: Model, scratch: Store) -> None:
        self._rungs = Longs(scratch)
        self._rows = Longs(scratch)
        self._columns = Longs(scratch)
        self._row_length = Ints(scratch)
        self._rungs.replace(LADDER)
        self._count(model)
        self._row_length.close()

    def rows_over(self, rung: int) -> int:
        return self._rows[LADDER.index(rung)]

    def columns_over(self, rung: int) -> int:
        return self._columns[LADDER.index(rung)]

    @kernel
    def _count(self, model: Model) -> None:
        """A column with one entry joins nothing, and does not add to the length of its row."""
        self._rows.reset(self._rungs.size, 0)
        self._columns.reset(self._rungs.size, 0)
        self._row_length.reset(model.rows.lower.size, 0)
        for j in range(model.cost.size):
            first, length = model.matrix.start[j], moving_length(model, j)
            if length > LONGEST_CLIQUE:
                self.clique_flops += float(length) * length * length / 3
            self._tally(length, self._columns)
            if length > 1:
                for entry in range(first, first + length):
                    self._row_length[model.matrix.index[entry]] += 1
        for row in range(self._row_length.size):
            self._tally(self._row_length[row], self._rows)

    @kernel
    def _tally(self, length: int, counts: Longs) -> None:
        rung = 0
        while length > self._rungs[rung]:
            counts[rung] += 1
            rung += 1


@compiled
class VertexLists:
    """The vertices of a graph in three lists, which are eliminated in this order."""

    leaves: Ints  # in at most one clique once the border is out, so they fill nothing
    core: Ints
    border: Ints  # rows, then nodes
    _in_border: Bytes  # by vertex
    _joins: Bytes  # by clique: whether it has two members outside the border

    def __init__(self, store: Store) -> None:
        self.leaves = Ints(store)
        self.core = Ints(store)
        self.border = Ints(store)
        self._in_border = Bytes(store)
        self._joins = Bytes(store)

    def find(self, graph: Cliques, rows: int, lengths: Lengths) -> None:
        self._mark(graph, rows, lengths.row, lengths.column)
        self._sort(graph)
        self._in_border.close()
        self._joins.close()

    @kernel
    def _mark(self, graph: Cliques, rows: int, longest_row: int, longest_column: int) -> None:
        self._in_border.resize(graph.vertices)
        for vertex in range(graph.vertices):
            longest = longest_row if vertex < rows else longest_column
            self._in_border[vertex] = graph.count(vertex) > longest
        self._joins.resize(graph.members.lines())
        for clique in range(self._joins.size):
            inside = 0
            for entry in range(graph.members.start[clique], graph.members.start[clique + 1]):
                if not self._in_border[graph.members.index[entry]]:
                    inside += 1
            self._joins[clique] = inside > 1

    @kernel
    def _sort(self, graph: Cliques) -> None:
        for vertex in range(graph.vertices):
            if self._in_border[vertex]:
                self.border.append(vertex)
                continue
            cliques = 0
            for entry in range(graph.of_vertex.start[vertex], graph.of_vertex.start[vertex + 1]):
                cliques += self._joins[graph.of_vertex.index[entry]]
            if cliques > 1:
                self.core.append(vertex)
            else:
                self.leaves.append(vertex)
