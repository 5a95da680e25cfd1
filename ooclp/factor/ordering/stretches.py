"""Part a horizon into stretches that threads can factor at once.

Minimum fill runs along the levels, which makes the tree one long chain. With the vertices between
the stretches held to the end, it is a chain for each. The last stretch is taken backward, so with
two of them nothing more is filled.
"""

from ooclp.factor.ordering.cliques import Cliques
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import kernel


@kernel
def list_by_stretch(graph: Cliques, count: int, separates: Bytes, vertices: Ints) -> None:
    """For a graph that is numbered by level."""
    length = graph.vertices // count + 1
    separates.reset(graph.vertices, False)
    for clique in range(graph.members.lines()):
        first, end = graph.members.start[clique], graph.members.start[clique + 1]
        earliest = graph.vertices
        for entry in range(first, end):
            earliest = min(earliest, graph.members.index[entry])
        cut = (earliest // length + 1) * length
        for entry in range(first, end):
            if graph.members.index[entry] >= cut:
                separates[graph.members.index[entry]] = True
    last = min((count - 1) * length, graph.vertices)
    for k in range(graph.vertices):
        vertex = k if k < last else graph.vertices - 1 - (k - last)
        if not separates[vertex]:
            vertices.append(vertex)
    for vertex in range(graph.vertices):
        if separates[vertex]:
            vertices.append(vertex)
