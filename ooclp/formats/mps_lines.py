"""The data lines of an MPS file: nearly all of its bytes, so they are read in compiled code.

A line is read in free format if it makes sense that way, and otherwise in fixed format, where names
may hold spaces. Once a line has needed fixed format, that is tried first. A line changes nothing
until all its fields are understood, so the second try starts clean. Likewise a word that begins
with "$" opens a comment only if it is no declared name and the line makes no sense with it.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from math import isinf, isnan
from typing import Final

from ooclp.formats.faults import ModelFault
from ooclp.formats.fields import MOST_FIELDS, SPACE, Fields
from ooclp.formats.mps_builder import OBJECTIVE, UNSET, MpsBuilder, RowType
from ooclp.formats.name_index import MISSING, hash_name
from ooclp.formats.numbers import LOWER_CASE
from ooclp.model.names import LONGEST_NAME
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, gil, inline, kernel, releasing_gil

INF: Final = math.inf
DROPPED: Final = -3  # in place of a row number: an N row other than the objective
NO_SET: Final = -1


class Section(IntEnum):
    """The sections of an MPS file, in their usual order."""

    HEAD = 0  # whatever has no data lines
    ROWS = 1
    COLUMNS = 2
    RHS = 3
    RANGES = 4
    BOUNDS = 5
    END = 6


class BoundType(IntEnum):
    """Two letters in lower case, the first in the high byte."""

    LO = 0x6C6F
    UP = 0x7570
    FX = 0x6678
    LI = 0x6C69
    UI = 0x7569
    FR = 0x6672
    MI = 0x6D69
    PL = 0x706C
    BV = 0x6276
    SC = 0x7363


class Fault(IntEnum):
    """Why a data line cannot be read."""

    NONE = 0
    SHAPE = 1
    ROW_TYPE = 2
    BOUND_TYPE = 3
    UNKNOWN_ROW = 4
    NUMBER = 5
    INFINITE = 6
    SEMI_CONTINUOUS = 7
    OBJECTIVES = 8
    UNKNOWN_COLUMN = 9


MESSAGES = {
    Fault.SHAPE: "a line of the {section} section cannot have {count} fields",
    Fault.ROW_TYPE: "{word} is not a row type (N, E, L or G)",
    Fault.BOUND_TYPE: "{word} is not a bound type",
    Fault.UNKNOWN_ROW: "row {word} is not declared in ROWS",
    Fault.NUMBER: "{word} is not a number",
    Fault.INFINITE: "the coefficient {word} is infinite",
    Fault.SEMI_CONTINUOUS: "semi-continuous variables are not linear programming",
    Fault.OBJECTIVES: "an N row with a priority, for several objectives: ooclp takes one",
    Fault.UNKNOWN_COLUMN: "column {word} is not declared in COLUMNS",
}


@compiled
class MpsLines:
    """Hands each data line to the builder, and any other to `on_keywords`."""

    line_number: int
    section: Section
    in_integer_run: bool
    ignored_lines: int  # of a second RHS, RANGES or BOUNDS set
    late_columns: int  # which appear only in BOUNDS
    on_keywords: Callable[[bytes], bool]  # takes a line that is no data, or declines it
    _builder: MpsBuilder
    _fields: Fields
    _prefer_fixed: bool
    _first_set: int  # the hash of the section's first set name
    _culprit: int  # the field at fault

    def __init__(self, builder: MpsBuilder, on_keywords: Callable[[bytes], bool]) -> None:
        self._builder = builder
        self.on_keywords = on_keywords
        self._fields = Fields()

    def enter(self, section: Section) -> None:
        self.section = section
        self._first_set = NO_SET

    def feed(self, lines: bytes) -> None:
        """Read a run of whole lines."""
        self._read(lines, len(lines))

    @kernel
    @releasing_gil
    def _read(self, text: raw.p_uchar, length: int) -> None:
        done = 0
        while done < length and self.section != Section.END:
            self.line_number += 1
            self._fields.split(text + done)
            done += self._fields.line_length + 1
            if self._fields.count == 0 or self._fields.line[0] == ord("*"):
                if self.section == Section.HEAD and self._fields.count > 0:
                    self._offer_as_keywords()
            elif not (self._may_be_keywords() and self._offer_as_keywords()):
                self._read_data()

    @kernel
    def _may_be_keywords(self) -> bool:
        if self.section == Section.HEAD or self._fields.count == 1:
            return True
        if self._fields.count == 2:
            return self._fields.line[0] > SPACE and self._fields.length(0) > 2
        return self.section == Section.COLUMNS and self._fields.text(1)[0] == ord("'")

    @kernel
    def _offer_as_keywords(self) -> bool:
        with gil:
            return self.on_keywords(self._fields.whole())

    @kernel
    def _read_data(self) -> None:
        if self._fields.line_length > LONGEST_NAME:
            self._check_name_lengths()
        length = self._fields.line_length
        if self._read_either_format(length) or self._read_before_comment():
            return
        if self._fields.text(0)[0] == ord("*"):  # an indented comment
            return
        if self._prefer_fixed:
            self._fields.split_fixed()
        raise self._explain(self._read_fields())

    @inline
    def _read_either_format(self, length: int) -> bool:
        if self._prefer_fixed and self._fields.split_fixed():
            if self._read_fields() == Fault.NONE:
                return True
            self._fields.split_before(length)
        if self._read_fields() == Fault.NONE:
            return True
        if self._fields.split_fixed() and self._read_fields() == Fault.NONE:
            self._prefer_fixed = True
            return True
        return False

    @kernel
    def _read_before_comment(self) -> bool:
        self._fields.split(self._fields.line)
        start = self._fields.next_dollar(0)
        while start < self._fields.line_length:
            word, length = self._fields.line + start, 1
            while word[length] > SPACE:
                length += 1
            if not self._builder.declares(word, length):
                if word == self._fields.text(0):
                    if length == 1 or not self._may_be_faulty_pair():
                        return True
                else:
                    self._fields.split_before(start)
                    if self._is_heading_or_data(start):
                        return True
                    self._fields.split(self._fields.line)
            start = self._fields.next_dollar(start + length)
        return False

    @kernel
    def _may_be_faulty_pair(self) -> bool:
        """As "$x row 1" with a slip in the row or in the number."""
        if self._fields.count < 2 or self._fields.line[0] > SPACE:
            return False
        has_number = self._fields.count > 2 and not isnan(self._fields.number(2))
        return has_number or self._find_row(1) != MISSING

    @kernel
    def _is_heading_or_data(self, length: int) -> bool:
        """An indented word alone is a faulty line, as in "x $row 1" with no such row."""
        is_stub = self._fields.count == 1 and self._fields.line[0] <= SPACE
        if not is_stub and self._may_be_keywords() and self._offer_as_keywords():
            return True
        return self._read_either_format(length)

    def _explain(self, fault: int) -> ModelFault:
        word = "" if fault == Fault.SHAPE else self._fields.word(self._culprit)
        section = Section(self.section).name
        count = self._fields.count
        return ModelFault(MESSAGES[Fault(fault)].format(word=word, section=section, count=count))

    @kernel
    def _check_name_lengths(self) -> None:
        for field in range(min(self._fields.count, MOST_FIELDS)):
            if self._fields.length(field) > LONGEST_NAME:
                raise ModelFault(f"a name is longer than {LONGEST_NAME} bytes")

    @kernel
    def _read_fields(self) -> Fault:
        self._culprit = 0
        if self.section == Section.ROWS:
            return self._read_row()
        if self.section == Section.BOUNDS:
            return self._read_bound()
        return self._read_pairs()

    @kernel
    def _read_row(self) -> Fault:
        kind = self._fields.text(0)[0] | LOWER_CASE if self._fields.length(0) == 1 else 0
        if self._fields.count != 2:
            has_priority = self._fields.count == 6 and not isnan(self._fields.number(2))
            return Fault.OBJECTIVES if kind == RowType.FREE and has_priority else Fault.SHAPE
        inequality = kind == RowType.LESS or kind == RowType.GREATER
        if not (inequality or kind == RowType.EQUAL or kind == RowType.FREE):
            return Fault.ROW_TYPE
        self._builder.add_row(kind, self._fields.text(1), self._fields.length(1))
        return Fault.NONE

    @kernel
    def _read_pairs(self) -> Fault:
        """A name, which RHS and RANGES may leave out, and one or two rows with their values."""
        count = self._fields.count
        first = count % 2
        if count < 2 or count > 5 or (self.section == Section.COLUMNS and first == 0):
            return Fault.SHAPE
        last = count - 2
        row, value = self._find_row(first), self._fields.number(first + 1)
        fault = self._judge_pair(first, row, value)
        last_row, last_value = DROPPED, 0.0
        if last > first and fault == Fault.NONE:
            last_row, last_value = self._find_row(last), self._fields.number(last + 1)
            fault = self._judge_pair(last, last_row, last_value)
        if fault != Fault.NONE:
            return fault
        if self.section == Section.COLUMNS:
            self._enter_column()
        elif first == 1 and not self._is_first_set(0):
            return Fault.NONE
        self._store_pair(first, row, value)
        self._store_pair(last, last_row, last_value)
        return Fault.NONE

    @kernel
    def _find_row(self, field: int) -> int:
        name, length = self._fields.text(field), self._fields.length(field)
        has_objective = self._builder.free_rows.hashes.size > 0
        objective = self._builder.objective
        if has_objective and self._builder.free_rows.names.matches(objective, name, length):
            return OBJECTIVE
        row = self._builder.rows.find(name, length)
        if row == MISSING and self._builder.free_rows.find(name, length) != MISSING:
            return DROPPED
        return row

    @kernel
    def _judge_pair(self, field: int, row: int, value: float) -> Fault:
        self._culprit = field if row == MISSING else field + 1
        if row == MISSING:
            return Fault.UNKNOWN_ROW
        if isnan(value):
            return Fault.NUMBER
        is_coefficient = self.section == Section.COLUMNS or row == OBJECTIVE
        return Fault.INFINITE if is_coefficient and isinf(value) else Fault.NONE

    @kernel
    def _enter_column(self) -> None:
        name, length = self._fields.text(0), self._fields.length(0)
        last = self._builder.columns.hashes.size - 1
        if last < 0 or not self._builder.columns.names.matches(last, name, length):
            self._builder.begin_column(self.in_integer_run)
            self._builder.columns.append(name, length)

    @kernel
    def _store_pair(self, field: int, row: int, value: float) -> None:
        if row == DROPPED:
            return
        if self.section == Section.COLUMNS:
            is_first = self._builder.add_entry(row, value)
        elif self.section == Section.RHS:
            is_first = self._builder.set_rhs(row, value)
        else:
            is_first = self._builder.set_range(row, value)
        if not is_first:
            raise self._second_entry(field)

    def _second_entry(self, field: int) -> ModelFault:
        in_columns = self.section == Section.COLUMNS
        owner = f"column {self._fields.word(0)}" if in_columns else Section(self.section).name
        return ModelFault(f"{owner} has two entries in row {self._fields.word(field)}")

    @kernel
    def _is_first_set(self, field: int) -> bool:
        name = hash_name(self._fields.text(field), self._fields.length(field))
        if self._first_set == NO_SET:
            self._first_set = name
        self.ignored_lines += name != self._first_set
        return name == self._first_set

    @kernel
    def _read_bound(self) -> Fault:
        """A type, a set name that may be left out, a column, and a value if the type takes one."""
        letters, count = self._fields.text(0), self._fields.count
        kind = 256 * (letters[0] | LOWER_CASE) + (letters[1] | LOWER_CASE)
        if self._fields.length(0) != 2 or (isnan(_lower(kind, 0.0)) and isnan(_upper(kind, 0.0))):
            return Fault.SEMI_CONTINUOUS if kind == BoundType.SC else Fault.BOUND_TYPE
        # A type takes a value if an arbitrary one comes through as a bound.
        takes_value = _lower(kind, 2.0) == 2.0 or _upper(kind, 2.0) == 2.0
        if count > 4 or count < (3 if takes_value else 2):
            return Fault.SHAPE
        has_value = takes_value or count == 4 or (count == 3 and self._ends_in_idle_value())
        field = count - 2 if has_value else count - 1
        value = self._fields.number(count - 1) if has_value else 0.0
        if isnan(value):
            self._culprit = count - 1
            return Fault.NUMBER
        if self._is_comment_for_column(field):
            self._culprit = field
            return Fault.UNKNOWN_COLUMN
        if field == 1 or self._is_first_set(1):
            integer = kind == BoundType.LI or kind == BoundType.UI
            column = self._bounded_column(field)
            if kind == BoundType.BV:
                self._builder.set_binary(column)
            else:
                self._builder.set_bounds(column, _lower(kind, value), _upper(kind, value), integer)
        return Fault.NONE

    @kernel
    def _is_comment_for_column(self, field: int) -> bool:
        """BOUNDS may bring a new column, but "FR x $note" does not, nor "x $ a" in fixed format."""
        name, length = self._fields.text(field), self._fields.length(field)
        is_comment = name[0] == ord("$") and field == 2 and self._find_column(1) != MISSING
        for k in range(1, length):
            is_comment |= name[k] == ord("$") and name[k - 1] == SPACE
        return is_comment and self._find_column(field) == MISSING

    @kernel
    def _ends_in_idle_value(self) -> bool:
        """Tells "BV x 1" from "BV set x"."""
        return not isnan(self._fields.number(2)) and self._find_column(2) == MISSING

    @kernel
    def _find_column(self, field: int) -> int:
        return self._builder.columns.find(self._fields.text(field), self._fields.length(field))

    @kernel
    def _bounded_column(self, field: int) -> int:
        column = self._find_column(field)
        if column != MISSING:
            return column
        self.late_columns += 1
        self._builder.begin_column(False)
        self._builder.columns.insert(self._fields.text(field), self._fields.length(field))
        return self._builder.columns.hashes.size - 1


@kernel
def _lower(kind: int, value: float) -> float:
    """The lower bound that a line of this type sets, or UNSET."""
    if kind == BoundType.LO or kind == BoundType.FX or kind == BoundType.LI:
        return value
    if kind == BoundType.FR or kind == BoundType.MI:
        return -INF
    return 0.0 if kind == BoundType.BV else UNSET


@kernel
def _upper(kind: int, value: float) -> float:
    if kind == BoundType.UP or kind == BoundType.FX or kind == BoundType.UI:
        return value
    if kind == BoundType.FR or kind == BoundType.PL:
        return INF
    return 1.0 if kind == BoundType.BV else UNSET
