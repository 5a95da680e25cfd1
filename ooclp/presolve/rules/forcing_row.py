"""A row that can only just be met forces each of its columns to a bound.

Undoing: the row's dual grows from zero until every reduced cost has the sign of its bound. The last
column to get there is basic.
"""

from ooclp.model.solution import BasisStatus
from ooclp.presolve.activity import ActivityRange
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.rules.fixed_column import fix_column
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel, leeway
from ooclp_storage.kernel import kernel


@kernel
def force_if_needed(model: WorkingModel, row: int, activity: ActivityRange) -> bool:
    lower, upper = model.bounds.lower[row], model.bounds.upper[row]
    at_upper = abs(activity.least() - upper) <= leeway(upper)
    if not (at_upper or abs(activity.most() - lower) <= leeway(lower)):
        return False
    model.tape.begin(Rule.FORCING_ROW, row)
    model.tape.write(at_upper)
    model.tape.write(model.is_fixed(row))
    model.tape.write_line(model.graph, row)
    first, last = model.graph.start[row], model.graph.end(row)
    model.remove(row)  # which leaves its entries where they are
    for entry in range(first, last):
        fix_column(model, model.graph.other[entry], at_upper != (model.graph.value[entry] > 0.0))
    return True


@kernel
def undo_forcing_row(tape: Tape, point: PostsolvePoint) -> None:
    row = tape.read_integer()
    at_upper = tape.read() != 0.0
    is_equation = tape.read() != 0.0
    basic = row
    dual = 0.0
    total = 0.0
    length = tape.read_integer()
    for _ in range(length):
        column, value = tape.read_integer(), tape.read()
        total += value * point.value[column]
        needed = point.dual[column] / value
        needs_more = (needed < dual) if at_upper else (needed > dual)
        if needs_more:
            basic, dual = column, needed
    tape.rewind(2 * length)
    for _ in range(length):
        column, value = tape.read_integer(), tape.read()
        point.dual[column] -= value * dual
    point.value[row], point.dual[row] = total, dual
    point.make_nonbasic(row, at_upper, is_equation)
    point.status[basic] = BasisStatus.BASIC
    point.dual[basic] = 0.0
