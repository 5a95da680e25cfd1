"""Collects what an LP file says into a model.

The file declares no columns. So terms and bounds are recorded by their *mention* of a name, whose
column is known at the end.
"""

import math
from math import isfinite, isnan
from typing import Final

from ooclp.formats.faults import ModelFault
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
    _terms: Matrix  # by row, after the objective as line 0; indices are mentions, and then columns
    _bounded: Ints  # a mention, with what it sets or NaN ...
    _lower: Doubles
    _upper: Doubles
    _integral: Ints  # mentions
    _binary: Ints
    _column_of: Ints  # by mention
    _is_integer: Bytes
    _scratch: Store

    def __init__(self, target: NamedModel, scratch: Store) -> None:
        self._target = target
        self._scratch = scratch
        self.model = target.model
        self.row_names = target.row_names
        self._column_names = target.column_names
        self._mentions = Mentions(target.column_names, scratch)
        self._terms = Matrix(scratch)
        self._bounded = Ints(scratch)
        self._lower = Doubles(scratch)
        self._upper = Doubles(scratch)
        self._integral = Ints(scratch)
        self._column_of = self._mentions.column_of
        self._binary = Ints(scratch)
        self._is_integer = Bytes(scratch)

    @kernel
    def mention(self, name: raw.p_uchar, length: int) -> int:
        if self._mentions.count + self.model.rows.lower.size >= MOST_VARIABLES:
            raise ModelFault(f"more than {MOST_VARIABLES} terms, bounds and rows")
        self._mentions.append(name, length)
        return self._mentions.count - 1

    @kernel
    def add_term(self, mention: int, value: float) -> None:
        if not isfinite(value):
            raise ModelFault("a coefficient is infinite")
        self._terms.push(mention, value)

    @kernel
    def end_objective(self, constant: float) -> None:
        if not isfinite(constant):
            raise ModelFault("the objective's constant is infinite")
        self.model.offset = constant
        self._terms.end_line()

    @kernel
    def end_row(self, lower: float, upper: float, spare: raw.p_uchar) -> None:
        """A row without a label is named R1, R2, ... by its number, in the `spare` buffer."""
        row = self.model.rows.lower.size
        if self.row_names.start.size == row + 1:
            spare[0] = ord("R")
            self.row_names.append(spare, 1 + print_number(row + 1, spare + 1))
        self._terms.end_line()
        self.model.rows.lower.append(0.0)
        self.model.rows.upper.append(0.0)
        if not self.model.rows.set(row, lower, upper):
            raise ModelFault(f"row {self.row_names[row]} must reach an infinite value")

    @kernel
    def set_bounds(self, mention: int, lower: float, upper: float) -> None:
        """A bound that is NaN stays as it is."""
        self._bounded.append(mention)
        self._lower.append(lower)
        self._upper.append(upper)

    @kernel
    def set_integer(self, mention: int, binary: bool) -> None:
        self._integral.append(mention)
        if binary:
            self._binary.append(mention)

    def make_room(self) -> None:
        """Once the table of names is paged, it has better use for the cache than the rest."""
        if self._mentions.is_paged:
            self._scratch.page_out()
            self._target.store.page_out()

    def finish(self) -> None:
        self._mentions.finish()
        self._count_late_columns()
        self._apply_bounds()
        self._terms.index.look_up(self._column_of)
        for array in (self._column_of, self._bounded, self._lower, self._upper):
            array.close()
        self.model.matrix.transpose(self._terms, self.model.column_count)
        for entries in self._terms.arrays():
            entries.close()
        self._merge_entries()
        labels = NameIndex(self.row_names, self._scratch)
        labels.index_all()
        self.repeated_labels = labels.repeats.size // 2

    @kernel
    def _count_late_columns(self) -> None:
        last = -1
        for mention in range(self._terms.index.size):
            last = max(last, self._column_of[mention])
        self.late_columns = self._column_names.start.size - 2 - last

    @kernel
    def _apply_bounds(self) -> None:
        columns = self._column_names.start.size - 1
        self.model.cost.reset(columns, 0.0)
        self.model.columns.lower.reset(columns, 0.0)
        self.model.columns.upper.reset(columns, INF)
        for k in range(self._bounded.size):
            column = self._column_of[self._bounded[k]]
            lower = self.model.columns.lower[column] if isnan(self._lower[k]) else self._lower[k]
            upper = self.model.columns.upper[column] if isnan(self._upper[k]) else self._upper[k]
            if not self.model.columns.set(column, lower, upper):
                raise ModelFault(
                    f"column {self._column_names[column]} must reach an infinite value"
                )
        for k in range(self._binary.size):
            self.model.columns.keep_within_unit(self._column_of[self._binary[k]])
        self._is_integer.reset(columns if self._integral.size > 0 else 0, False)
        for k in range(self._integral.size):
            self.integers += not self._is_integer[self._column_of[self._integral[k]]]
            self._is_integer[self._column_of[self._integral[k]]] = True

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
