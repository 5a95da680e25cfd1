"""Move a point away from the boundary, so that the method can take long steps from it again."""

from math import sqrt

from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import kernel


@kernel
def recentre(form: StandardForm, point: Point, least: float) -> None:
    """Raise each product of a slack and its dual to `least`, by whichever of them is the smaller.

    They are compared as shares of their means. One that is not positive is made so.
    """
    slacks, duals = 1.0, 1.0
    for j in range(form.kind.size):
        if form.kind[j] != Kind.FREE:
            slacks += max(point.x[j], 0.0)
            duals += max(point.z[j], 0.0)
    even_slack = sqrt(least * slacks / duals)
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
