"""Say in words where a ray lies."""

import numpy as np

from ooclp.model.named import NamedModel
from ooclp.model.periods import Periods
from ooclp.model.solution import Solution, Verdict

NAMES_SHOWN = 3  # from each end
SMALLEST_WEIGHT = 1e-9  # of a ray whose largest is 1


def explain_ray(
    verdict: Verdict, named: NamedModel, solution: Solution, periods: Periods | None
) -> str:
    infeasible = verdict == Verdict.INFEASIBLE
    ray = solution.dual_ray if infeasible else solution.primal_ray
    names = named.row_names if infeasible else named.column_names
    count, ends = 0, list[int]()
    for start, stop in ray.spans():
        found = start + np.flatnonzero(np.abs(ray.read(start, stop)) > SMALLEST_WEIGHT)
        count += len(found)
        ends += found.tolist()
        del ends[NAMES_SHOWN:-NAMES_SHOWN]
    shown = [names[k] for k in ends]
    if count > len(shown):
        shown.insert(NAMES_SHOWN, "...")
    what = f"{count:,} {'row' if infeasible else 'column'}{'s' if count > 1 else ''}"
    if periods:
        period_of = periods.of_row if infeasible else periods.of_variable
        first, last = period_of(ends[0]) + 1, period_of(ends[-1]) + 1
        what += f" of period {first:,}" if first == last else f" of periods {first:,} to {last:,}"
    if infeasible:
        return f"infeasible: within the columns' bounds, {what} cannot be met: {', '.join(shown)}"
    return f"unbounded: the objective improves without end along {what}: {', '.join(shown)}"
