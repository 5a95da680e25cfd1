"""An inequality that other rules know to be tight at an optimum becomes an equation."""

from ooclp.model.solution import BasisStatus
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.kernel import kernel


@kernel
def make_equation(model: WorkingModel, row: int, at_upper: bool) -> None:
    """The columns must hold the row's dual to the sign of that bound."""
    model.tape.begin(Rule.TIGHT_ROW, row)
    model.tape.write(at_upper)
    model.set_bounds(row, model.bound(row, at_upper), model.bound(row, at_upper))


@kernel
def undo_tight_row(tape: Tape, point: PostsolvePoint) -> None:
    row = tape.read_integer()
    at_upper = tape.read() != 0.0
    if point.status[row] != BasisStatus.BASIC:
        point.make_nonbasic(row, at_upper, False)
