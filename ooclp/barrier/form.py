"""The model in standard form and in pivot order.

    minimize  cost · x + offset   subject to   A x = rhs,   0 <= x <= width

Each variable of the model, logicals included, is anchored at a bound and measured from there.
Fixed ones drop out, and free ones have no bounds here either. Rows are numbered by pivot position.
Columns are sorted by their first row, and their entries by row.

A column of the border is held apart, by row, so that it costs no pass of its own. In the matrix it
has a single 1, in a row of its own after the last: its *node*. A vector by row has an element for
each node too. `gather` and `spread` move values between the rows and the nodes.
"""

import math
from enum import IntEnum
from typing import Final

from ooclp.model.border import MatrixBorder
from ooclp.model.groups import Groups
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.solution import Place, Solution
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf


class Kind(IntEnum):
    BOUNDED = 0  # below
    BOXED = 1
    FREE = 2


@compiled
class Constraints:
    """A, as the normal equations need it."""

    matrix: Matrix
    rows: int
    nodes: int
    border_row: Ints  # the border's entries, sorted by row
    border_node: Ints
    border_value: Doubles

    def __init__(self, store: Store) -> None:
        self.matrix = Matrix(store, "matrix")
        self.border_row, self.border_node = Ints(store, "border_row"), Ints(store, "border_node")
        self.border_value = Doubles(store, "border_value")

    @kernel
    def gather(self, y: Doubles) -> None:
        """Give each node its column's product with y, so that `matrix.dot` is right for it."""
        for node in range(self.rows, y.size):
            y[node] = 0.0
        for k in range(self.border_row.size):
            y[self.border_node[k]] += self.border_value[k] * y[self.border_row[k]]

    @kernel
    def spread(self, product: Doubles) -> None:
        """Complete a product made by `matrix.add_to`: what the nodes got goes to the rows."""
        for k in range(self.border_row.size):
            product[self.border_row[k]] += self.border_value[k] * product[self.border_node[k]]
        for node in range(self.rows, product.size):
            product[node] = 0.0


