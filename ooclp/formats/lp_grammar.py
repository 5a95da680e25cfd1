"""The statements of an LP file, as a machine that takes one token at a time.

    objective   [label :] sum
    row         [label :] sum relation number  |  label : relation number
                [label :] number relation sum [relation number]
    bound       [number relation] name [relation number]  |  name free

A sum may hold constants, repeated names and runs of signs. A name is held back until the next token
shows whether it was a label.
"""

import math
from enum import IntEnum
from typing import Final

from ooclp.formats.faults import ModelFault
from ooclp.formats.lp_builder import LpBuilder
from ooclp.model.names import LONGEST_NAME, decode
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.libc import memcpy

INF: Final = math.inf
UNSET: Final = math.nan
NUMBER_AS_NAME = (
    "Gurobi writes a number in this place only if it is a column's name, which LP cannot tell"
    " from a constant: write the model as MPS"
)


class Part(IntEnum):
    """The sections of an LP file."""

    HEAD = 0
    OBJECTIVE = 1
    ROWS = 2
    BOUNDS = 3
    GENERALS = 4
    BINARIES = 5
    FORBIDDEN = 6  # a section that we can take only if it is empty
    END = 7


class Relation(IntEnum):
    """The relations <=, = and >=."""

    NONE = 0
    AT_MOST = 1
    EQUAL = 2
    AT_LEAST = 3  # 4 − r is the relation read from right to left


