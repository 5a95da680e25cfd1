"""A column that is a multiple of another variable's, cost and all, merges with that variable.

The other variable is a parallel column, or the logical of the row in which a column without a cost
stands alone. It then stands for  kept + ratio · column.  If the costs are out of proportion, the
dearer column rests at a bound as long as the other has no bound to stop it from standing in.

Undoing: the column rests at a bound and the kept variable takes the remainder; or, if that is too
much for it, the other way round.
"""

import math
from typing import Final

from ooclp.model.solution import BasisStatus
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.rules.fixed_column import fix_column
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel, difference
from ooclp_storage.kernel import kernel

INF: Final = math.inf


@kernel
def reduce_parallel_columns(model: WorkingModel, column: int, kept: int, ratio: float) -> bool:
    """For column = ratio · kept in the matrix. Either of them may go."""
    premium = difference(model.cost[column], ratio * model.cost[kept])
    if premium == 0.0:
        return _can_rest(model, column, kept, ratio) and merge_column(model, column, kept, ratio)
    column_rises = premium < 0.0
    kept_rises = (premium > 0.0) == (ratio > 0.0)
    if not model.is_bounded(kept, kept_rises):
        return fix_column(model, column, column_rises)
    return not model.is_bounded(column, column_rises) and fix_column(model, kept, kept_rises)


@kernel
def merge_column(model: WorkingModel, column: int, kept: int, ratio: float) -> bool:
    if model.is_fixed(column) or model.is_fixed(kept):
        return False
    model.tape.begin(Rule.PARALLEL_COLUMN, column)
    model.tape.write(kept)
    model.tape.write(ratio)
    model.tape.write(model.bounds.lower[column])
    model.tape.write(model.bounds.upper[column])
    model.tape.write(model.bounds.lower[kept])
    model.tape.write(model.bounds.upper[kept])
    lower = model.bounds.lower[kept] + ratio * model.bound(column, ratio < 0.0)
    upper = model.bounds.upper[kept] + ratio * model.bound(column, ratio > 0.0)
    model.remove(column)
    model.set_bounds(kept, lower, upper)
    return True


@kernel
def _can_rest(model: WorkingModel, column: int, kept: int, ratio: float) -> bool:
    """A free sum may be nonbasic at zero, and then both of its parts must be nonbasic."""
    has_lower = model.is_bounded(kept, False) and model.is_bounded(column, ratio < 0.0)
    has_upper = model.is_bounded(kept, True) and model.is_bounded(column, ratio > 0.0)
    one = _nonbasic_value(model.bounds.lower[column], model.bounds.upper[column])
    other = _nonbasic_value(model.bounds.lower[kept], model.bounds.upper[kept])
    return has_lower or has_upper or other + ratio * one == 0.0


@kernel
def _nonbasic_value(lower: float, upper: float) -> float:
    if lower > -INF:
        return lower
    return upper if upper < INF else 0.0


@kernel
def _nonbasic_status(lower: float, upper: float) -> BasisStatus:
    if lower > -INF:
        return BasisStatus.LOWER
    return BasisStatus.UPPER if upper < INF else BasisStatus.ZERO


@kernel
def undo_parallel_column(tape: Tape, point: PostsolvePoint) -> None:
    column = tape.read_integer()
    kept = tape.read_integer()
    ratio = tape.read()
    lower, upper = tape.read_constant(), tape.read_constant()
    kept_lower, kept_upper = tape.read_constant(), tape.read_constant()
    total = point.value[kept]
    side = point.side(kept)
    remainder = total - ratio * _nonbasic_value(lower, upper)
    share = min(max(remainder, kept_lower), kept_upper)
    point.value[kept] = share
    if share == remainder:
        point.value[column] = _nonbasic_value(lower, upper)
    else:
        point.value[column] = (total - share) / ratio
    point.dual[column] = ratio * point.dual[kept]
    point.status[column] = _nonbasic_status(lower, upper)
    if side == BasisStatus.LOWER or side == BasisStatus.UPPER:
        point.make_nonbasic(kept, side == BasisStatus.UPPER, False)
        point.make_nonbasic(column, (side == BasisStatus.UPPER) == (ratio > 0.0), False)
    elif side == BasisStatus.ZERO:
        point.status[kept] = _nonbasic_status(kept_lower, kept_upper)
    elif share != remainder:
        point.make_nonbasic(kept, share < remainder, False)
        point.status[column] = BasisStatus.BASIC
