"""Conjugate gradients on the normal equations, with their factor as the preconditioner.

The factor is wrong only along the few pivots that were replaced or have lost their digits, and each
step removes about one of those.
"""

from ooclp.barrier.normal import NormalEquations
from ooclp.barrier.vectors import combine, inner, largest
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store

MOST_STEPS = 20
MOST_VAIN_STEPS = 3


class Refinement:
    def __init__(self, equations: NormalEquations, store: Store) -> None:
        self.equations = equations
        self._residual, self._search, self._work, self._sum = (Doubles(store) for _ in range(4))

    def solve(self, rhs: Doubles, best: Doubles, tolerance: float) -> bool:
        """Put the solution with the least residual in `best`. False if that is no solution."""
        residual, search, work, total = self._residual, self._search, self._work, self._sum
        residual.assign(rhs)
        search.reset(rhs.size, 0.0)
        total.reset(rhs.size, 0.0)
        least = first = largest(rhs)
        previous, vain = 1.0, 0
        for _ in range(MOST_STEPS):
            work.assign(residual)
            self.equations.solve(work)
            energy = inner(residual, work)
            combine(search, energy / previous, 1.0, work)
            self.equations.multiply(search, work)
            curvature = inner(search, work)
            if not (energy > 0.0 and curvature > 0.0):
                break
            combine(total, 1.0, energy / curvature, search)
            combine(residual, 1.0, -energy / curvature, work)
            previous, size = energy, largest(residual)
            vain = 0 if size < 0.5 * least else vain + 1
            if size < least:
                least = size
                best.assign(total)
            if least <= tolerance or vain == MOST_VAIN_STEPS:
                break
        return least < first
