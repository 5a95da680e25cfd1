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
from ooclp.presolve.recovery import Recovery
from ooclp.presolve.rules.fixed_column import fix_column
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel, difference
from ooclp_storage.kernel import kernel

INF: Final = math.inf


@kernel
def reduce_parallel_columns(draft: WorkingModel, column: int, kept: int, ratio: float) -> bool:
    """For column = ratio · kept in the matrix. Either of them may go."""
    premium = difference(draft.cost[column], ratio * draft.cost[kept])
    if premium == 0.0:
        return _can_rest(draft, column, kept, ratio) and merge_column(draft, column, kept, ratio)
    column_rises = premium < 0.0
    kept_rises = (premium > 0.0) == (ratio > 0.0)
    if not draft.is_bounded(kept, kept_rises):
        return fix_column(draft, column, column_rises)
    return not draft.is_bounded(column, column_rises) and fix_column(draft, kept, kept_rises)


@kernel
def merge_column(draft: WorkingModel, column: int, kept: int, ratio: float) -> bool:
    if draft.is_fixed(column) or draft.is_fixed(kept):
        return False
    draft.tape.begin(Rule.PARALLEL_COLUMN, column)
    draft.tape.write(kept)
    draft.tape.write(ratio)
    draft.tape.write(draft.bounds.lower[column])
    draft.tape.write(draft.bounds.upper[column])
    draft.tape.write(draft.bounds.lower[kept])
    draft.tape.write(draft.bounds.upper[kept])
    lower = draft.bounds.lower[kept] + ratio * draft.bound(column, ratio < 0.0)
    upper = draft.bounds.upper[kept] + ratio * draft.bound(column, ratio > 0.0)
    draft.remove(column)
    draft.set_bounds(kept, lower, upper)
    return True


@kernel
def _can_rest(draft: WorkingModel, column: int, kept: int, ratio: float) -> bool:
    """A free sum may be nonbasic at zero, and then both of its parts must be nonbasic."""
    has_lower = draft.is_bounded(kept, False) and draft.is_bounded(column, ratio < 0.0)
    has_upper = draft.is_bounded(kept, True) and draft.is_bounded(column, ratio > 0.0)
    one = _resting_value(draft.bounds.lower[column], draft.bounds.upper[column])
    other = _resting_value(draft.bounds.lower[kept], draft.bounds.upper[kept])
    return has_lower or has_upper or other + ratio * one == 0.0


@kernel
def _resting_value(lower: float, upper: float) -> float:
    if lower > -INF:
        return lower
    return upper if upper < INF else 0.0


@kernel
def _resting_status(lower: float, upper: float) -> BasisStatus:
    if lower > -INF:
        return BasisStatus.LOWER
    return BasisStatus.UPPER if upper < INF else BasisStatus.ZERO


@kernel
def undo_parallel_column(tape: Tape, point: Recovery) -> None:
    column = tape.read_integer()
    kept = tape.read_integer()
    ratio = tape.read()
    lower, upper = tape.read_constant(), tape.read_constant()
    kept_lower, kept_upper = tape.read_constant(), tape.read_constant()
    total = point.value[kept]
    side = point.side(kept)
    remainder = total - ratio * _resting_value(lower, upper)
    share = min(max(remainder, kept_lower), kept_upper)
    point.value[kept] = share
    if share == remainder:
        point.value[column] = _resting_value(lower, upper)
    else:
        point.value[column] = (total - share) / ratio
    point.dual[column] = ratio * point.dual[kept]
    point.status[column] = _resting_status(lower, upper)
    if side == BasisStatus.LOWER or side == BasisStatus.UPPER:
        point.rest(kept, side == BasisStatus.UPPER, False)
        point.rest(column, (side == BasisStatus.UPPER) == (ratio > 0.0), False)
    elif side == BasisStatus.ZERO:
        point.status[kept] = _resting_status(kept_lower, kept_upper)
    elif share != remainder:
        point.rest(kept, share < remainder, False)
        point.status[column] = BasisStatus.BASIC
