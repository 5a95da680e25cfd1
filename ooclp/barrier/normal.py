"""The normal equations  A Θ Aᵀ y = r,  factored by Duff and Reid's multifrontal method.

The border's columns B would fill the matrix, so they stay out of it. With S for the others, and a
right-hand side r + B Θ h, whose second part is large and had better not be added,

    [ S Θ Sᵀ     B   ] [ y ]   [ r ]
    [   Bᵀ     −Θ⁻¹  ] [ u ] = [ h ]

is quasi-definite, and has a factor L D Lᵀ in any order. One pass makes it: a front gathers its
columns of A and what its children left on the stack, eliminates its pivots, writes their columns,
and leaves the rest on the stack. Only that front is in core.
"""

from typing import Final

import cython

from ooclp.barrier.form import Constraints
from ooclp.barrier.front import DenseFront
from ooclp.barrier.lower import Lower
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel, releasing_gil
from ooclp_storage.store import Store

UNSEEN: Final = -1
BORDER_SHARE: Final = 1e-4  # of its part in a row's diagonal, which may have no other


@compiled
class NormalEquations:
    constraints: Constraints
    weight: Doubles  # Θ, by column
    lower: Lower
    _shift: Doubles  # h, by column of the border

    def __init__(
        self, constraints: Constraints, lower: Lower, store: Store, scratch: Store
    ) -> None:
        self.constraints, self.lower = constraints, lower
        self.weight = Doubles(store, "weight")
        self._shift = Doubles(scratch)

    @inline
    def weight_of(self, node: int) -> float:
        """The border's columns are the last."""
        return self.weight[self.weight.size - self.constraints.nodes + node - self.constraints.rows]

    def solve(self, vector: Doubles) -> None:
        """In place. The nodes go in as `add_to` fills them, and come out as `gather` would."""
        self.shift_nodes(vector)
        self.lower.sweep_forward(vector)
        self.lower.sweep_backward(vector)
        self.price_nodes(vector)

    @kernel
    def multiply(self, y: Doubles, product: Doubles) -> None:
        """For a y whose nodes are filled."""
        product.resize(y.size)
        product.wipe()
        for column in range(self.weight.size):
            step = self.weight[column] * self.constraints.matrix.dot(column, y)
            self.constraints.matrix.add_to(column, step, product)
        self.constraints.spread(product)

    @kernel
    def shift_nodes(self, vector: Doubles) -> None:
        self._shift.resize(0)
        for node in range(self.constraints.rows, vector.size):
            vector[node] /= self.weight_of(node)
            self._shift.append(vector[node])

    @kernel
    def price_nodes(self, vector: Doubles) -> None:
        """Bᵀy = h + u / θ, which is far more accurate than the sum itself."""
        for k in range(self._shift.size):
            node = self.constraints.rows + k
            vector[node] = self._shift[k] + vector[node] / self.weight_of(node)


