"""A column whose value is known goes into the bounds of its rows.

It is known if the column's bounds are equal, or if its cost does not oppose a direction in which
no row blocks it. Other rules find more such columns.
"""

from ooclp.model.solution import BasisStatus
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.kernel import kernel


@kernel
def fix_if_unblocked(model: WorkingModel, column: int) -> bool:
    sinks, rises = model.cost[column] >= 0.0, model.cost[column] <= 0.0
    for entry in range(model.graph.start[column], model.graph.end(column)):
        sinks = sinks and not model.blocks(entry, False)
        rises = rises and not model.blocks(entry, True)
        if not (sinks or rises):
            return False
    if sinks and rises and model.is_free(column):
        _fix(model, column, BasisStatus.ZERO, 0.0)
        return True
    if sinks and fix_column(model, column, False):
        return True
    return rises and fix_column(model, column, True)


@kernel
def fix_column(model: WorkingModel, column: int, at_upper: bool) -> bool:
    """Unless that bound is infinite: then the column stays, for the solver to find the ray."""
    if not model.is_bounded(column, at_upper):
        return False
    if model.is_fixed(column):
        status = BasisStatus.FIXED
    else:
        status = BasisStatus.UPPER if at_upper else BasisStatus.LOWER
    _fix(model, column, status, model.bound(column, at_upper))
    return True


@kernel
def _fix(model: WorkingModel, column: int, status: BasisStatus, value: float) -> None:
    model.tape.begin(Rule.FIXED_COLUMN, column)
    model.tape.write(status)
    model.tape.write(value)
    model.tape.write(model.cost[column])
    model.tape.write_line(model.graph, column)
    for entry in range(model.graph.start[column], model.graph.end(column)):
        model.shift_row(model.graph.other[entry], model.graph.value[entry] * value)
    model.offset += model.cost[column] * value
    model.remove(column)


@kernel
def undo_fixed_column(tape: Tape, point: PostsolvePoint) -> None:
    column = tape.read_integer()
    point.status[column] = tape.read_integer()
    point.value[column] = tape.read_constant()
    point.dual[column] = tape.read_constant()
    for _ in range(tape.read_integer()):
        row, value = tape.read_integer(), tape.read()
        point.value[row] += value * point.value[column]
        point.dual[column] -= value * point.dual[row]
