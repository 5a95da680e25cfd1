"""Collects what an MPS file says into a model, and applies the rules that need the whole file."""

import math
from enum import IntEnum
from math import isnan
from typing import Final

from ooclp.formats.faults import ModelFault, too_many
from ooclp.formats.name_index import MISSING, NameIndex
from ooclp.model.matrix import Matrix
from ooclp.model.model import HUGE_BOUND, MOST_VARIABLES, Model
from ooclp.model.named import NamedModel
from ooclp.model.names import Names, decode
from ooclp_storage import raw
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, gil, inline, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
UNSET: Final = math.nan
OBJECTIVE: Final = -2  # in place of a row number
NO_RUN: Final = -1

# What is known of a column
INTEGER: Final = 1
HAS_LOWER: Final = 2
HAS_UPPER: Final = 4


class RowType(IntEnum):
    """The row types of the ROWS section."""

    EQUAL = 101  # the letter, in lower case
    GREATER = 103
    LESS = 108
    FREE = 110


@compiled
class MpsBuilder:
    """Until `finish`, a row's lower bound holds its RHS value, and its upper bound its range."""

    model: Model
    rows: NameIndex
    free_rows: NameIndex  # the N rows
    objective: int  # which of them; the others are dropped
    columns: NameIndex
    integers: int
    negative_uppers: int  # columns that lost their default lower bound to a negative upper one
    _row_type: Bytes
    _last_column: Ints  # by row: the last column with an entry in it
    _flags: Bytes  # by column
    _most_variables: int
    _target: Store
    _scratch: Store

    def __init__(self, target: NamedModel, scratch: Store) -> None:
        self.model = target.model
        self.model.offset = UNSET
        self.rows = NameIndex(target.row_names, scratch)
        self.free_rows = NameIndex(Names(scratch), scratch)
        self.columns = NameIndex(target.column_names, scratch)
        self._row_type = Bytes(scratch)
        self._last_column = Ints(scratch)
        self._flags = Bytes(scratch)
        self._most_variables = MOST_VARIABLES
        self._target = target.store
        self._scratch = scratch

    @kernel
    def add_row(self, kind: int, name: raw.p_uchar, length: int) -> None:
        self._check_size()
        if kind == RowType.FREE:
            self.free_rows.append(name, length)
            return
        self.rows.append(name, length)
        self._row_type.append(kind)
        self._last_column.append(-1)
        self.model.rows.lower.append(UNSET)
        self.model.rows.upper.append(UNSET)

    def end_rows(self) -> None:
        for index in (self.rows, self.free_rows):
            index.build()
            if index.repeats.size > 0:
                raise ModelFault(f"ROWS declares {index.names[index.repeats[0]]} twice")
        if (row := self.rows.first_shared(self.free_rows)) >= 0:
            raise ModelFault(f"ROWS declares {self.rows.names[row]} twice")

    def choose_objective(self, name: bytes) -> None:
        if (row := self.free_rows.look_up(name)) == MISSING:
            raise ModelFault(f"OBJNAME names {decode(name[:80])}, which is no N row of ROWS")
        self.objective = row

    def is_declared(self, name: bytes) -> bool:
        return self.declares(name, len(name))

    @kernel
    def declares(self, name: raw.p_uchar, length: int) -> bool:
        """Rows count once their section has ended, and so do columns."""
        if self.rows.find(name, length) != MISSING or self.free_rows.find(name, length) != MISSING:
            return True
        return self.columns.find(name, length) != MISSING

    @kernel
    def begin_column(self, integer: bool) -> None:
        """The caller adds its name. Each run of a column counts, until the runs are merged."""
        if self._is_too_large():
            with gil:
                self.end_columns()
            self._check_size()
        self.model.matrix.end_line()
        self.model.cost.append(UNSET)
        self.model.columns.lower.append(0.0)
        self.model.columns.upper.append(INF)
        self._flags.append(INTEGER if integer else 0)

    @kernel
    def add_entry(self, row: int, value: float) -> bool:
        """Add to the last column. False if it already has an entry in this row."""
        column = self.model.cost.size - 1
        if row == OBJECTIVE:
            return _set_once(self.model.cost, column, value)
        if self._last_column[row] == column:
            return False
        self._last_column[row] = column
        if value != 0.0:
            self.model.matrix.push(row, value)
            self.model.matrix.start[column + 1] = self.model.matrix.index.size
        return True

    def end_columns(self) -> None:
        if self.model.matrix.value.is_paged:  # then the index has better use for the cache
            self._target.page_out()
        self.columns.build()
        if self.columns.repeats.size > 0:
            merged, names = Matrix(self._scratch), Names(self._scratch)
            self._merge_runs(Ints(self._scratch), merged, names)
            for array, contents in zip(self.model.matrix.arrays(), merged.arrays(), strict=True):
                array.assign(contents)
            self.columns.names.text.assign(names.text)
            self.columns.names.start.assign(names.start)
            self.columns.build()

    @kernel
    def set_rhs(self, row: int, value: float) -> bool:
        """False if the row has one already."""
        if row != OBJECTIVE:
            return _set_once(self.model.rows.lower, row, value)
        first = isnan(self.model.offset)
        self.model.offset = 0.0 - value
        return first

    @kernel
    def set_range(self, row: int, value: float) -> bool:
        return row == OBJECTIVE or _set_once(self.model.rows.upper, row, value)

    @kernel
    def set_bounds(self, column: int, lower: float, upper: float, integer: bool) -> None:
        """A bound that is UNSET stays as it is."""
        if not isnan(lower):
            self.model.columns.lower[column] = lower
            self._flags[column] |= HAS_LOWER
        if not isnan(upper):
            self.model.columns.upper[column] = upper
            self._flags[column] |= HAS_UPPER
        if integer:
            self._flags[column] |= INTEGER

    @kernel
    def set_binary(self, column: int) -> None:
        self.model.columns.keep_within_unit(column)
        self._flags[column] |= INTEGER + HAS_LOWER + HAS_UPPER

    @kernel
    def finish(self) -> None:
        self._check_size()
        if isnan(self.model.offset):
            self.model.offset = 0.0
        for row in range(self._row_type.size):
            self._finish_row(row)
        for column in range(self._flags.size):
            self._finish_column(column)

    @kernel
    def _finish_row(self, row: int) -> None:
        rhs, width = self.model.rows.lower[row], self.model.rows.upper[row]
        rhs = 0.0 if isnan(rhs) else rhs
        kind = self._row_type[row]
        if isnan(width):
            width = 0.0 if kind == RowType.EQUAL else INF
        downward = kind == RowType.LESS or (kind == RowType.EQUAL and width < 0.0)
        far = -INF if downward else INF
        if abs(width) < HUGE_BOUND:
            far = rhs - abs(width) if downward else rhs + abs(width)
        lower, upper = min(rhs, far), max(rhs, far)
        if not self.model.rows.set(row, lower, upper):
            raise ModelFault(f"row {self.rows.names[row]} must reach an infinite value")

    @kernel
    def _finish_column(self, column: int) -> None:
        flags = self._flags[column]
        lower, upper = self.model.columns.lower[column], self.model.columns.upper[column]
        self.integers += flags & INTEGER
        if isnan(self.model.cost[column]):
            self.model.cost[column] = 0.0
        if flags == INTEGER:
            upper = 1.0
        elif upper < 0.0 and not flags & HAS_LOWER:
            lower = -INF
            self.negative_uppers += 1
        if not self.model.columns.set(column, lower, upper):
            raise ModelFault(f"column {self.columns.names[column]} must reach an infinite value")

    @inline
    def _is_too_large(self) -> bool:
        """Asked before each addition and at the end. One too many can still be numbered."""
        return self._row_type.size + self._flags.size > self._most_variables

    @kernel
    def _check_size(self) -> None:
        if self._is_too_large():
            raise too_many("rows and columns", self._most_variables)
        if self.free_rows.hashes.size > self._most_variables:
            raise too_many("N rows", self._most_variables)

    @kernel
    def _merge_runs(self, next_run: Ints, merged: Matrix, names: Names) -> None:
        """Join the runs of each column that came in several. Arrays by column shrink in place."""
        runs = self._flags.size
        next_run.reset(runs, NO_RUN)
        for k in range(0, self.columns.repeats.size, 2):
            later, first = self.columns.repeats[k], self.columns.repeats[k + 1]
            next_run[later] = next_run[first]
            next_run[first] = later
            self.columns.hashes[later] = NO_RUN
        self._last_column.reset(self._last_column.size, -1)
        for first in range(runs):
            if self.columns.hashes[first] != NO_RUN:
                column, cost = merged.lines(), UNSET
                run = first
                while run != NO_RUN:
                    cost = self._merge_run(run, cost, merged)
                    run = next_run[run]
                merged.end_line()
                names.append_from(self.columns.names, first)
                self.model.cost[column] = cost
                self._flags[column] = self._flags[first]
                self.columns.hashes[column] = self.columns.hashes[first]
        self.model.cost.resize(merged.lines())
        self.model.columns.lower.resize(merged.lines())
        self.model.columns.upper.resize(merged.lines())
        self._flags.resize(merged.lines())
        self.columns.hashes.resize(merged.lines())

    @kernel
    def _merge_run(self, run: int, cost: float, merged: Matrix) -> float:
        """Returns the column's cost so far."""
        for entry in range(self.model.matrix.start[run], self.model.matrix.start[run + 1]):
            row = self.model.matrix.index[entry]
            if self._last_column[row] == merged.lines():
                raise self._second_entry(run, self.rows.names[row])
            self._last_column[row] = merged.lines()
            merged.push(row, self.model.matrix.value[entry])
        if isnan(cost):
            return self.model.cost[run]
        if not isnan(self.model.cost[run]):
            raise self._second_entry(run, self.free_rows.names[self.objective])
        return cost

    def _second_entry(self, column: int, row: str) -> ModelFault:
        return ModelFault(f"column {self.columns.names[column]} has two entries in row {row}")


@kernel
def _set_once(values: Doubles, index: int, value: float) -> bool:
    first = isnan(values[index])
    values[index] = value
    return first
