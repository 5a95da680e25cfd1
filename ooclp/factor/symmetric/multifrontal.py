"""The factorization, by Duff and Reid's multifrontal method.

One pass makes it: a front gathers its columns of A and what its children left on the stack,
eliminates its pivots, writes their columns, and leaves the rest on the stack. Only one panel of
that front is in core. A later panel reads back the pivots of the earlier ones, so a front that
does not fit costs traffic and nothing else.
"""

from math import fabs
from typing import Final

from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.front import Panel
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

# A row of long columns alone has no pivot. Its replacement is judged against this share of one.
LONG_COLUMN_SHARE: Final = 1e-2


@compiled
class Multifrontal:
    """Computes the factor of the normal equations, front by front."""

    panel: Panel
    _equations: NormalEquations
    _constraints: Constraints
    _lower: SupernodalLower
    _children: Ints  # by supernode
    _waiting: Ints  # the supernodes on the stack ...
    _stack: Doubles  # ... and the lower triangles that they left
    _front_index: Ints  # by row: where it is in the present front
    _panel_index: Ints  # in the present panel, of the rows of one column or child
    _diagonal: Doubles  # by row: the sum of its terms, which for a node is negative
    _skipped: int  # columns of the front before the panel
    _column: int  # the next to be assembled
    _node: int
    _long_entry: int

    def __init__(self, equations: NormalEquations, children: Ints, scratch: Store) -> None:
        self._equations = equations
        self._children = children
        self._constraints = equations.constraints
        self._lower = equations.lower
        self._waiting = Ints(scratch)
        self._front_index = Ints(scratch)
        self._panel_index = Ints(scratch)
        self._stack = Doubles(scratch)
        self._diagonal = Doubles(scratch)

    @kernel
    @releasing_gil
    def factorize(self, vector: Doubles) -> None:
        """And solve for the vector. Its forward sweep finds each record still in the cache."""
        self._equations.shift_nodes(vector)
        self._front_index.resize(vector.size)
        self._diagonal.resize(vector.size)
        self._diagonal.wipe()
        if not self._lower.value.whole:
            self._lower.value.wipe()
        if not self._front_index.whole:
            self._front_index.wipe()
        self._panel_index.resize(self._lower.largest_front)
        self._waiting.size = self._stack.size = self._lower.value.size = 0
        self._column = self._node = self._long_entry = 0
        for supernode in range(self._children.size):
            offset = self._lower.value.size
            self._factorize_front(supernode)
            self._lower.forward(supernode, offset, vector)
        self._lower.sweep_backward(vector)
        self._equations.price_nodes(vector)

    @kernel
    def _factorize_front(self, supernode: int) -> None:
        width = self._lower.width(supernode)
        offset = self._lower.value.size
        top = self._stack.size
        size = self._number_rows(supernode)
        column = self._column
        node = self._node
        long_entry = self._long_entry
        self._skipped = 0
        while True:
            self._column = column
            self._node = node
            self._long_entry = long_entry
            self.panel.clear(size - self._skipped, self._skipped == 0)
            bottom = self._add_children(self._children[supernode], top)
            self._add_columns(self._lower.start[supernode + 1])
            pivots = max(min(width - self._skipped, self.panel.columns), 0)
            self._note_originals(self._lower.start[supernode] + self._skipped, pivots)
            self._update_by_earlier_panels(offset, min(width, self._skipped), size)
            self.panel.eliminate(pivots)
            if self.panel.columns == size:
                self._stack.size = top = bottom
            self._write_columns(0, pivots, self._lower.value)
            self._write_columns(pivots, self.panel.columns, self._stack)
            self._skipped += self.panel.columns
            if self._skipped == size:
                break
        if bottom < top:
            self._move_down(top, bottom)
        self._waiting.size -= self._children[supernode]
        self._waiting.append(supernode)

    @kernel
    def _number_rows(self, supernode: int) -> int:
        """Returns the size of the front."""
        first, width = self._lower.start[supernode], self._lower.width(supernode)
        size = width + self._lower.below(supernode)
        rows = self._lower.row_start[supernode] - width
        for k in range(width):
            self._front_index[first + k] = k
        for k in range(width, size):
            self._front_index[self._lower.row[rows + k]] = k
        return size

    @inline
    def _is_in_panel(self, index: int) -> bool:
        return 0 <= index < self.panel.columns

    @kernel
    def _add_children(self, count: int, top: int) -> int:
        """What they left ends at `top` on the stack. Returns where it begins."""
        for k in range(self._waiting.size - 1, self._waiting.size - 1 - count, -1):
            size = self._lower.below(self._waiting[k])
            top -= size * (size + 1) // 2
            self._add_child(self._lower.row_start[self._waiting[k]], size, top)
        return top

    @kernel
    def _add_child(self, first: int, size: int, offset: int) -> None:
        for k in range(size):
            self._panel_index[k] = self._front_index[self._lower.row[first + k]] - self._skipped
        for j in range(size):
            if self._is_in_panel(self._panel_index[j]):
                source = self._lower.copy(self._stack, offset, size - j) - j
                target = self.panel.entries + self.panel.size * self._panel_index[j]
                for i in range(j, size):
                    target[self._panel_index[i]] += source[i]
            offset += size - j

    @kernel
    def _add_columns(self, end: int) -> None:
        """Those of A whose first row is a pivot of this front, and the long columns' entries."""
        while self._constraints.has_column_before(self._column, end):
            weight = self._equations.weight[self._column]
            nodes = self._constraints.node_column.size
            if self._node < nodes and self._constraints.node_column[self._node] == self._column:
                weight = -1.0 / weight
                self._node += 1
            self._add_column(self._column, weight)
            self._column += 1
        while self._constraints.has_long_entry_before(self._long_entry, end):
            self._add_long_entry(self._long_entry)
            self._long_entry += 1

    @kernel
    def _add_column(self, column: int, weight: float) -> None:
        first = self._constraints.matrix.start[column]
        length = self._constraints.matrix.start[column + 1] - first
        values = self._lower.copy(self._constraints.matrix.value, first, length)
        for k in range(length):
            row = self._constraints.matrix.index[first + k]
            self._panel_index[k] = self._front_index[row] - self._skipped
            if self._skipped == 0:
                self._diagonal[row] += weight * values[k] * values[k]
        for j in range(length):
            if self._is_in_panel(self._panel_index[j]):
                target = self.panel.entries + self.panel.size * self._panel_index[j]
                for k in range(j, length):
                    target[self._panel_index[k]] += weight * values[j] * values[k]

    @kernel
    def _add_long_entry(self, entry: int) -> None:
        row, node = self._constraints.long_row[entry], self._constraints.long_node[entry]
        value = self._constraints.long_value[entry]
        j = self._front_index[min(row, node)] - self._skipped
        if self._is_in_panel(j):
            target = self.panel.entries + self.panel.size * j
            target[self._front_index[max(row, node)] - self._skipped] += value
            if row < node and self._diagonal[row] == 0.0:
                weight = self._equations.weight_of(self._constraints.node_at(node))
                self._diagonal[row] = LONG_COLUMN_SHARE * weight * value * value

    @kernel
    def _note_originals(self, first: int, pivots: int) -> None:
        """Rows add to the size of a node's diagonal, and nodes to that of a row's."""
        for k in range(pivots):
            own = self._diagonal[first + k]
            size = max(fabs(own), fabs(self.panel.column(k)[0]))
            self.panel.originals[k] = -size if own < 0.0 else size

    @kernel
    def _update_by_earlier_panels(self, offset: int, pivots: int, size: int) -> None:
        """Update the panel by the front's first pivots, whose columns begin at this offset."""
        first = spare = self.panel.columns
        for pivot in range(pivots):
            self.panel.inverses[spare] = self._lower.value[offset]
            target = raw.cast(raw.p_uchar, self.panel.entries + self.panel.size * spare)
            self._lower.value.copy_out(offset + self._skipped - pivot, self.panel.size, target)
            offset += size - pivot
            spare += 1
            if spare == first + self.panel.spares or pivot == pivots - 1:
                self.panel.update(0, first, first, spare)
                spare = first

    @kernel
    def _write_columns(self, first: int, last: int, target: Doubles) -> None:
        offset = target.size
        target.resize(offset + (last - first) * (2 * self.panel.size - first - last + 1) // 2)
        for j in range(first, last):
            length = self.panel.size - j
            target.copy_in(offset, length, raw.cast(raw.p_uchar, self.panel.column(j)))
            offset += length

    @kernel
    def _move_down(self, source: int, target: int) -> None:
        """The top of the stack moves down over the children, by way of the panel."""
        way = raw.cast(raw.p_uchar, self.panel.entries)
        step = self._lower.largest_front
        while source < self._stack.size:
            length = min(step, self._stack.size - source)
            self._stack.copy_out(source, length, way)
            self._stack.copy_in(target, length, way)
            source, target = source + length, target + length
        self._stack.size = target
