"""Keep each direction as accurate as its step needs: by precision, refinement and regularization.

A direction is refined until its residual is small beside the slacks that are on their way to zero.
A larger one could later be removed only by raising those again, which jams the steps.

When refinement is needed, the largest θ are too far above the smallest. The regularization then
caps them, and a direction that stays wrong is not taken. It leaves a dual residual, its *drag*, so
it is lowered again as soon as that is worth a noticeable share of the complementarity.

A paged factor is stored in single precision, with one more solve if the direction needs it. If even
that leaves too much, double precision takes over until so much is allowed again. What goes wrong in
single precision is blamed on the rounding, and not on θ.
"""

from typing import NamedTuple

from ooclp.barrier.correction import Correction
from ooclp.barrier.newton import Newton
from ooclp.barrier.refinement import DirectionRefinement
from ooclp.barrier.rounds import Parts
from ooclp.factor.symmetric.front import SAFE_PIVOT, SMALLEST_PIVOT

# What a direction may leave in a row is the largest of these, as chosen on all the real models
RESIDUAL_SHARE = 1e-2  # of the point's own residual
HARMLESS_RESIDUAL = 0.03  # of one that, in every row, would be worth the complementarity
ROUNDING = 1e-14  # times the largest x
LEAST_RESIDUAL = 1e-10

# What it may leave in the price of a dense column is the larger of these
PRICE_SHARE = 0.1  # of the point's dual residual
LEAST_PRICE_ERROR = 1e-10  # of the largest cost

WRONG_FACTOR = 10.0  # times what is allowed: a direction that leaves more may be refused
LEAST_SINGLE_ERROR = 1e-6  # of a point whose factor may be rounded: the last steps must be exact
HARMLESS_DRAG = 0.1  # its worth, over the complementarity
LARGEST_DRAG = 1e-3  # on a move as long as the largest x, over the largest cost
FREEDOM_PER_REFUSAL, MOST_FREEDOM = 30.0, 1e4  # see `Newton.freedom`


class Errors(NamedTuple):
    """The largest that a direction leaves: in a row, and in the price of a dense column."""

    residual: float
    price: float

    def are_within(self, allowed: "Errors") -> bool:
        return self.residual <= allowed.residual and self.price <= allowed.price


class Accuracy:
    """Chooses how each factor is computed, and refines the direction that it gives."""

    def __init__(
        self, parts: Parts, newton: Newton, correction: Correction, tolerance: float
    ) -> None:
        """`tolerance` is the error from which on points go to the final check."""
        self.in_single = False  # for the next factor
        self.smallest_pivot = SMALLEST_PIVOT
        self._parts = parts
        self._tolerance = tolerance
        self._newton = newton
        self._refinement = DirectionRefinement(parts, newton, correction)
        self._allowed = Errors(0.0, 0.0)
        self._single_errors = Errors(0.0, 0.0)  # what single precision left when it last failed
        self._is_drag_refused = False  # by the final check, when it was last asked
        self._strictness = 1.0  # a factor on the residuals allowed, which the final check lowers

    def plan(self, error: float) -> None:
        """Set what the next direction may leave, from the error of the point."""
        newton, measures = self._newton, self._newton.measures
        harmless = HARMLESS_RESIDUAL * newton.residual_for(newton.complementarity)
        least = max(LEAST_RESIDUAL, ROUNDING * measures.largest_x)
        self._allowed = Errors(
            max(RESIDUAL_SHARE * newton.primal_residual, self._strictness * max(harmless, least)),
            max(PRICE_SHARE * newton.dual_residual, LEAST_PRICE_ERROR * newton.cost_size),
        )
        may_round = self._parts.pages_factor and error > LEAST_SINGLE_ERROR
        self.in_single = may_round and self._single_errors.are_within(self._allowed)

    def tighten_primal(self, excess: float) -> None:
        """Allow smaller residuals, by the factor by which the final check found one too large."""
        if excess > 1.0:
            self._strictness /= excess
            self._is_drag_refused = False

    def tighten_dual(self) -> None:
        """Weaken both proximal terms, after the final check has refused their dual residual."""
        self._is_drag_refused = True
        self._newton.regularization /= 100.0
        self._newton.freedom = min(FREEDOM_PER_REFUSAL * self._newton.freedom, MOST_FREEDOM)

    def refine(self) -> bool:
        """Refine the direction, and adjust the next factor. False if it is not to be taken."""
        if self.in_single:
            self._mend_rounding()
        self._refinement.refine(*self._allowed)
        if not self._is_bearable() and (self.in_single or self._steady_equations()):
            return False
        if self._drags():
            self._newton.regularization /= 10.0
        elif self._refinement.steps > 0 and not (self.in_single or self._is_drag_refused):
            self.regularize(10.0)
        return True

    def regularize(self, factor: float) -> bool:
        """Bring the largest θ down by this factor. False if the term is as strong as it may be."""
        newton = self._newton
        most = LARGEST_DRAG * newton.cost_size / (1.0 + newton.measures.largest_x)
        least = 1.0 / max(newton.measures.largest_weight, 1e-300)
        wanted = factor * max(newton.regularization, least)
        if wanted <= most:
            newton.regularization = wanted
        return wanted <= most

    def _errors(self) -> Errors:
        return Errors(self._newton.tally.residual, self._newton.tally.price_error)

    def _is_bearable(self) -> bool:
        """Tell whether the direction is nearly right, or at least does the point no harm."""
        newton = self._newton
        residual, price = (WRONG_FACTOR * allowed for allowed in self._allowed)
        final = newton.residual_for(0.1 * self._tolerance * newton.objective_size())
        residual = max(residual, newton.primal_residual, self._strictness * final)
        return self._errors().are_within(Errors(residual, price))

    def _drags(self) -> bool:
        """Tell whether the drag is worth enough to show in the gap, now or in the answer."""
        newton = self._newton
        final = 3.0 * self._tolerance * newton.objective_size()
        harmless = max(HARMLESS_DRAG * newton.complementarity, final)
        return newton.regularization * newton.tally.motion > harmless

    def _mend_rounding(self) -> None:
        if not self._errors().are_within(self._allowed):
            self._refinement.solve_once_more()
        if not self._errors().are_within(self._allowed):
            self._single_errors = self._errors()

    def _steady_equations(self) -> bool:
        """Change the factor after a direction that stayed wrong. False if nothing is left to try.

        Rows that only dense columns keep independent have pivots of noise, which swamp the prices.
        """
        has_wrong_prices = self._errors().price > WRONG_FACTOR * self._allowed.price
        if has_wrong_prices and self.smallest_pivot < SAFE_PIVOT:
            self.smallest_pivot = min(100 * self.smallest_pivot, SAFE_PIVOT)
            return True
        return self.regularize(100.0)
