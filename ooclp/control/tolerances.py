"""How accurate an answer must be, and what each method works to so that it is.

The user's tolerance is relative, and is that of the final check. Those of the simplex and forward
methods are absolute, in the scaled model. Pivot thresholds are no tolerances of the answer, and
stand beside their algorithms.
"""

from dataclasses import dataclass
from typing import Final

DEFAULT_TOLERANCE: Final = 1e-7
TIGHTEST, LOOSEST = 1e-10, 1e-4

# Shares of the sum of the terms' sizes
ROUNDING: Final = 1e-15  # what one sum may be off by: a few units in the last place
NOISE: Final = 1e-13  # what rounding may have made of a zero, in the course of a solve
CANCELLATION: Final = 1e-12  # a sum that presolve or the backward sweep takes for zero
RAY_TOLERANCE: Final = 1e-9  # by which a ray may miss a row or column

PRESOLVE_LEEWAY: Final = 1e-12  # by which a reduction may move a bound, relative to its size
PRESOLVE_DOUBT: Final = 1e-10  # that rounding may leave in an implied bound, relative to 1 + it
RETRY_TOLERANCE, STRICT_RETRY_TOLERANCE = 1e-9, 1e-11  # of the simplex method, after a failed check
PROBE_TOLERANCE: Final = 1e-2  # of a sweep from a window, whose duals are of perturbed costs


@dataclass(frozen=True)
class Tolerances:
    """Each method's tolerance, derived from that of the answer."""

    answer: float = DEFAULT_TOLERANCE

    @property
    def barrier(self) -> float:
        """For the relative residuals and gap, from which on it has its point checked."""
        return self.answer / 10

    @property
    def simplex(self) -> float:
        """Iterative refinement does the rest. It stays below the perturbation of the costs."""
        return min(max(self.answer, 1e-9), DEFAULT_TOLERANCE)

    @property
    def sweep(self) -> float:
        """Beyond it, a bound or a reduced cost is a horizon violation."""
        return self.answer / 10

    @property
    def window(self) -> float:
        """Well below both that and the perturbation of the costs, but clear of rounding."""
        return min(max(self.answer / 100, 1e-11), 1e-9)
