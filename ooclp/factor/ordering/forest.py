"""The elimination forest of an order, and the length of each column of its factor.

The forest is Liu's, and the counts are by Gilbert, Ng and Peyton ("An efficient algorithm to
compute row and column counts for sparse Cholesky factorization"). Both take time in proportion to
the graph, however full the factor. The border is one dense front, above all the roots.
"""

from ooclp.factor.lists import NONE
from ooclp.factor.ordering.cliques import Cliques
from ooclp.model.searches import root_of
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Forest:
    """An elimination forest in postorder: a subtree is consecutive, and ends with its root."""

    vertex: Ints  # by pivot; those of the border come last
    parent: Ints  # by pivot before the border; NONE for a root
    count: Ints  # the entries of its column, with the diagonal
    entries: float
    flops: float  # multiplications and additions
    largest_front: int

    def __init__(self, store: Store) -> None:
        self.vertex = Ints(store)
        self.parent = Ints(store)
        self.count = Ints(store)

    @kernel
    def add_column(self, count: int) -> None:
        self.entries += count
        self.flops += float(count) * count
        self.largest_front = max(self.largest_front, count)


@compiled
class ColumnCounting:
    """Finds the elimination forest of an order, and the length of each column of L."""

    _graph: Cliques
    _forest: Forest
    _inner: int  # pivots before the border; the number stands for the parent of all roots too
    _parent: Ints  # by index in the given order ...
    _size: Ints  # ... of its subtree
    _ancestor: Ints  # a forest with compressed paths
    _last_member: Ints  # by clique
    _seen: Bytes
    _pivot: Ints  # by vertex
    _first: Ints  # by pivot: the first of its subtree ...
    _last_leaf: Ints  # ... and the latest leaf found of its row's subtree

    def __init__(self, graph: Cliques, forest: Forest, scratch: Store) -> None:
        self._graph = graph
        self._forest = forest
        self._seen = Bytes(scratch)
        self._parent = Ints(scratch)
        self._size = Ints(scratch)
        self._ancestor = Ints(scratch)
        self._last_member = Ints(scratch)
        self._pivot = Ints(scratch)
        self._first = Ints(scratch)
        self._last_leaf = Ints(scratch)

    def run(self, order: Ints, border: int) -> None:
        """Fill the forest. The last `border` vertices of the order are the border."""
        self._inner = order.size - border
        self._find_parents(order)
        self._last_member.close()
        self._postorder(order)
        self._parent.close()
        self._size.close()
        self._count_columns()

    @kernel
    def _find_parents(self, order: Ints) -> None:
        self._parent.reset(self._inner, self._inner)
        self._ancestor.reset(self._inner + 1, NONE)
        self._last_member.reset(self._graph.members.lines(), NONE)
        for k in range(self._inner):
            first = self._graph.of_vertex.start[order[k]]
            for entry in range(first, first + self._graph.count(order[k])):
                clique = self._graph.of_vertex.index[entry]
                below = self._last_member[clique]
                self._last_member[clique] = k
                while below != NONE and below != k:
                    above = self._ancestor[below]
                    self._ancestor[below] = k
                    if above == NONE:
                        self._parent[below] = k
                    below = above

    @kernel
    def _postorder(self, order: Ints) -> None:
        """From the top down. `_ancestor` holds the last pivot still free in each subtree."""
        self._size.reset(self._inner + 1, 1)
        for k in range(self._inner):
            self._size[self._parent[k]] += self._size[k]
        self._forest.vertex.assign(order)
        self._forest.parent.resize(self._inner)
        self._first.resize(self._inner)
        self._pivot.resize(order.size)
        for k in range(self._inner, order.size):
            self._pivot[order[k]] = k
        self._ancestor[self._inner] = self._inner - 1
        for k in range(self._inner - 1, -1, -1):
            parent = self._parent[k]
            pivot = self._ancestor[parent]
            self._ancestor[parent] = pivot - self._size[k]
            self._ancestor[k] = pivot - 1
            self._pivot[order[k]] = pivot
            self._forest.vertex[pivot] = order[k]
            self._first[pivot] = pivot + 1 - self._size[k]
            is_root = parent == self._inner
            self._forest.parent[pivot] = NONE if is_root else self._pivot[order[parent]]

    @kernel
    def _count_columns(self) -> None:
        """A count is first its difference from the sum of its children's."""
        self._forest.count.reset(self._inner + 1, 0)
        self._last_leaf.reset(self._pivot.size, NONE)
        self._seen.reset(self._graph.members.lines(), False)
        for pivot in range(self._inner + 1):
            self._ancestor[pivot] = pivot
        for pivot in range(self._inner):
            parent = self._forest.parent[pivot]
            parent = self._inner if parent == NONE else parent
            if self._first[pivot] == pivot:  # a leaf
                self._forest.count[pivot] += 1
            self._visit(pivot)
            self._forest.count[parent] -= 1
            self._ancestor[pivot] = parent
        self._forest.count.size = self._inner
        for pivot in range(self._inner):
            self._forest.add_column(self._forest.count[pivot])
            if self._forest.parent[pivot] != NONE:
                self._forest.count[self._forest.parent[pivot]] += self._forest.count[pivot]
        for count in range(1, self._pivot.size - self._inner + 1):
            self._forest.add_column(count)

    @kernel
    def _visit(self, pivot: int) -> None:
        """Only the first member of a clique can be a leaf of the others' row subtrees."""
        first = self._graph.of_vertex.start[self._forest.vertex[pivot]]
        for k in range(first, first + self._graph.count(self._forest.vertex[pivot])):
            clique = self._graph.of_vertex.index[k]
            if self._seen[clique]:
                continue
            self._seen[clique] = True
            members = self._graph.members.start[clique]
            for entry in range(members, self._graph.members.start[clique + 1]):
                row = self._pivot[self._graph.members.index[entry]]
                if row > pivot and self._last_leaf[row] < self._first[pivot]:
                    self._forest.count[pivot] += 1
                    if self._last_leaf[row] != NONE:
                        self._forest.count[root_of(self._ancestor, self._last_leaf[row])] -= 1
                    self._last_leaf[row] = pivot
