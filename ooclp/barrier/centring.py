"""Move a point away from the boundary, so that the method can take long steps from it again."""

from math import sqrt

from ooclp.barrier.form import Form, Kind
from ooclp.barrier.part import Part
from ooclp.barrier.point import Point
from ooclp.barrier.rounds import Parts, Round, Totals
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import kernel

LARGEST_RAISE = 1e3  # of a slack, over that of a centred bound with the mean dual


def recentre(parts: Parts, least: float) -> None:
    """Raise each product of a slack and its dual to `least`, by whichever of them is the smaller.

    They are compared as shares of their means. One that is not positive is made so. A raised slack
    leaves a residual that is worth its rows' duals, so near the optimum only tiny ones are raised.
    """
    slacks, duals = parts.run(_sum_sides).sums
    even_slack = sqrt(least * (1.0 + slacks) / (1.0 + duals))
    mean_dual = (1.0 + duals) / max(parts.size.bounds, 1)
    parts.run(_raise_products, least, min(even_slack, LARGEST_RAISE * least / mean_dual))


def _sum_sides(part: Part) -> Round[Totals]:
    sums = [_positive_sum(part.form, side) for side in (part.point.x, part.point.z)]
    return Round(lambda: Totals(sums))


def _raise_products(part: Part, least: float, even_slack: float) -> Round[Totals]:
    _raise_all(part.form, part.point, least, even_slack)
    return Round(Totals)


@kernel
def _positive_sum(form: Form, by_column: Doubles) -> float:
    total = 0.0
    for j in range(form.kind.size):
        if form.kind[j] != Kind.FREE:
            total += max(by_column[j], 0.0)
    return total


@kernel
def _raise_all(form: Form, point: Point, least: float, even_slack: float) -> None:
    for j in range(form.kind.size):
        if form.kind[j] != Kind.FREE:
            _raise(point.x, point.z, j, least, even_slack)
    for k in range(point.s.size):
        _raise(point.s, point.w, k, least, even_slack)


@kernel
def _raise(slack: Doubles, dual: Doubles, k: int, least: float, even_slack: float) -> None:
    if slack[k] >= even_slack:
        dual[k] = max(dual[k], least / slack[k])
    elif dual[k] * even_slack >= least:
        slack[k] = max(slack[k], least / dual[k])
    else:
        slack[k], dual[k] = even_slack, least / even_slack
