"""Say in words where a ray lies."""

import numpy as np

from ooclp.control.wording import counted
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution, Verdict
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Doubles

NAMES_SHOWN = 3  # from each end
SMALLEST_WEIGHT = 1e-9  # as a share of the largest


def explain_ray(verdict: Verdict, named: NamedModel, solution: Solution, where: str) -> str:
    infeasible = verdict == Verdict.INFEASIBLE
    count, ends = _support(solution.dual_ray if infeasible else solution.primal_ray)
    noun = "row" if infeasible else "column"
    shown = [named.spelled(noun, k) for k in ends]
    if count > len(shown):
        shown.insert(NAMES_SHOWN, "...")
    what = counted(count, noun) + where
    if infeasible:
        return f"infeasible: within the columns' bounds, {what} cannot be met: {', '.join(shown)}"
    return f"unbounded: the objective improves without end along {what}: {', '.join(shown)}"


def locate_ray(verdict: Verdict, solution: Solution, periods: Periods) -> str:
    """The `where` of `explain_ray`, from a solution in period order."""
    infeasible = verdict == Verdict.INFEASIBLE
    _, ends = _support(solution.dual_ray if infeasible else solution.primal_ray)
    period_of = periods.of_row if infeasible else periods.of_variable
    first, last = period_of(ends[0]) + 1, period_of(ends[-1]) + 1
    return f" of period {first:,}" if first == last else f" of periods {first:,} to {last:,}"


def _support(ray: Doubles) -> tuple[int, list[int]]:
    """The number of a ray's nonzeros, and the first and last few."""
    largest = max(np.abs(ray.read(*span)).max() for span in ray.spans())
    count = 0
    ends: list[int] = []
    for start, stop in ray.spans():
        found = start + np.flatnonzero(np.abs(ray.read(start, stop)) > SMALLEST_WEIGHT * largest)
        count += len(found)
        ends += found.tolist()
        del ends[NAMES_SHOWN:-NAMES_SHOWN]
    return count, ends
