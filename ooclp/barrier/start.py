"""The starting point of Mehrotra ("On the implementation of a primal-dual interior point method").

x is the least x with A x = rhs, and y the y with the least reduced costs. Then all slacks move by
one amount and all duals by another, until they are positive and their products are of a size.
"""

from math import fabs
from typing import Final

from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp.factor.symmetric.front import SAFE_PIVOT
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel

OVERSHOOT: Final = 1.5
FAR_BOUND: Final = 1e3  # times the largest x: a slack beyond this does not count in the means


@compiled
class StartingPoint:
    """Computes Mehrotra's starting point."""

    _form: StandardForm
    _point: Point
    _slacks: float  # sums over the bounds
    _duals: float
    _products: float

    def __init__(self, form: StandardForm, point: Point) -> None:
        self._form = form
        self._point = point

    def find(self, equations: NormalEquations, y: Doubles) -> None:
        """The vector is for any use."""
        form = self._form
        equations.system.weight.reset(form.cost.size, 1.0)
        usual, equations.smallest_pivot = equations.smallest_pivot, SAFE_PIVOT
        equations.factorize()
        equations.smallest_pivot = usual
        y.wipe()
        y.copy_from(0, form.rhs, 0, form.rhs.size)
        equations.solve(y)
        reach = FAR_BOUND * (1.0 + self._set_slacks(y))
        self._multiply_costs(y)
        equations.solve(y)
        self._add_long_costs(y)
        self._set_duals(y)
        self._point.y.copy_from(0, y, 0, form.rhs.size)
        slack_shift = 1.0 - OVERSHOOT * min(self._least(self._point.x, self._point.s), 0.0)
        dual_shift = 1.0 - OVERSHOOT * min(self._least(self._point.z, self._point.w), 0.0)
        self._shift(slack_shift, dual_shift, reach)
        if self._products > 0.0:
            half = 0.5 * self._products
            self._shift(half / self._duals, half / self._slacks, reach)

    @kernel
    def _set_slacks(self, y: Doubles) -> float:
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
    def _multiply_costs(self, product: Doubles) -> None:
        product.reset(product.size, 0.0)
        for j in range(self._form.kind.size):
            self._form.matrix.add_to(j, self._form.cost[j], product)

    @kernel
    def _add_long_costs(self, y: Doubles) -> None:
        """A node's u becomes its column's price."""
        for node in range(self._form.constraints.node_row.size):
            cost = self._form.cost[self._form.constraints.node_column[node]]
            y[self._form.constraints.node_row[node]] += cost

    @kernel
    def _set_duals(self, y: Doubles) -> None:
        boxed = 0
        for j in range(self._form.kind.size):
            reduced = self._form.cost[j] - self._form.matrix.dot(j, y)
            self._point.z[j] = reduced if self._form.kind[j] == Kind.BOUNDED else 0.0
            if self._form.kind[j] == Kind.BOXED:
                self._point.z[j], self._point.w[boxed] = max(reduced, 0.0), max(-reduced, 0.0)
                boxed += 1

    @kernel
    def _least(self, by_column: Doubles, by_boxed: Doubles) -> float:
        least = 0.0
        for j in range(by_column.size):
            if self._form.kind[j] != Kind.FREE:
                least = min(least, by_column[j])
        for k in range(by_boxed.size):
            least = min(least, by_boxed[k])
        return least

    @kernel
    def _shift(self, slack: float, dual: float, reach: float) -> None:
        self._slacks = self._duals = self._products = 0.0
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
        self._slacks += slack
        self._duals += dual
        self._products += slack * dual
