"""A column whose value is known goes into the bounds of its rows.

It is known if the column's bounds are equal, or if its cost does not oppose a direction in which
no row blocks it. Other rules find more such columns.
"""

from ooclp.model.solution import BasisStatus
from ooclp.presolve.recovery import Recovery
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.kernel import kernel


@kernel
def fix_if_unblocked(draft: WorkingModel, column: int) -> bool:
    sinks, rises = draft.cost[column] >= 0.0, draft.cost[column] <= 0.0
    for entry in range(draft.graph.start[column], draft.graph.end(column)):
        sinks = sinks and not draft.blocks(entry, False)
        rises = rises and not draft.blocks(entry, True)
    if sinks and rises and draft.is_free(column):
        _fix(draft, column, BasisStatus.ZERO, 0.0)
        return True
    if sinks and fix_column(draft, column, False):
        return True
    return rises and fix_column(draft, column, True)


@kernel
def fix_column(draft: WorkingModel, column: int, at_upper: bool) -> bool:
    """Unless that bound is infinite: then the column stays, for the solver to find the ray."""
    if not draft.is_bounded(column, at_upper):
        return False
    if draft.is_fixed(column):
        place = BasisStatus.FIXED
    else:
        place = BasisStatus.UPPER if at_upper else BasisStatus.LOWER
    _fix(draft, column, place, draft.bound(column, at_upper))
    return True


@kernel
def _fix(draft: WorkingModel, column: int, place: BasisStatus, value: float) -> None:
    draft.tape.begin(Rule.FIXED_COLUMN, column)
    draft.tape.write(place)
    draft.tape.write(value)
    draft.tape.write(draft.cost[column])
    draft.tape.write_line(draft.graph, column)
    for entry in range(draft.graph.start[column], draft.graph.end(column)):
        draft.shift_row(draft.graph.other[entry], draft.graph.value[entry] * value)
    draft.offset += draft.cost[column] * value
    draft.remove(column)


@kernel
def undo_fixed_column(tape: Tape, point: Recovery) -> None:
    column = tape.read_integer()
    point.status[column] = tape.read_integer()
    point.value[column] = tape.read_constant()
    point.dual[column] = tape.read_constant()
    for _ in range(tape.read_integer()):
        row, value = tape.read_integer(), tape.read()
        point.value[row] += value * point.value[column]
        point.dual[column] -= value * point.dual[row]
