"""A column that costs nothing and can go on for ever one way satisfies all its rows, which go too.

An unlimited line or a free store is written so. Left in, it has no finite optimum for the barrier
method to stop at. It comes back just far enough from its own bound to satisfy the last of its rows.
"""

from math import isfinite

from ooclp.model.solution import BasisStatus
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.rules.redundant_row import drop_row
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.kernel import kernel


@kernel
def drop_if_costless(model: WorkingModel, column: int) -> bool:
    if model.cost[column] != 0.0:
        return False
    if _can_run(model, column, False):
        _drop(model, column, False)
        return True
    if _can_run(model, column, True):
        _drop(model, column, True)
        return True
    return False


@kernel
def _can_run(model: WorkingModel, column: int, rising: bool) -> bool:
    if model.is_bounded(column, rising):
        return False
    for entry in range(model.graph.start[column], model.graph.end(column)):
        if model.blocks(entry, rising):
            return False
    return True


@kernel
def _drop(model: WorkingModel, column: int, rising: bool) -> None:
    """The rows are recorded later, and so come back first, without the column."""
    model.tape.begin(Rule.COSTLESS_COLUMN, column)
    model.tape.write(1.0 if rising else -1.0)
    model.tape.write(model.bound(column, not rising))
    model.tape.write(model.graph.count[column])
    for entry in range(model.graph.start[column], model.graph.end(column)):
        row, value = model.graph.other[entry], model.graph.value[entry]
        model.tape.write(row)
        model.tape.write(value)
        model.tape.write(model.bound(row, rising != (value > 0.0)))
    while model.graph.count[column] > 0:
        entry = model.graph.end(column) - 1
        row = model.graph.other[entry]
        model.graph.remove(column, entry)
        drop_row(model, row)
    model.remove(column)


@kernel
def undo_costless_column(tape: Tape, point: PostsolvePoint) -> None:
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
        point.make_nonbasic(tight, tight_at_upper, False)
    elif isfinite(position):
        point.make_nonbasic(column, sign < 0.0, False)
    else:
        position = 0.0
        point.status[column] = BasisStatus.ZERO
    point.value[column], point.dual[column] = position, 0.0
    tape.rewind(3 * count)
    for _ in range(count):
        row, value = tape.read_integer(), tape.read()
        point.value[row] += value * position
        tape.read()
