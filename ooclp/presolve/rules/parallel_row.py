"""A row that is a multiple of another variable only bounds that variable.

The other variable is a parallel row, or the column of a singleton row. Undoing: if it presses on a
bound that came from the row, the row takes over its dual, and the variable becomes basic.
"""

from ooclp.model.solution import BasisStatus
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel, leeway
from ooclp_storage.kernel import kernel


@kernel
def merge_row(model: WorkingModel, row: int, kept: int, ratio: float) -> bool:
    """For row = ratio · kept. Bounds that contradict each other stay, for the solver's ray."""
    lower, upper = model.bounds.lower[kept], model.bounds.upper[kept]
    low, high = model.bound(row, ratio < 0.0) / ratio, model.bound(row, ratio > 0.0) / ratio
    share = 1.0 / max(abs(ratio), 1.0)
    below, above = share * leeway(lower), share * leeway(upper)
    if low > upper + above or high < lower - below:
        return False
    if low >= upper - above:
        low = high = upper
    elif high <= lower + below:
        low = high = lower
    model.tape.begin(Rule.PARALLEL_ROW, row)
    model.tape.write(kept)
    model.tape.write(ratio)
    model.tape.write(low > lower)
    model.tape.write(high < upper)
    model.tape.write(model.is_fixed(row))
    model.remove(row)
    if low > lower or high < upper:
        model.set_bounds(kept, max(low, lower), min(high, upper))
    return True


@kernel
def undo_parallel_row(tape: Tape, point: PostsolvePoint) -> None:
    row = tape.read_integer()
    kept = tape.read_integer()
    ratio = tape.read()
    gave_lower = tape.read() != 0.0
    gave_upper = tape.read() != 0.0
    is_equation = tape.read() != 0.0
    side, dual = point.side(kept), point.dual[kept]
    point.value[row], point.dual[row] = ratio * point.value[kept], 0.0
    if (gave_lower and dual > 0.0) or (gave_upper and dual < 0.0):
        point.dual[row], point.dual[kept] = dual / ratio, 0.0
    point.status[row] = BasisStatus.BASIC
    if (gave_lower and side == BasisStatus.LOWER) or (gave_upper and side == BasisStatus.UPPER):
        point.make_nonbasic(row, (side == BasisStatus.UPPER) == (ratio > 0.0), is_equation)
        point.status[kept] = BasisStatus.BASIC
    elif gave_lower or gave_upper:
        point.status[kept] = side
