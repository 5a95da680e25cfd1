"""Notice that the iterations lead nowhere, and keep the best point to go on from."""

import math

from ooclp.barrier.newton import Newton, PointErrors
from ooclp.barrier.part import Part
from ooclp.barrier.point import Point
from ooclp.barrier.rounds import Parts, Round, Totals

PATIENCE = 30  # iterations in which no error has fallen
END_PATIENCE = 3  # the same near the optimum, where steps are long and a recovery is cheap
END_ERROR = 1e-7  # of a point that is near the optimum
FALL = 2 / 3  # of an error's least value so far: below that, it has fallen
RUNNING_CROSSING = 1e-3  # see `Newton.crossing`; its growth counts from here
MOST_IDLE = 5  # iterations in a row whose direction could not be taken

SHORT_STEP = 0.1
CRAMPED_ITERATIONS = 3  # in a row
LATE_GAP = 1e-4  # relative: a point with a smaller one is too good to be moved far
LATE_CROSSING = 1e-6  # unless its objectives have crossed by more than this
MOST_CRAMPS = 6
UNBOUNDED_CROSSING = 1e4  # see `Newton.crossing`; beyond it, x is taken to run along a ray

USEFUL_ERROR = 0.5  # a point with a smaller one is worth going on from
NEARLY_FEASIBLE = 1e-6  # a point with smaller residuals is worth that too, whatever its gap
BETTER = 0.5  # of the best point's error, for another to be kept in its place
FAR_BETTER = 0.05  # the same for a paged point, whose copy adds 8% to an iteration's traffic


class StallWatch:
    """Follows the errors from one start or recovery on, and tells when to give up."""

    def __init__(self) -> None:
        self._least = [math.inf] * (len(PointErrors._fields) + 1)
        self._waited = self._idle = 0
        self._patience = PATIENCE

    def is_stalled(self, newton: Newton, has_moved: bool) -> bool:
        """Take in one more point, and tell whether the iterations have stopped gaining.

        Objectives that cross ever further are a gain too, as they lead to a ray.
        """
        errors = newton.errors()
        self._waited += 1
        for k, error in enumerate((*errors, 1.0 / max(newton.crossing(), RUNNING_CROSSING))):
            if error < FALL * self._least[k]:
                self._least[k], self._waited = error, 0
        self._idle = 0 if has_moved else self._idle + 1
        if errors.worst < END_ERROR:
            self._patience = END_PATIENCE
        return self._waited >= self._patience or self._idle >= MOST_IDLE


class CrampWatch:
    """Tells when the point is too near its bounds for the residuals that it has.

    That comes of a start that is small beside the optimum, or of overstepping. A residual is then
    worth more than the complementarity, and the steps stay short for up to hundreds of iterations.
    """

    def __init__(self) -> None:
        self._in_a_row = self._times = 0

    def is_cramped(self, newton: Newton, step: float) -> bool:
        """Take in one more point, and tell whether it is time to move away from the bounds."""
        measures = newton.measures
        worth = max(newton.cost_weight * measures.primal_worth, measures.dual_worth)
        is_short = step < SHORT_STEP and worth > newton.complementarity
        is_running = newton.cost_weight and newton.crossing() > UNBOUNDED_CROSSING
        is_late = newton.errors().gap < LATE_GAP and newton.crossing() < LATE_CROSSING
        is_cramped = is_short and not (is_late or is_running)
        self._in_a_row = self._in_a_row + 1 if is_cramped else 0
        if self._in_a_row < CRAMPED_ITERATIONS or self._times == MOST_CRAMPS:
            return False
        self._in_a_row, self._times = 0, self._times + 1
        return True


class BestPoint:
    """A copy of the best point so far, which the parts keep beside the present one."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._merit = math.inf  # of the present point: the less, the better
        self._kept_merit = math.inf

    @property
    def is_useful(self) -> bool:
        """Whether the present point is worth going on from."""
        return self._merit <= USEFUL_ERROR

    @property
    def is_kept(self) -> bool:
        return self._kept_merit < math.inf

    @property
    def is_better(self) -> bool:
        """Whether the copy is better than the present point."""
        return self._kept_merit < self._merit

    def forget(self) -> None:
        self._kept_merit = math.inf

    def judge(self, errors: PointErrors | None) -> None:
        """Take in the errors of the present point, or None if it is of another objective."""
        self._merit = errors.worst if errors else math.inf
        if errors and self._merit < math.inf and max(errors[:2]) <= NEARLY_FEASIBLE:
            self._merit = min(self._merit, USEFUL_ERROR)

    def keep_if_better(self, is_thrifty: bool = False) -> None:
        """Copy the present point, but only when that gains much, which bounds the copies."""
        fall = FAR_BETTER if is_thrifty and self._parts.pages_point else BETTER
        if self.is_useful and self._merit <= fall * self._kept_merit:
            self._parts.run(_keep_point)
            self._kept_merit = self._merit

    def take(self) -> None:
        """Make the copy the present point."""
        self._parts.run(_take_best)


def _keep_point(part: Part) -> Round[Totals]:
    part.best = part.best or _spare_point(part)
    part.best.copy(part.point)
    return Round(Totals)


def _take_best(part: Part) -> Round[Totals]:
    assert part.best is not None
    part.point.copy(part.best)
    return Round(Totals)


def _spare_point(part: Part) -> Point:
    """Make a point that takes no room that the iterate could use."""
    with part.store.cache.sparing():
        spare = Point(part.form, part.store)
    if part.point.x.is_paged:
        for array in spare.arrays():
            array.page_out()
            array.set_aside()
    return spare
