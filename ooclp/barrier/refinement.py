"""Bring a direction to the accuracy that its step needs.

One more solve removes its price errors. Conjugate gradients remove its primal residual, with the
factor as the preconditioner. That is wrong only along the few pivots that were replaced or have
lost their digits, and each step removes about one.
"""

from ooclp.barrier.correction import Correction
from ooclp.barrier.newton import Newton
from ooclp.barrier.part import Part
from ooclp.barrier.rounds import Parts, Round, Totals
from ooclp.barrier.vectors import combine, inner, largest

MOST_ROUNDS = 3  # each starts from the true residual, from which the recurrence drifts
MOST_STEPS = 12
MOST_VAIN_STEPS = 4  # in a row, which have not halved the residual


class DirectionRefinement:
    """Reduces a direction's primal residual and price errors until they are harmless."""

    def __init__(self, parts: Parts, newton: Newton, correction: Correction) -> None:
        self.steps = 0  # of conjugate gradients, for the last direction
        self._parts = parts
        self._newton = newton
        self._correction = correction

    def solve_once_more(self) -> None:
        """For all that the direction leaves. It will do for a factor that is merely rounded."""
        self._solve_and_correct(only_prices=False)

    def refine(self, most_residual: float, most_price_error: float) -> None:
        self.steps = 0
        newton = self._newton
        for _ in range(MOST_ROUNDS):
            if not newton.tally.price_error <= most_price_error:
                self._solve_and_correct(only_prices=True)
            if newton.tally.residual > most_residual:
                if not self._solve_for_residual(newton.tally.residual, most_residual):
                    return
                self._correction.refine()

    def _solve_and_correct(self, only_prices: bool) -> None:
        self._parts.run(_begin_solve, only_prices)
        self._parts.run(_end_solve)
        self._correction.refine()

    def _solve_for_residual(self, initial: float, tolerance: float) -> bool:
        """Δy becomes the solution with the least residual. False if that is no solution."""
        parts = self._parts
        parts.run(_begin_gradients)
        least = initial
        previous = 1.0
        vain = 0
        for _ in range(MOST_STEPS):
            self.steps += 1
            parts.run(_begin_preconditioning)
            [energy] = parts.run(_end_preconditioning).sums
            [curvature] = parts.run(_turn_search, energy / previous).sums
            if not (energy > 0.0 and curvature > 0.0):
                break
            [size] = parts.run(_follow_search, energy / curvature).maxima
            previous = energy
            vain = 0 if size < 0.5 * least else vain + 1
            if size < least:
                least = size
                parts.run(_keep_solution)
            if least <= tolerance or vain == MOST_VAIN_STEPS:
                break
        return least < initial


def _begin_solve(part: Part, only_prices: bool) -> Round[Totals]:
    delta_y = part.order.delta_y
    delta_y.wipe()
    if only_prices:
        part.form.constraints.copy_nodes(part.direction.residual, delta_y)
    else:
        delta_y.assign(part.direction.residual)
    return part.solving_forward(delta_y)


def _end_solve(part: Part) -> Round[Totals]:
    return part.solving_backward(part.order.delta_y, Totals)


# Conjugate gradients, whose work vector is `order.rhs`. In each inner product, one vector
# is a sum, and so has zeros in its outer rows: no row counts twice.


def _begin_gradients(part: Part) -> Round[Totals]:
    with part.store.cache.sparing():
        for vector in (part.residual, part.search, part.solution):
            vector.resize(part.order.rhs.size)
            vector.wipe()
    part.residual.assign(part.direction.residual)
    part.form.constraints.clear_nodes(part.residual)
    return Round(Totals)


def _begin_preconditioning(part: Part) -> Round[Totals]:
    part.order.rhs.assign(part.residual)
    return part.solving_forward(part.order.rhs)


def _end_preconditioning(part: Part) -> Round[Totals]:
    work = part.order.rhs
    return part.solving_backward(work, lambda: Totals([inner(part.residual, work)]))


def _turn_search(part: Part, weight: float) -> Round[Totals]:
    search, work = part.search, part.order.rhs
    combine(search, weight, 1.0, work)
    work.wipe()
    visits = part.equations.products(search, work)
    return Round(lambda: Totals([inner(search, work)]), [search], [work], forward=visits)


def _follow_search(part: Part, step: float) -> Round[Totals]:
    combine(part.solution, 1.0, step, part.search)
    combine(part.residual, 1.0, -step, part.order.rhs)
    return Round(lambda: Totals(maxima=[largest(part.residual)]))


def _keep_solution(part: Part) -> Round[Totals]:
    part.order.delta_y.assign(part.solution)
    return Round(Totals)
