"""Collects what an LP file says into a model.

The file declares no columns. So each term, bound or integer has one *mention* of a name, whose
column is known at the end. They are matched up by their order, and there may be any number of them.
"""

import math
from enum import IntEnum
from math import isfinite, isnan
from typing import Final

from ooclp.formats.faults import ModelFault, too_many
from ooclp.formats.mentions import Mentions
from ooclp.formats.name_index import NameIndex
from ooclp.formats.numbers import print_number
from ooclp.model.matrix import Matrix
from ooclp.model.model import MOST_VARIABLES, Model
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp_storage import raw
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf


class Role(IntEnum):
    """What a name is mentioned for."""

    TERM = 0
    BOUND = 1
    INTEGER = 2
    BINARY = 3


@compiled
class LpBuilder:
    """Records the terms, rows and bounds of an LP file, and makes the model from them."""

    model: Model
    row_names: Names
    integers: int
    late_columns: int  # which appear in no row and not in the objective
    repeated_labels: int
    _target: NamedModel
    _column_names: Names
    _mentions: Mentions
    _most_variables: int
    _terms: Matrix  # by row, after the objective as line 0; it gets its indices at the end
    _lower: Doubles  # by bound: what it sets, or NaN
    _upper: Doubles
    _binary: Ints  # columns
    _role: Bytes  # by mention ...
    _column_of: Ints
    _is_integer: Bytes
    _scratch: Store

    def __init__(self, target: NamedModel, scratch: Store) -> None:
        self._target = target
        self._scratch = scratch
        self.model = target.model
        self.row_names = target.row_names
        self._column_names = target.column_names
        self._most_variables = MOST_VARIABLES
        self._mentions = Mentions(target.column_names, self._most_variables, scratch)
        self._terms = Matrix(scratch)
        self._lower = Doubles(scratch)
        self._upper = Doubles(scratch)
        self._binary = Ints(scratch)
        self._role = Bytes(scratch)
        self._column_of = self._mentions.column_of
        self._is_integer = Bytes(scratch)

    @kernel
    def mention(self, name: raw.p_uchar, length: int) -> None:
        """One call of `add_term`, `set_bounds` or `set_integer` follows before the next."""
        self._mentions.append(name, length)

    @kernel
    def add_term(self, value: float) -> None:
        if not isfinite(value):
            raise ModelFault("a coefficient is infinite")
        self._role.append(Role.TERM)
        self._terms.value.append(value)

    @kernel
    def end_objective(self, constant: float) -> None:
        if not isfinite(constant):
            raise ModelFault("the objective's constant is infinite")
        self.model.offset = constant
        self._terms.start.append(self._terms.value.size)

    @kernel
    def end_row(self, lower: float, upper: float, spare: raw.p_uchar) -> None:
        """A row without a label is named R1, R2, ... by its number, in the `spare` buffer."""
        row = self.model.rows.lower.size
        if row == self._most_variables:
            raise too_many("rows", self._most_variables)
        if self.row_names.start.size == row + 1:
            spare[0] = ord("R")
            self.row_names.append(spare, 1 + print_number(row + 1, spare + 1))
        self._terms.start.append(self._terms.value.size)
        self.model.rows.lower.append(0.0)
        self.model.rows.upper.append(0.0)
        if not self.model.rows.set(row, lower, upper):
            raise ModelFault(f"row {self.row_names[row]} must reach an infinite value")

    @kernel
    def set_bounds(self, lower: float, upper: float) -> None:
        """A bound that is NaN stays as it is."""
        self._role.append(Role.BOUND)
        self._lower.append(lower)
        self._upper.append(upper)

    @kernel
    def set_integer(self, binary: bool) -> None:
        self._role.append(Role.BINARY if binary else Role.INTEGER)

    def make_room(self) -> None:
        """Once the table of names is paged, it has better use for the cache than the rest."""
        if self._mentions.is_paged:
            self._scratch.page_out()
            self._target.store.page_out()

    def finish(self) -> None:
        self._mentions.finish()
        if self.model.row_count + len(self._column_names) > self._most_variables:
            raise too_many("rows and columns", self._most_variables)
        self._apply_mentions(len(self._column_names))
        for array in (self._column_of, self._role, self._lower, self._upper):
            array.close()
        self.model.matrix.transpose(self._terms, self.model.column_count)
        for entries in self._terms.arrays():
            entries.close()
        self._merge_entries()
        labels = NameIndex(self.row_names, self._scratch)
        labels.index_all()
        self.repeated_labels = labels.repeats.size // 2

    @kernel
    def _apply_mentions(self, columns: int) -> None:
        self.model.cost.reset(columns, 0.0)
        self.model.columns.lower.reset(columns, 0.0)
        self.model.columns.upper.reset(columns, INF)
        self._terms.index.resize(self._terms.value.size)
        terms, bounds, last_in_term = 0, 0, -1
        for mention in range(self._role.size):
            role, column = self._role[mention], self._column_of[mention]
            if role == Role.TERM:
                self._terms.index[terms] = column
                last_in_term = max(last_in_term, column)
                terms += 1
            elif role == Role.BOUND:
                self._apply_bounds(column, self._lower[bounds], self._upper[bounds])
                bounds += 1
            else:
                self._mark_integer(column, role == Role.BINARY)
        for k in range(self._binary.size):
            self.model.columns.keep_within_unit(self._binary[k])
        self.late_columns = columns - 1 - last_in_term

    @kernel
    def _apply_bounds(self, column: int, lower: float, upper: float) -> None:
        lower = self.model.columns.lower[column] if isnan(lower) else lower
        upper = self.model.columns.upper[column] if isnan(upper) else upper
        if not self.model.columns.set(column, lower, upper):
            raise ModelFault(f"column {self._column_names[column]} must reach an infinite value")

    @kernel
    def _mark_integer(self, column: int, binary: bool) -> None:
        if self.integers == 0:
            self._is_integer.reset(self.model.cost.size, False)
        self.integers += not self._is_integer[column]
        self._is_integer[column] = True
        if binary:
            self._binary.append(column)

    @kernel
    def _merge_entries(self) -> None:
        """Add up a column's terms in one row, which lie together; take out line 0 and the zeros."""
        kept, entry = 0, 0
        for column in range(self.model.cost.size):
            last = self.model.matrix.start[column + 1]
            while entry < last:
                line, total = self.model.matrix.index[entry], 0.0
                while entry < last and self.model.matrix.index[entry] == line:
                    total += self.model.matrix.value[entry]
                    entry += 1
                if line == 0:
                    self.model.cost[column] = total
                elif total != 0.0:
                    self.model.matrix.index[kept], self.model.matrix.value[kept] = line - 1, total
                    kept += 1
            self.model.matrix.start[column + 1] = kept
        self.model.matrix.index.size = self.model.matrix.value.size = kept
