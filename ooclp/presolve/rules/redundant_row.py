"""A row that the bounds of its columns always satisfy is dropped. It comes back basic."""

from ooclp.model.solution import BasisStatus
from ooclp.presolve.activity import ActivityRange
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel, leeway
from ooclp_storage.kernel import kernel


@kernel
def drop_if_redundant(model: WorkingModel, row: int, activity: ActivityRange) -> bool:
    lower, upper = model.bounds.lower[row], model.bounds.upper[row]
    if activity.least() < lower - leeway(lower) or activity.most() > upper + leeway(upper):
        return False
    drop_row(model, row)
    return True


@kernel
def drop_row(model: WorkingModel, row: int) -> None:
    model.tape.begin(Rule.REDUNDANT_ROW, row)
    model.tape.write_line(model.graph, row)
    model.remove(row)


@kernel
def undo_redundant_row(tape: Tape, point: PostsolvePoint) -> None:
    row = tape.read_integer()
    total = 0.0
    for _ in range(tape.read_integer()):
        column, value = tape.read_integer(), tape.read()
        total += value * point.value[column]
    point.value[row] = total
    point.dual[row] = 0.0
    point.status[row] = BasisStatus.BASIC
