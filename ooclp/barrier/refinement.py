"""Bring a direction to the accuracy that its step needs.

One more solve removes its price errors. Conjugate gradients remove its primal residual, with the
factor as the preconditioner. That is wrong only along the few pivots that were replaced or have
lost their digits, and each step removes about one.
"""

from ooclp.barrier.correction import Correction
from ooclp.barrier.direction import Direction
from ooclp.barrier.vectors import combine, inner, largest
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store

MOST_ROUNDS = 3  # each starts from the true residual, from which the recurrence drifts
MOST_STEPS = 12
MOST_VAIN_STEPS = 4  # in a row, which have not halved the residual


class DirectionRefinement:
    """Reduces a direction's primal residual and price errors until they are harmless."""

    def __init__(
        self, equations: NormalEquations, direction: Direction, correction: Correction, store: Store
    ) -> None:
        self.steps = 0  # of conjugate gradients, for the last direction
        self._equations = equations
        self._direction = direction
        self._correction = correction
        self._cache = store.cache
        self._residual = Doubles(store)
        self._search = Doubles(store)
        self._sum = Doubles(store)

    def solve_once_more(self) -> None:
        """For all that the direction leaves. It will do for a factor that is merely rounded."""
        self._correction.delta_y.wipe()
        self._correction.delta_y.assign(self._direction.residual)
        self._equations.solve(self._correction.delta_y)
        self._correction.refine()

    def refine(self, most_residual: float, most_price_error: float) -> None:
        self.steps = 0
        direction, correction = self._direction, self._correction
        for _ in range(MOST_ROUNDS):
            if not direction.tally.price_error <= most_price_error:
                correction.delta_y.wipe()
                self._equations.system.constraints.copy_nodes(
                    direction.residual, correction.delta_y
                )
                self._equations.solve(correction.delta_y)
                correction.refine()
            if direction.tally.residual > most_residual:
                if not self._solve_for_residual(direction.tally.residual, most_residual):
                    return
                correction.refine()

    def _solve_for_residual(self, initial: float, tolerance: float) -> bool:
        """Δy becomes the solution with the least residual. False if that is no solution."""
        residual = self._residual
        search = self._search
        total = self._sum
        work = self._correction.rhs
        with self._cache.sparing():
            for vector in (residual, search, total):
                vector.resize(work.size)
                vector.wipe()
        residual.assign(self._direction.residual)
        self._equations.system.constraints.clear_nodes(residual)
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