@compiled
class Multifrontal:
    front: DenseFront
    largest_front: int
    work: float  # multiplications in one factorization
    _equations: NormalEquations
    _constraints: Constraints
    _lower: Lower
    _children: Ints  # by supernode
    _waiting: Ints  # the supernodes on the stack ...
    _stack: Doubles  # ... and the lower triangles that they left
    _place: Ints  # by row: where it is in the present front
    _places: Ints  # of the rows of one column or child
    _diagonal: Doubles  # by row: what its pivot is judged against
    _column: int  # the next to be assembled
    _border_entry: int

    def __init__(self, equations: NormalEquations, children: Ints, scratch: Store) -> None:
        self._equations, self._children = equations, children
        self._constraints, self._lower = equations.constraints, equations.lower
        self._waiting, self._place, self._places = Ints(scratch), Ints(scratch), Ints(scratch)
        self._stack, self._diagonal = Doubles(scratch), Doubles(scratch)

    @kernel
    def find_pattern(self) -> int:
        """The rows of each front, once for all. Returns the number of entries in the factor."""
        self._place.reset(self._constraints.rows + self._constraints.nodes, UNSEEN)
        self._lower.row_start.reset(1, 0)
        entries = self._column = self._border_entry = 0
        for supernode in range(self._children.size):
            self._list_rows(supernode)
            self._lower.row_start.append(self._lower.row.size)
            self._waiting.append(supernode)
            size = self._lower.width(supernode) + self._lower.below(supernode)
            self.largest_front = max(self.largest_front, size)
            for length in range(self._lower.below(supernode) + 1, size + 1):
                entries += length
                self.work += 0.5 * length * length
        return entries

    @kernel
    @releasing_gil
    def factorize(self, vector: Doubles) -> None:
        """And solve for the vector. Its forward sweep finds each record still in the cache."""
        self._equations.shift_nodes(vector)
        self._diagonal.resize(self._place.size)
        self._diagonal.wipe()
        if not self._lower.value.whole:
            self._lower.value.wipe()
        self._places.resize(self.largest_front)
        self._waiting.size = self._stack.size = self._lower.value.size = 0
        self._column = self._border_entry = 0
        for supernode in range(self._children.size):
            width = self._lower.width(supernode)
            self._open_front(supernode)
            for _ in range(self._children[supernode]):
                self._waiting.size -= 1
                self._add_child(self._waiting[self._waiting.size])
            self._add_columns(self._lower.start[supernode + 1])
            self._note_originals(self._lower.start[supernode], width)
            self.front.eliminate(width)
            offset = self._lower.value.size
            self._write_columns(0, width, self._lower.value)
            self._lower.forward(supernode, offset, vector)
            self._write_columns(width, self.front.size, self._stack)
            self._waiting.append(supernode)
        self._lower.sweep_backward(vector)
        self._equations.price_nodes(vector)

    @kernel
    def _list_rows(self, supernode: int) -> None:
        first, end = self._lower.row.size, self._lower.start[supernode + 1]
        for _ in range(self._children[supernode]):
            child = self._waiting[self._waiting.size - 1]
            self._waiting.size -= 1
            for k in range(self._lower.row_start[child], self._lower.row_start[child + 1]):
                self._insert(self._lower.row[k], supernode, first)
        while self._has_column_before(end):
            for entry in range(
                self._constraints.matrix.start[self._column],
                self._constraints.matrix.start[self._column + 1],
            ):
                self._insert(self._constraints.matrix.index[entry], supernode, first)
            self._column += 1
        while self._has_border_entry_before(end):
            self._insert(self._constraints.border_node[self._border_entry], supernode, first)
            self._border_entry += 1

    @kernel
    def _insert(self, row: int, supernode: int, first: int) -> None:
        """Into the sorted rows from `first` on, unless it is a pivot or there already."""
        if row < self._lower.start[supernode + 1] or self._place[row] == supernode:
            return
        self._place[row] = supernode
        slot = self._lower.row.size
        self._lower.row.resize(slot + 1)
        while slot > first and self._lower.row[slot - 1] > row:
            self._lower.row[slot] = self._lower.row[slot - 1]
            slot -= 1
        self._lower.row[slot] = row

    @kernel
    def _has_column_before(self, end: int) -> bool:
        if self._column == self._constraints.matrix.lines():
            return False
        entry = self._constraints.matrix.start[self._column]
        is_empty = entry == self._constraints.matrix.start[self._column + 1]
        return is_empty or self._constraints.matrix.index[entry] < end

    @kernel
    def _has_border_entry_before(self, end: int) -> bool:
        more = self._border_entry < self._constraints.border_row.size
        return more and self._constraints.border_row[self._border_entry] < end

    @kernel
    def _open_front(self, supernode: int) -> None:
        first, width = self._lower.start[supernode], self._lower.width(supernode)
        self.front.clear(width + self._lower.below(supernode))
        for k in range(width):
            self._place[first + k] = k
        rows = self._lower.row_start[supernode] - width
        for k in range(width, self.front.size):
            self._place[self._lower.row[rows + k]] = k

    @kernel
    def _add_child(self, child: int) -> None:
        first, size = self._lower.row_start[child], self._lower.below(child)
        for k in range(size):
            self._places[k] = self._place[self._lower.row[first + k]]
        offset = top = self._stack.size - size * (size + 1) // 2
        for j in range(size):
            target = self.front.entries + self.front.size * self._places[j]
            for i in range(j, size):
                target[self._places[i]] += self._stack[offset + i - j]
            offset += size - j
        self._stack.size = top

    @kernel
    def _add_columns(self, end: int) -> None:
        """Those of A whose first row is a pivot of this front, and the border's entries in them."""
        while self._has_column_before(end):
            self._add_column(self._column)
            self._column += 1
        while self._has_border_entry_before(end):
            row = self._constraints.border_row[self._border_entry]
            node = self._constraints.border_node[self._border_entry]
            value = self._constraints.border_value[self._border_entry]
            target = self.front.entries + self.front.size * self._place[row]
            target[self._place[node]] += value
            self._diagonal[row] += BORDER_SHARE * self._equations.weight_of(node) * value * value
            self._border_entry += 1

    @kernel
    def _add_column(self, column: int) -> None:
        weight = self._equations.weight[column]
        if column >= self._equations.weight.size - self._constraints.nodes:
            weight = -1.0 / weight
        first = self._constraints.matrix.start[column]
        for k in range(self._constraints.matrix.start[column + 1] - first):
            row = self._constraints.matrix.index[first + k]
            value = self._constraints.matrix.value[first + k]
            self._diagonal[row] += weight * value * value
            self._places[k] = self._place[row]
            target = self.front.entries + self._place[row]
            for j in range(k + 1):
                term = weight * value * self._constraints.matrix.value[first + j]
                target[self.front.size * self._places[j]] += term

    @kernel
    def _note_originals(self, first: int, width: int) -> None:
        """A node's is what the rows have left there, which is negative."""
        for k in range(width):
            if first >= self._constraints.rows:
                self.front.originals[k] = -abs(self.front.column(k)[0])
            else:
                self.front.originals[k] = self._diagonal[first + k]

    @kernel
    def _write_columns(self, first: int, last: int, target: Doubles) -> None:
        for j in range(first, last):
            offset, length = target.size, self.front.size - j
            target.resize(offset + length)
            target.copy_in(offset, length, cython.cast(cython.p_uchar, self.front.column(j)))
