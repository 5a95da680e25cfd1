"""The model in standard form and in pivot order.

    minimize  cost · x + offset   subject to   A x = rhs,   0 <= x <= width

Each variable of the model, logicals included, is anchored at a bound and measured from there.
Fixed ones drop out, and free ones have no bounds here either. `constraints` says how A is ordered.
"""

import math
from enum import IntEnum
from typing import Final

from ooclp.factor.ordering.cliques import moving_length
from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.segments import Field, Segments
from ooclp.model.groups import Groups
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.solution import BasisStatus, Solution
from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.sorting import Sorter
from ooclp_storage.store import Store

INF: Final = math.inf


class Kind(IntEnum):
    """Which bounds a column of the standard form has."""

    BOXED = 0
    BOUNDED = 1  # below
    FREE = 2


class KindField(IntEnum):
    """Of a segment's line in `Form.kind_counts`."""

    FIRST_BOXED = 0
    BOXED = 1
    WITH_BOUNDS = 2
    COUNT = 3


@compiled
class Form:
    """What the iterations read: of the whole model, or of one part."""

    constraints: Constraints
    matrix: Matrix
    kind: Bytes  # by column
    cost: Doubles
    width: Doubles  # by boxed column
    kind_counts: Longs
    bounded_columns: int  # with the boxed ones
    most_boxed: int  # in a segment
    rhs: Doubles

    def __init__(self, file: Store, store: Store) -> None:
        self.constraints = Constraints(file, file)
        self.matrix = self.constraints.matrix
        self.kind = Bytes(store)
        self.cost = Doubles(store)
        self.width = Doubles(store)
        self.kind_counts = Longs(store)
        self.rhs = Doubles(store)

    def reorder(self, order: Ints, scratch: Store) -> None:
        """Put the columns in this order, in which each segment's are sorted by kind."""
        raise NotImplementedError

    @kernel
    def count_kinds(self, segments: Segments) -> None:
        first_boxed = 0
        for line in range(0, segments.table.size, Field.COUNT):
            first = segments.table[line + Field.FIRST_COLUMN]
            boxed = bounded = 0
            for j in range(first, first + segments.table[line + Field.COLUMNS]):
                boxed += self.kind[j] == Kind.BOXED
                bounded += self.kind[j] != Kind.FREE
            self.kind_counts.append(first_boxed)
            self.kind_counts.append(boxed)
            self.kind_counts.append(bounded)
            first_boxed += boxed
            self.bounded_columns += bounded
            self.most_boxed = max(self.most_boxed, boxed)


