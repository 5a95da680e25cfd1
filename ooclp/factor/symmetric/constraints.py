"""A, as the normal equations need it.

Rows are numbered by pivot position. Entries are sorted by row. Columns are sorted by their first
row, until the segments put each one's in an order of its own.

A long column would fill the normal matrix, so it is held apart. In `matrix` it has a single 1, in a
row of its own: its *node*. A vector by row has an element for each node too.
"""

from ooclp.model.matrix import Matrix
from ooclp.model.searches import last_at_most
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store


@compiled
class Constraints:
    """A in pivot order, with the entries of its long columns held apart."""

    matrix: Matrix
    node_row: Ints  # by node, in pivot order: its position ...
    node_column: Ints  # ... and its column
    long_row: Ints  # the long columns' entries, sorted by the earlier of row and node
    long_node: Ints
    long_value: Doubles

    def __init__(self, store: Store, node_store: Store) -> None:
        self.matrix = Matrix(store, "matrix")
        self.node_row = Ints(node_store, "node_row")
        self.node_column = Ints(node_store, "node_column")
        self.long_row = Ints(store, "border_row")
        self.long_node = Ints(store, "border_node")
        self.long_value = Doubles(store, "border_value")

    def reorder(self, order: Ints, scratch: Store) -> None:
        """Put the columns in this order."""
        old, new_index = Matrix(scratch), Ints(scratch)
        for copy, array in zip(old.arrays(), self.matrix.arrays(), strict=True):
            copy.assign(array)
        self._take_columns(old, order, new_index)
        self.node_column.look_up(new_index)

    @kernel
    def _take_columns(self, old: Matrix, order: Ints, new_index: Ints) -> None:
        new_index.resize(order.size)
        end = 0
        for k in range(order.size):
            new_index[order[k]] = k
            for entry in range(old.start[order[k]], old.start[order[k] + 1]):
                self.matrix.index[end], self.matrix.value[end] = old.index[entry], old.value[entry]
                end += 1
            self.matrix.start[k + 1] = end

    @kernel
    def gather(self, y: Doubles, target: Doubles) -> None:
        """Give each node its column's product with y. In y itself, `matrix.dot` needs that."""
        self.clear_nodes(target)
        for k in range(self.long_row.size):
            target[self.long_node[k]] += self.long_value[k] * y[self.long_row[k]]

    @kernel
    def node_at(self, row: int) -> int:
        return last_at_most(self.node_row, self.node_row.size, row)

    @kernel
    def copy_nodes(self, source: Doubles, target: Doubles) -> None:
        for node in range(self.node_row.size):
            target[self.node_row[node]] = source[self.node_row[node]]

    @kernel
    def clear_nodes(self, vector: Doubles) -> None:
        for node in range(self.node_row.size):
            vector[self.node_row[node]] = 0.0

    @inline
    def has_column_before(self, column: int, end: int) -> bool:
        """Whether there is such a column, and it is assembled before the pivot `end`."""
        if column == self.matrix.lines():
            return False
        entry = self.matrix.start[column]
        return entry == self.matrix.start[column + 1] or self.matrix.index[entry] < end

    @inline
    def has_long_entry_before(self, entry: int, end: int) -> bool:
        if entry == self.long_row.size:
            return False
        return min(self.long_row[entry], self.long_node[entry]) < end
