"""The dual ratio test, with bound flipping and Harris's tolerance.

As the dual step t grows, candidate j reaches its breakpoint at t = slack_j / pivot_j. The dual
objective rises at a slope that starts as the leaving variable's infeasibility. A boxed candidate
can be passed by flipping it to its other bound, which lowers the slope by pivot_j times its range.

Breakpoints are taken in groups that the tolerance cannot tell apart, until the slope is spent. The
largest pivot of the last group enters, unless an earlier group has a much larger one.
"""

import math
from typing import Final

from ooclp.model.jitter import jitter
from ooclp.model.solution import BasisStatus
from ooclp.simplex.ranking import NOBODY
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
MOST_GROUPED: Final = 256
MOST_PARTITIONS: Final = 64
DECENT_PIVOT: Final = 0.1  # as a share of the largest one passed, or of 1


@compiled
class DualRatioTest:
    """Chooses the dual method's entering variable, and the variables that flip bounds."""

    entering: int  # or NOBODY: the dual is unbounded
    alpha: float  # its entry in the pivot row
    flips: int  # the first this many candidates change bound
    candidates: Ints
    _pivots: Doubles  # by candidate: |alpha| ...
    _slacks: Doubles  # ... and the distance of the reduced cost from the wrong sign
    _passed: int  # the first this many are flipped for sure ...
    _slope: float  # ... which leaves this slope
    _group_ends: Ints
    _state: State
    _tableau: Tableau

    def __init__(self, state: State, tableau: Tableau, scratch: Store) -> None:
        self._state = state
        self._tableau = tableau
        self.candidates = Ints(scratch)
        self._pivots = Doubles(scratch)
        self._slacks = Doubles(scratch)
        self._group_ends = Ints(scratch)

    @kernel
    def choose(self, excess: float) -> None:
        """`excess` is the leaving variable's value less the bound that it leaves to."""
        sign = 1.0 if excess > 0.0 else -1.0
        first_step = self._gather(sign)
        self.entering, self.flips = NOBODY, 0
        if self.candidates.size > 0:
            self._slope = abs(excess)
            self._passed = 0
            count = self._shortlist(first_step, self._slope)
            count = self._narrow(count)
            self._group(count, self._slope)
            self._pick()
            for k in range(self._tableau.variables.size):
                if self._tableau.variables[k] == self.entering:
                    self.alpha = self._tableau.alphas[k]

    @kernel
    def _gather(self, sign: float) -> float:
        """List the variables whose reduced cost moves toward the wrong sign; bound the step."""
        smallest = self._tableau.smallest_pivot()
        count = 0
        tolerance = self._state.dual_tolerance
        self.candidates.resize(self._tableau.variables.size)
        self._pivots.resize(self.candidates.size)
        self._slacks.resize(self.candidates.size)
        for k in range(self.candidates.size):
            variable, alpha = self._tableau.variables[k], sign * self._tableau.alphas[k]
            status = self._state.status[variable]
            direction = 1.0 - status  # +1 at LOWER, −1 at UPPER
            if status == BasisStatus.ZERO:
                direction = 1.0 if alpha > 0.0 else -1.0
            self.candidates[count] = variable
            self._pivots[count] = direction * alpha
            self._slacks[count] = direction * self._state.dual[variable]
            count += direction * alpha > smallest  # branch-free: else the next overwrites it
        self.candidates.size = count
        step = INF
        for k in range(count):
            if self._slacks[k] + tolerance < step * self._pivots[k]:
                step = (self._slacks[k] + tolerance) / self._pivots[k]
        return step

    @kernel
    def _shortlist(self, step: float, slope: float) -> int:
        """Put first enough of the nearest candidates to spend the slope, and count them."""
        taken = 0
        step = max(step, 1e-12)
        while slope > 0.0 and taken < self.candidates.size:
            step *= 8.0
            for k in range(taken, self.candidates.size):
                if not self._slacks[k] > step * self._pivots[k]:
                    slope -= self._slope_lost(k)
                    self._swap(k, taken)
                    taken += 1
        return taken

    @kernel
    def _narrow(self, count: int) -> int:
        """Grouping takes quadratic time, so home in on the last breakpoint as quickselect does."""
        for attempt in range(MOST_PARTITIONS):
            if count - self._passed <= MOST_GROUPED:
                break
            split = self._passed + int(jitter(attempt) * (count - self._passed))
            step = self._slacks[split] / self._pivots[split]
            taken = self._passed
            lost = 0.0
            for k in range(self._passed, count):
                if self._slacks[k] / self._pivots[k] < step:
                    lost += self._slope_lost(k)
                    self._swap(k, taken)
                    taken += 1
            if lost < self._slope:
                self._slope = self._slope - lost
                self._passed = taken
            else:
                count = taken
        return count

    @kernel
    def _group(self, count: int, slope: float) -> None:
        self._group_ends.size = 0
        taken = self._passed
        while slope > 0.0 and taken < count:
            step, nearest = INF, taken
            for k in range(taken, count):
                if self._slacks[k] + self._state.dual_tolerance < step * self._pivots[k]:
                    step = (self._slacks[k] + self._state.dual_tolerance) / self._pivots[k]
                    nearest = k
            for k in range(taken, count):
                if self._slacks[k] <= step * self._pivots[k] or k == nearest:
                    slope -= self._slope_lost(k)
                    self._swap(k, taken)
                    taken += 1
            self._group_ends.append(taken)

    @kernel
    def _pick(self) -> None:
        largest = 0.0
        for k in range(self._passed, self._group_ends[self._group_ends.size - 1]):
            largest = max(largest, self._pivots[k])
        for group in range(self._group_ends.size - 1, -1, -1):
            first = self._group_ends[group - 1] if group > 0 else self._passed
            best = first
            for k in range(first + 1, self._group_ends[group]):
                if self._pivots[k] > self._pivots[best]:
                    best = k
            if self._pivots[best] >= min(DECENT_PIVOT * largest, 1.0):
                self.entering, self.flips = self.candidates[best], first
                return

    @kernel
    def _slope_lost(self, k: int) -> float:
        variable = self.candidates[k]
        return self._pivots[k] * (self._state.upper[variable] - self._state.lower[variable])

    @kernel
    def _swap(self, a: int, b: int) -> None:
        variable = self.candidates[a]
        pivot = self._pivots[a]
        slack = self._slacks[a]
        self.candidates[a] = self.candidates[b]
        self._pivots[a] = self._pivots[b]
        self._slacks[a] = self._slacks[b]
        self.candidates[b] = variable
        self._pivots[b] = pivot
        self._slacks[b] = slack