@compiled
class StandardForm(Form):
    """The model as the barrier method sees it, and the way back to its own variables."""

    offset: float
    model: Model
    position: Ints  # by row of the model, and then by node
    _longest: int  # of a column that has no node
    variable: Ints  # by column: which of the model's it is
    _lower: float  # of the variable last looked at ...
    _upper: float
    anchor: float  # ... which is this plus its sign times x
    sign: float

    def __init__(self, model: Model, position: Ints, file: Store, store: Store) -> None:
        Form.__init__(self, file, store)
        self.model = model
        self.position = position
        self.offset = model.offset
        self.variable = Ints(store)

    def build(self, longest: int, scratch: Store) -> None:
        self._longest = longest
        first_row = Ints(scratch)
        groups = Groups(scratch)
        by_node = Matrix(scratch)
        self._find_first_rows(first_row)
        groups.sort(first_row, self.rhs.size + 2)
        first_row.close()
        self._add_columns(groups, by_node)
        groups.member.close()
        groups.start.close()
        self._sort_long_entries(by_node, Longs(scratch), Longs(scratch), Sorter(scratch))

    def reorder(self, order: Ints, scratch: Store) -> None:
        self.constraints.reorder(order, scratch)
        old_variable = Ints(scratch)
        old_variable.assign(self.variable)
        for array in (self.variable, self.kind, self.cost, self.width):
            array.resize(0)
        self._add_in_order(old_variable, order)

    @kernel
    def _add_in_order(self, variable: Ints, order: Ints) -> None:
        for k in range(order.size):
            self._add_variable(variable[order[k]])

    @kernel
    def restore(self, x: Doubles, y: Doubles, solution: Solution) -> None:
        """Write x and y for the model. A variable's status is the bound that its dual presses."""
        for row in range(self.model.rows.lower.size):
            solution.rows.dual[row] = y[self.position[row]]
            self.look_at(self.model.cost.size + row)
            solution.rows.status[row] = self._pressed(y[self.position[row]])
        for j in range(self.model.cost.size):
            self.look_at(j)
            solution.columns.value[j] = self.anchor
            reduced = self.model.cost[j] - self.model.matrix.dot(j, solution.rows.dual)
            solution.columns.status[j] = self._pressed(reduced)
        for column in range(self.variable.size):
            j = self.variable[column]
            if j < self.model.cost.size:
                self.look_at(j)
                value = self.anchor + self.sign * x[column]
                solution.columns.value[j] = min(max(value, self._lower), self._upper)

    @kernel
    def _pressed(self, dual: float) -> BasisStatus:
        if self._lower == self._upper:
            return BasisStatus.FIXED
        if dual >= 0.0:
            return BasisStatus.LOWER if self._lower > -INF else BasisStatus.BASIC
        return BasisStatus.UPPER if self._upper < INF else BasisStatus.BASIC

    @kernel
    def look_at(self, variable: int) -> None:
        """The anchor is the bound nearer to zero, which loses the fewest digits."""
        row = variable - self.model.cost.size
        self._lower = self.model.columns.lower[variable] if row < 0 else self.model.rows.lower[row]
        self._upper = self.model.columns.upper[variable] if row < 0 else self.model.rows.upper[row]
        if abs(self._upper) < abs(self._lower):
            self.anchor, self.sign = self._upper, -1.0
        else:
            self.anchor = self._lower if self._lower > -INF else 0.0
            self.sign = 1.0

    @kernel
    def _find_first_rows(self, first_row: Ints) -> None:
        """Empty columns come first, and fixed variables last. The anchors go to the right side."""
        columns, rows = self.model.cost.size, self.model.rows.lower.size
        self.rhs.reset(self.position.size, 0.0)
        first_row.resize(columns + rows)
        node = rows
        nowhere = self.rhs.size + 1
        for j in range(columns):
            self.look_at(j)
            self.offset += self.model.cost[j] * self.anchor
            first = self.rhs.size
            for e in range(self.model.matrix.start[j], self.model.matrix.start[j + 1]):
                row = self.position[self.model.matrix.index[e]]
                self.rhs[row] -= self.model.matrix.value[e] * self.anchor
                first = min(first, row)
            if self._has_node(j):
                first = self.position[node]
                node += 1
            elif first == self.rhs.size:
                first = 0
            first_row[j] = first if self._lower < self._upper else nowhere
        for row in range(rows):
            self.look_at(columns + row)
            self.rhs[self.position[row]] += self.anchor
            first_row[columns + row] = self.position[row] if self._lower < self._upper else nowhere

    @kernel
    def _add_columns(self, groups: Groups, by_node: Matrix) -> None:
        for first in range(groups.start.size - 2):
            for k in range(groups.start[first], groups.start[first + 1]):
                variable = groups.member[k]
                self._add_variable(variable)
                if self._has_node(variable):
                    self.constraints.node_row.append(first)
                    self.constraints.node_column.append(self.matrix.lines())
                    self._add_entries(variable, by_node)
                    by_node.end_line()
                    self.matrix.push(first, 1.0)
                else:
                    self._add_entries(variable, self.matrix)
                    self._sort_last_column()
                self.matrix.end_line()

    @kernel
    def _has_node(self, variable: int) -> bool:
        is_column = variable < self.model.cost.size
        return is_column and moving_length(self.model, variable) > self._longest

    @kernel
    def _add_variable(self, variable: int) -> None:
        self.look_at(variable)
        self.variable.append(variable)
        is_column = variable < self.model.cost.size
        self.cost.append(self.sign * self.model.cost[variable] if is_column else 0.0)
        if self._upper - self._lower < INF:
            self.kind.append(Kind.BOXED)
            self.width.append(self._upper - self._lower)
        else:
            self.kind.append(Kind.BOUNDED if self._lower > -INF or self._upper < INF else Kind.FREE)

    @kernel
    def _add_entries(self, variable: int, target: Matrix) -> None:
        if variable >= self.model.cost.size:
            target.push(self.position[variable - self.model.cost.size], -self.sign)
            return
        for e in range(self.model.matrix.start[variable], self.model.matrix.start[variable + 1]):
            row = self.position[self.model.matrix.index[e]]
            target.push(row, self.sign * self.model.matrix.value[e])

    @kernel
    def _sort_last_column(self) -> None:
        first = self.matrix.start[self.matrix.lines()]
        for entry in range(first + 1, self.matrix.index.size):
            row = self.matrix.index[entry]
            value = self.matrix.value[entry]
            hole = entry
            while hole > first and self.matrix.index[hole - 1] > row:
                self.matrix.index[hole] = self.matrix.index[hole - 1]
                self.matrix.value[hole] = self.matrix.value[hole - 1]
                hole -= 1
            self.matrix.index[hole], self.matrix.value[hole] = row, value

    @kernel
    def _sort_long_entries(
        self, by_node: Matrix, cursor: Longs, destination: Longs, sorter: Sorter
    ) -> None:
        """A counting sort by the earlier of row and node, whose moves go through the sorter."""
        keys = self.rhs.size + 1 if by_node.lines() > 0 else 0
        cursor.reset(keys, 0)
        destination.resize(by_node.index.size)
        for node in range(by_node.lines()):
            for entry in range(by_node.start[node], by_node.start[node + 1]):
                cursor[min(by_node.index[entry], self.constraints.node_row[node]) + 1] += 1
        for row in range(1, cursor.size):
            cursor[row] += cursor[row - 1]
        sorter.begin(destination.size)
        for node in range(by_node.lines()):
            for entry in range(by_node.start[node], by_node.start[node + 1]):
                earlier = min(by_node.index[entry], self.constraints.node_row[node])
                destination[entry] = cursor[earlier]
                cursor[earlier] += 1
                sorter.put(destination[entry], self.constraints.node_row[node])
        sorter.finish_ints(self.constraints.long_node)
        sorter.begin(destination.size)
        for entry in range(destination.size):
            sorter.put(destination[entry], by_node.index[entry])
        sorter.finish_ints(self.constraints.long_row)
        sorter.begin(destination.size)
        for entry in range(destination.size):
            sorter.put(destination[entry], by_node.value[entry])
        sorter.finish_doubles(self.constraints.long_value)
