"""A column that costs nothing and can go on for ever one way satisfies all its rows, which go too.

An unlimited line or a free store is written so. Left in, it has no finite optimum for the barrier
method to stop at. It comes back just far enough from its own bound to satisfy the last of its rows.
"""

from math import isfinite

from ooclp.model.solution import BasisStatus
from ooclp.presolve.recovery import Recovery
from ooclp.presolve.rules.redundant_row import drop_row
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.kernel import kernel


@kernel
def drop_if_costless(draft: WorkingModel, column: int) -> bool:
    if draft.cost[column] != 0.0:
        return False
    if _can_run(draft, column, False):
        _drop(draft, column, False)
        return True
    if _can_run(draft, column, True):
        _drop(draft, column, True)
        return True
    return False


@kernel
def _can_run(draft: WorkingModel, column: int, rising: bool) -> bool:
    if draft.is_bounded(column, rising):
        return False
    for entry in range(draft.graph.start[column], draft.graph.end(column)):
        if draft.blocks(entry, rising):
            return False
    return True


@kernel
def _drop(draft: WorkingModel, column: int, rising: bool) -> None:
    """The rows are recorded later, and so come back first, without the column."""
    draft.tape.begin(Rule.COSTLESS_COLUMN, column)
    draft.tape.write(1.0 if rising else -1.0)
    draft.tape.write(draft.bound(column, not rising))
    draft.tape.write(draft.graph.count[column])
    for entry in range(draft.graph.start[column], draft.graph.end(column)):
        row, value = draft.graph.other[entry], draft.graph.value[entry]
        draft.tape.write(row)
        draft.tape.write(value)
        draft.tape.write(draft.bound(row, rising != (value > 0.0)))
    while draft.graph.count[column] > 0:
        entry = draft.graph.end(column) - 1
        row = draft.graph.other[entry]
        draft.graph.remove(column, entry)
        drop_row(draft, row)
    draft.remove(column)


@kernel
def undo_costless_column(tape: Tape, point: Recovery) -> None:
    column = tape.read_integer()
    sign = tape.read()
    position = tape.read_constant()
    count = tape.read_integer()
    tight = -1
    tight_at_upper = False
    for _ in range(count):
        row = tape.read_integer()
        value = tape.read()
        bound = tape.read_constant()
        needed = (bound - point.value[row]) / value
        if sign * needed > sign * position:
            position = needed
            tight = row
            tight_at_upper = sign * value < 0.0
    if tight >= 0:
        point.status[column] = BasisStatus.BASIC
        point.rest(tight, tight_at_upper, False)
    elif isfinite(position):
        point.rest(column, sign < 0.0, False)
    else:
        position = 0.0
        point.status[column] = BasisStatus.ZERO
    point.value[column], point.dual[column] = position, 0.0
    tape.rewind(3 * count)
    for _ in range(count):
        row, value = tape.read_integer(), tape.read()
        point.value[row] += value * position
        tape.read()
