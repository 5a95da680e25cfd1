"""The starting point of Mehrotra ("On the implementation of a primal-dual interior point method").

x is the least x with A x = rhs, and y the y with the least reduced costs. Then all slacks move by
one amount and all duals by another, until they are positive and their products are of a size.
"""

from math import fabs
from typing import Final

from ooclp.barrier.form import Form, Kind
from ooclp.barrier.part import Part
from ooclp.barrier.point import Point
from ooclp.barrier.rounds import Parts, Round, Totals
from ooclp.factor.symmetric.front import SAFE_PIVOT
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel

OVERSHOOT: Final = 1.5
FAR_BOUND: Final = 1e3  # times the largest x: a slack beyond this does not count in the means


def start(parts: Parts) -> None:
    parts.run(_factorize)
    parts.run(_begin_slacks)
    reach = FAR_BOUND * (1.0 + parts.run(_end_slacks).maxima[0])
    parts.run(_begin_duals)
    slack, dual = (1.0 - OVERSHOOT * least for least in parts.run(_end_duals).minima)
    slacks, duals, products = parts.run(_shift, slack, dual, reach).sums
    if products > 0.0:
        parts.run(_shift, 0.5 * products / duals, 0.5 * products / slacks, reach)


def _factorize(part: Part) -> Round[Totals]:
    part.equations.system.weight.reset(part.form.cost.size, 1.0)
    visits = [visitor.factorize for visitor in part.equations.visitors]
    return part.factorizing(visits, [], SAFE_PIVOT, in_single=False)


def _begin_slacks(part: Part) -> Round[Totals]:
    y = part.order.delta_y
    y.wipe()
    y.copy_from(0, part.form.rhs, 0, part.form.rhs.size)
    return part.solving_forward(y)


def _end_slacks(part: Part) -> Round[Totals]:
    y, starting = part.order.delta_y, Starting(part.form, part.point)
    return part.solving_backward(y, lambda: Totals(maxima=[starting.set_slacks(y)]))


def _begin_duals(part: Part) -> Round[Totals]:
    Starting(part.form, part.point).multiply_costs(part.order.delta_y)
    return part.solving_forward(part.order.delta_y)


def _end_duals(part: Part) -> Round[Totals]:
    y, point, starting = part.order.delta_y, part.point, Starting(part.form, part.point)

    def least() -> Totals:
        starting.add_long_costs(y)
        starting.set_duals(y)
        point.y.copy_from(0, y, 0, point.y.size)
        return Totals(minima=[starting.least(point.x, point.s), starting.least(point.z, point.w)])

    return part.solving_backward(y, least)


def _shift(part: Part, slack: float, dual: float, reach: float) -> Round[Totals]:
    starting = Starting(part.form, part.point)
    starting.shift(slack, dual, reach)
    return Round(lambda: Totals([starting.slacks, starting.duals, starting.products]))


@compiled
class Starting:
    """The passes over one part's columns."""

    slacks: float  # sums over the bounds, after a shift
    duals: float
    products: float
    _form: Form
    _point: Point

    def __init__(self, form: Form, point: Point) -> None:
        self._form = form
        self._point = point

    @kernel
    def set_slacks(self, y: Doubles) -> float:
        """Returns the largest x."""
        boxed = 0
        size = 0.0
        for j in range(self._form.kind.size):
            x = self._form.matrix.dot(j, y)
            self._point.x[j] = x
            size = max(size, fabs(x))
            if self._form.kind[j] == Kind.BOXED:
                self._point.s[boxed] = self._form.width[boxed] - x
                boxed += 1
        return size

    @kernel
    def multiply_costs(self, product: Doubles) -> None:
        product.reset(product.size, 0.0)
        for j in range(self._form.kind.size):
            self._form.matrix.add_to(j, self._form.cost[j], product)

    @kernel
    def add_long_costs(self, y: Doubles) -> None:
        """A node's u becomes its column's price."""
        for node in range(self._form.constraints.node_row.size):
            cost = self._form.cost[self._form.constraints.node_column[node]]
            y[self._form.constraints.node_row[node]] += cost

    @kernel
    def set_duals(self, y: Doubles) -> None:
        boxed = 0
        for j in range(self._form.kind.size):
            reduced = self._form.cost[j] - self._form.matrix.dot(j, y)
            self._point.z[j] = reduced if self._form.kind[j] == Kind.BOUNDED else 0.0
            if self._form.kind[j] == Kind.BOXED:
                self._point.z[j], self._point.w[boxed] = max(reduced, 0.0), max(-reduced, 0.0)
                boxed += 1

    @kernel
    def least(self, by_column: Doubles, by_boxed: Doubles) -> float:
        least = 0.0
        for j in range(by_column.size):
            if self._form.kind[j] != Kind.FREE:
                least = min(least, by_column[j])
        for k in range(by_boxed.size):
            least = min(least, by_boxed[k])
        return least

    @kernel
    def shift(self, slack: float, dual: float, reach: float) -> None:
        self.slacks = self.duals = self.products = 0.0
        for j in range(self._point.x.size):
            if self._form.kind[j] != Kind.FREE:
                self._point.x[j] += slack
                self._point.z[j] += dual
                self._count(self._point.x[j], self._point.z[j])
        for k in range(self._point.s.size):
            self._point.s[k] += slack
            self._point.w[k] += dual
            self._count(min(self._point.s[k], reach + slack), self._point.w[k])

    @kernel
    def _count(self, slack: float, dual: float) -> None:
        self.slacks += slack
        self.duals += dual
        self.products += slack * dual