@compiled
class StandardForm:
    constraints: Constraints
    matrix: Matrix
    kind: Bytes  # by column
    cost: Doubles
    width: Doubles  # by boxed column
    rhs: Doubles
    offset: float
    _model: Model
    _position: Ints  # by row of the model
    _variable: Ints  # by column: which of the model's it is
    _lower: float  # of the variable last looked at ...
    _upper: float
    _anchor: float  # ... which is this plus its sign times x
    _sign: float

    def __init__(self, model: Model, position: Ints, file: Store, store: Store) -> None:
        self._model, self._position = model, position
        self.constraints = Constraints(file)
        self.matrix = self.constraints.matrix
        self.kind, self._variable = Bytes(store), Ints(store)
        self.cost, self.width, self.rhs = Doubles(store), Doubles(store), Doubles(store)

    def build(self, border: MatrixBorder, scratch: Store) -> None:
        self.constraints.rows, self.constraints.nodes = self._model.row_count, border.columns
        first_row, groups = Ints(scratch), Groups(scratch)
        by_node, by_row = Matrix(scratch), Matrix(scratch)
        self._find_first_rows(border, first_row)
        groups.sort(first_row, self.rhs.size + 2)
        self._add_columns(groups, by_node)
        by_row.transpose(by_node, self._model.row_count)
        self._list_border(by_row)

    @kernel
    def restore(self, x: Doubles, y: Doubles, solution: Solution) -> None:
        """Write x and y for the model. Each variable's place is the bound that its dual presses."""
        for row in range(self._position.size):
            solution.rows.dual[row] = y[self._position[row]]
            self._look_at(self._model.cost.size + row)
            solution.rows.place[row] = self._pressed(y[self._position[row]])
        for j in range(self._model.cost.size):
            self._look_at(j)
            solution.columns.value[j] = self._anchor
            reduced = self._model.cost[j] - self._model.matrix.dot(j, solution.rows.dual)
            solution.columns.place[j] = self._pressed(reduced)
        for column in range(self._variable.size):
            j = self._variable[column]
            if j < self._model.cost.size:
                self._look_at(j)
                value = self._anchor + self._sign * x[column]
                solution.columns.value[j] = min(max(value, self._lower), self._upper)

    @kernel
    def _pressed(self, dual: float) -> Place:
        if self._lower == self._upper:
            return Place.FIXED
        if dual >= 0.0:
            return Place.LOWER if self._lower > -INF else Place.BASIC
        return Place.UPPER if self._upper < INF else Place.BASIC

    @kernel
    def _look_at(self, variable: int) -> None:
        """The anchor is the bound nearer to zero, which loses the fewest digits."""
        row = variable - self._model.cost.size
        self._lower = (
            self._model.columns.lower[variable] if row < 0 else self._model.rows.lower[row]
        )
        self._upper = (
            self._model.columns.upper[variable] if row < 0 else self._model.rows.upper[row]
        )
        if abs(self._upper) < abs(self._lower):
            self._anchor, self._sign = self._upper, -1.0
        else:
            self._anchor, self._sign = self._lower if self._lower > -INF else 0.0, 1.0

    @kernel
    def _find_first_rows(self, border: MatrixBorder, first_row: Ints) -> None:
        """Empty columns come first, and fixed variables last. The anchors go to the right side."""
        columns, node = self._model.cost.size, self.constraints.rows
        self.rhs.reset(self.constraints.rows + self.constraints.nodes, 0.0)
        first_row.resize(columns + self.constraints.rows)
        nowhere = self.rhs.size + 1
        for j in range(columns):
            self._look_at(j)
            self.offset += self._model.cost[j] * self._anchor
            first = self.rhs.size
            for e in range(self._model.matrix.start[j], self._model.matrix.start[j + 1]):
                row = self._position[self._model.matrix.index[e]]
                self.rhs[row] -= self._model.matrix.value[e] * self._anchor
                first = min(first, row)
            if border.has_column[j]:
                first = node
                node += 1
            elif first == self.rhs.size:
                first = 0
            first_row[j] = first if self._lower < self._upper else nowhere
        for row in range(self.constraints.rows):
            self._look_at(columns + row)
            self.rhs[self._position[row]] += self._anchor
            first_row[columns + row] = self._position[row] if self._lower < self._upper else nowhere

    @kernel
    def _add_columns(self, groups: Groups, by_node: Matrix) -> None:
        for first in range(groups.start.size - 2):
            is_node = self.constraints.rows <= first < self.rhs.size
            for k in range(groups.start[first], groups.start[first + 1]):
                variable = groups.member[k]
                self._add_variable(variable)
                if is_node:
                    self._add_entries(variable, by_node)
                    by_node.end_line()
                    self.matrix.push(first, 1.0)
                else:
                    self._add_entries(variable, self.matrix)
                    self._sort_last_column()
                self.matrix.end_line()

    @kernel
    def _add_variable(self, variable: int) -> None:
        self._look_at(variable)
        self._variable.append(variable)
        is_column = variable < self._model.cost.size
        self.cost.append(self._sign * self._model.cost[variable] if is_column else 0.0)
        if self._upper - self._lower < INF:
            self.kind.append(Kind.BOXED)
            self.width.append(self._upper - self._lower)
        else:
            self.kind.append(Kind.BOUNDED if self._lower > -INF or self._upper < INF else Kind.FREE)

    @kernel
    def _add_entries(self, variable: int, target: Matrix) -> None:
        if variable >= self._model.cost.size:
            target.push(self._position[variable - self._model.cost.size], -self._sign)
            return
        for e in range(self._model.matrix.start[variable], self._model.matrix.start[variable + 1]):
            row = self._position[self._model.matrix.index[e]]
            target.push(row, self._sign * self._model.matrix.value[e])

    @kernel
    def _sort_last_column(self) -> None:
        first = self.matrix.start[self.matrix.lines()]
        for entry in range(first + 1, self.matrix.index.size):
            row, value, slot = self.matrix.index[entry], self.matrix.value[entry], entry
            while slot > first and self.matrix.index[slot - 1] > row:
                self.matrix.index[slot] = self.matrix.index[slot - 1]
                self.matrix.value[slot] = self.matrix.value[slot - 1]
                slot -= 1
            self.matrix.index[slot], self.matrix.value[slot] = row, value

    @kernel
    def _list_border(self, by_row: Matrix) -> None:
        for row in range(by_row.lines()):
            for entry in range(by_row.start[row], by_row.start[row + 1]):
                self.constraints.border_row.append(row)
                self.constraints.border_node.append(self.constraints.rows + by_row.index[entry])
                self.constraints.border_value.append(by_row.value[entry])
