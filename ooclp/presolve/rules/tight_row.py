"""An inequality that other rules know to be tight at an optimum becomes an equation."""

from ooclp.model.solution import BasisStatus
from ooclp.presolve.recovery import Recovery
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.kernel import kernel


@kernel
def make_equation(draft: WorkingModel, row: int, at_upper: bool) -> None:
    """The columns must hold the row's dual to the sign of that bound."""
    draft.tape.begin(Rule.TIGHT_ROW, row)
    draft.tape.write(at_upper)
    draft.set_bounds(row, draft.bound(row, at_upper), draft.bound(row, at_upper))


@kernel
def undo_tight_row(tape: Tape, point: Recovery) -> None:
    row = tape.read_integer()
    at_upper = tape.read() != 0.0
    if point.status[row] != BasisStatus.BASIC:
        point.rest(row, at_upper, False)
