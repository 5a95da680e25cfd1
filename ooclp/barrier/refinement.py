"""Bring a direction to the accuracy that its step needs.

Conjugate gradients remove its primal residual, with the factor as the preconditioner. That is wrong
only along the few pivots that were replaced or have lost their digits, and each step removes about
one. Rounding also shows in the prices of the long columns, which sum over all periods: a *price
error* is the difference between a node's dy and its column's product with dy.
"""

from math import fabs

from ooclp.barrier.correction import Correction, CorrectionKind, CorrectionTarget
from ooclp.barrier.direction import Direction
from ooclp.barrier.vectors import combine, inner, largest
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

MOST_ROUNDS = 3  # each starts from the true residual, from which the recurrence drifts
MOST_STEPS = 12
MOST_VAIN_STEPS = 8  # the residual often grows for the first four


@compiled
class DirectionRefinement:
    """Reduces a direction's primal residual and price errors until they are harmless."""

    steps: int  # of conjugate gradients, for the last direction
    _equations: NormalEquations
    _direction: Direction
    _correction: Correction
    _price_error: Doubles  # by node
    _residual: Doubles
    _search: Doubles
    _sum: Doubles

    def __init__(
        self, equations: NormalEquations, direction: Direction, correction: Correction, store: Store
    ) -> None:
        self._equations = equations
        self._direction = direction
        self._correction = correction
        self._price_error = Doubles(store)
        self._residual = Doubles(store)
        self._search = Doubles(store)
        self._sum = Doubles(store)

    def refine(self, most_residual: float, most_price_error: float) -> tuple[float, float]:
        """Returns the largest primal residual and price error that are left."""
        self.steps = 0
        target = CorrectionTarget(CorrectionKind.REFINEMENT)
        for rounds_left in range(MOST_ROUNDS, -1, -1):
            price_error = self.measure_price_error(self._correction.delta_y)
            residual = largest(self._direction.residual)
            if not rounds_left or (residual <= most_residual and price_error <= most_price_error):
                break
            if price_error > most_price_error:
                self._solve_for_price_error(self._correction.delta_y)
                self._correction.make(target, 1.0, 1.0, target)
                residual = largest(self._direction.residual)
            if residual > most_residual:
                if not self._solve_for_residual(residual, most_residual):
                    return residual, self.measure_price_error(self._correction.delta_y)
                self._correction.make(target, 1.0, 1.0, target)
        return residual, price_error

    def _solve_for_price_error(self, delta_y: Doubles) -> None:
        """The direction has counted on that much of each price already."""
        delta_y.wipe()
        self.add_price_error(delta_y, True)
        self._equations.solve(delta_y)
        self.add_price_error(delta_y, False)

    def _solve_for_residual(self, initial: float, tolerance: float) -> bool:
        """Δy becomes the solution with the least residual. False if that is no solution."""
        residual = self._residual
        search = self._search
        total = self._sum
        work = self._correction.rhs
        residual.assign(self._direction.residual)
        for vector in (search, total):
            vector.resize(residual.size)
            vector.wipe()
        least = initial
        previous = 1.0
        vain = 0
        for _ in range(MOST_STEPS):
            self.steps += 1
            work.assign(residual)
            self._equations.solve(work)
            energy = inner(residual, work)
            combine(search, energy / previous, 1.0, work)
            self._equations.multiply(search, work)
            curvature = inner(search, work)
            if not (energy > 0.0 and curvature > 0.0):
                break
            combine(total, 1.0, energy / curvature, search)
            combine(residual, 1.0, -energy / curvature, work)
            previous = energy
            size = largest(residual)
            vain = 0 if size < 0.5 * least else vain + 1
            if size < least:
                least = size
                self._correction.delta_y.assign(total)
            if least <= tolerance or vain == MOST_VAIN_STEPS:
                break
        return least < initial

    @kernel
    def measure_price_error(self, work: Doubles) -> float:
        """Returns the largest."""
        self._equations.constraints.gather(self._direction.y, work)
        self._price_error.resize(self._equations.constraints.node_row.size)
        size = 0.0
        for node in range(self._price_error.size):
            row = self._equations.constraints.node_row[node]
            self._price_error[node] = self._direction.y[row] - work[row]
            size = max(size, fabs(self._price_error[node]))
        return size

    @kernel
    def add_price_error(self, vector: Doubles, as_rhs: bool) -> None:
        for node in range(self._price_error.size):
            multiple = self._equations.weight_of(node) if as_rhs else -1.0
            vector[self._equations.constraints.node_row[node]] += multiple * self._price_error[node]