@compiled
class Grammar:
    """Puts tokens together into statements, and hands those to the builder."""

    part: Part
    is_gurobi: bool  # the file is in Gurobi's dialect
    started: bool  # the statement has something in it
    needs_sign: bool  # a term has just ended
    closing: Relation  # awaits its number
    _builder: LpBuilder
    _buffer: bytearray
    _held: raw.p_uchar  # the name held back ...
    _held_length: int  # ... if this is not 0
    _line_is_spent: bool  # a row has ended on this line
    _sign: float  # of the term to come; 0 if there was no sign
    _number: float  # of the term to come ...
    _has_number: bool
    _terms: int
    _constant: float
    _constants: int  # the numbers so far that no name followed
    _opening: int  # the Relation between the sum and a leading number
    _leading: float
    _has_column: bool  # a bound has named it

    def __init__(self, builder: LpBuilder) -> None:
        self._builder = builder
        self._buffer = bytearray(2 * LONGEST_NAME)
        self._point_at(self._buffer)

    @kernel
    def _point_at(self, buffer: raw.p_uchar) -> None:
        self._held = buffer

    def held_name(self) -> str:
        return decode(bytes(self._buffer[: self._held_length]))

    @inline
    def follows_term(self) -> bool:
        return self.needs_sign or self._held_length > 0 or self._has_number

    @kernel
    def enter(self, part: Part) -> None:
        self._take_held()
        if self.part == Part.OBJECTIVE:
            self._end_sum()
            self._builder.end_objective(self._constant)
            self._restart()
        self._end_statement()
        self.part = part

    @kernel
    def newline(self) -> None:
        """A label has its colon on the same line, so a name held back is a column's."""
        self._take_held()
        self._line_is_spent = False

    @kernel
    def name(self, text: raw.p_uchar, length: int, is_free: bool) -> None:
        """`is_free` says that it is the word "free"."""
        self._take_held()
        if self.part == Part.BOUNDS and is_free and self._has_column and not self._opening:
            self._builder.set_bounds(-INF, INF)
            self._restart()
            return
        memcpy(self._held, text, length)
        self._held_length = length

    @kernel
    def colon(self) -> None:
        if self._held_length == 0 or self.part > Part.ROWS:
            raise ModelFault("a colon must follow the label of the objective or of a row")
        length, self._held_length = self._held_length, 0
        if self.part == Part.ROWS:
            self._end_statement()
            self._builder.row_names.append(self._held, length)
        elif self.started:
            raise ModelFault("a second label: several objectives, or is SUBJECT TO missing?")
        self.started = True
        self._line_is_spent = False

    @kernel
    def sign(self, sign: float) -> None:
        self._go_on()
        if self.part == Part.BOUNDS and self._has_column and not self.closing:
            self._end_statement()
        if self._has_number:
            if self.part == Part.BOUNDS:
                raise ModelFault("a bound must be one number")
            self._end_sum()
        self._sign = sign * (self._sign if self._sign != 0.0 else 1.0)
        self.started, self.needs_sign = True, False

    @kernel
    def number(self, value: float) -> None:
        self._go_on()
        if self.closing:
            self._close(value * (self._sign if self._sign != 0.0 else 1.0))
            return
        if self.part == Part.BOUNDS and self._has_column:
            self._end_statement()
        if self._has_number or self.needs_sign:
            if self.is_gurobi and self._has_number:
                raise ModelFault(NUMBER_AS_NAME)
            raise ModelFault(f"a sign or a relation is missing before {value:g}")
        self._number, self._has_number, self.started = value, True, True

    @kernel
    def relation(self, relation: Relation) -> None:
        self._go_on()
        self._end_sum()
        if self.part == Part.OBJECTIVE:
            raise ModelFault("a relation in the objective: is SUBJECT TO missing?")
        if self.closing or not self.started:
            raise ModelFault("a relation has nothing on its left")
        is_empty = self.part == Part.ROWS and self._constants == 0
        if self._terms == 0 and not self._opening and not is_empty:
            self._opening, self._leading, self._constant = 4 - relation, self._constant, 0.0
        elif self._opening and (self._opening + relation != 4 or relation == Relation.EQUAL):
            raise ModelFault("the two relations of a range must point the same way")
        else:
            self.closing = relation
        self.needs_sign = False

    @kernel
    def _go_on(self) -> None:
        """Before a sign, number or relation."""
        self._take_held()
        if self._line_is_spent:
            raise ModelFault("the right side of a row must be one number")
        if self.part > Part.BOUNDS:
            raise ModelFault("this section is a list of names")

    @kernel
    def _take_held(self) -> None:
        """The name held back was a column's."""
        if self._held_length == 0:
            return
        if self.closing or self._line_is_spent:
            raise ModelFault(f"the right side must be one number, not {self.held_name()}")
        if self.part == Part.BOUNDS and self._has_column:
            self._end_statement()
        if self.needs_sign or (self.part == Part.BOUNDS and (self._has_number or self._sign)):
            raise ModelFault(f"a sign or a relation is missing before {self.held_name()}")
        self._builder.mention(self._held, self._held_length)
        self._held_length = 0
        if self.part > Part.BOUNDS:
            self._builder.set_integer(self.part == Part.BINARIES)
            return
        if self.part == Part.BOUNDS:
            self._has_column = True
        else:
            self._builder.add_term(self._term(1.0))
            self.needs_sign = True
        self._terms += 1
        self.started = True

    @kernel
    def _term(self, default: float) -> float:
        """The signed number read so far, which is then used up."""
        value = self._number if self._has_number else default
        value = -value if self._sign < 0.0 else value
        self._sign, self._has_number = 0.0, False
        return value

    @kernel
    def _end_sum(self) -> None:
        if self._sign != 0.0 and not self._has_number:
            raise ModelFault("a sign has no term after it")
        self.needs_sign = self.needs_sign or self._has_number
        self._constants += self._has_number
        self._constant += self._term(0.0)

    @kernel
    def _end_statement(self) -> None:
        """Only a statement that opens with a number can be complete without a closing one."""
        if not self.started:
            return
        self._end_sum()
        if self.closing or not self._opening or (self._terms == 0 and not self.needs_sign):
            raise ModelFault("the row or bound before this is not complete")
        self._close(0.0)
        self._line_is_spent = False

    @kernel
    def _close(self, value: float) -> None:
        absent = UNSET if self.part == Part.BOUNDS else INF
        lower, upper = -absent, absent
        if self._opening >= Relation.EQUAL:
            lower = self._leading - self._constant
        if self._opening == Relation.AT_MOST or self._opening == Relation.EQUAL:
            upper = self._leading - self._constant
        if self.closing >= Relation.EQUAL:
            lower = value - self._constant
        if self.closing == Relation.AT_MOST or self.closing == Relation.EQUAL:
            upper = value - self._constant
        if self.part == Part.ROWS:
            if self.is_gurobi and self._constants > int(self._opening != 0 and self._terms > 0):
                raise ModelFault(NUMBER_AS_NAME)
            self._builder.end_row(lower, upper, self._held + LONGEST_NAME)
        elif not self._has_column:
            raise ModelFault("a bound names no column")
        else:
            self._builder.set_bounds(lower, upper)
        self._restart()
        self._line_is_spent = self.part == Part.ROWS

    @kernel
    def _restart(self) -> None:
        self.started = self._has_number = self._has_column = self.needs_sign = False
        self._sign, self._constant, self._terms, self._constants = 0.0, 0.0, 0, 0
        self._opening, self.closing = Relation.NONE, Relation.NONE
