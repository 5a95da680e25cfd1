"""Mehrotra's predictor-corrector method, with Gondzio's further correctors.

Gondzio: "Multiple centrality corrections in a primal-dual method for linear programming".
"""

import math
from collections.abc import Iterator

from ooclp.barrier.analysis import Analysis
from ooclp.barrier.newton import Aim, Direction, Newton
from ooclp.barrier.refinement import Refinement
from ooclp.barrier.start import Start
from ooclp.barrier.vectors import largest
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.monitor import Monitor
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store

TOLERANCE = 1e-8
MOST_ITERATIONS = 400
PATIENCE = 30  # iterations in which no error has halved
MOST_CLAIMS = 8
TO_THE_BOUNDARY = 0.9995
GOOD_STEP = 0.9  # needs no corrector
LONGER_STEP = 0.2  # that a corrector tries for ...
LEAST_GAIN = 0.1  # ... and the share of it that is worth another
WORK_PER_CORRECTOR = 40  # multiplications in a factorization, for each entry that a solve reads
PAGING_COST = 2  # of a solve, over one in core
MOST_CORRECTORS = 4
REACH = 100.0  # times the largest x of the start
LEAST_DEFECT = 1e-6  # times the relative gap
LARGEST_LEAK = 1e-10  # in the price of a column of the border, relative to the costs
RAY_LENGTH = 1e10  # dual objective over what is not a ray in y, for a claim of infeasibility


class Barrier:
    def __init__(self, analysis: Analysis, monitor: Monitor, store: Store) -> None:
        self.form, self.equations, self.factor = analysis.form, analysis.equations, analysis.factor
        self.monitor, self._cache = monitor, store.cache
        self.iterations = 0
        self.error = math.inf  # the greatest of the relative residuals and the gap
        self.equations.lower.prepare(self.factor.largest_front)
        self.equations.lower.value.resize(analysis.entries)
        self.equations.weight.resize(self.form.cost.size)
        self.newton = Newton(self.form, self.equations.weight, store)
        self.point = self.newton.point
        self._direction, self._trial = Direction(self.form, store), Direction(self.form, store)
        self._delta_y = Doubles(store)
        self._delta_y.resize(self.form.rhs.size)
        work = self.factor.work / max(analysis.entries, 1)
        price = WORK_PER_CORRECTOR * (PAGING_COST if self.equations.lower.value.is_paged else 1)
        self._correctors = min(1 + int(work / price), MOST_CORRECTORS)
        self._refinement = Refinement(self.equations, store)
        self._rhs_size, self._cost_size = 1 + largest(self.form.rhs), 1 + largest(self.form.cost)

    def start(self) -> None:
        self.monitor.activity = "barrier, starting point"
        Start(self.form, self.point).find(self.equations, self.factor)

    def claims(self) -> Iterator[Verdict]:
        """Iterate from the point. Yields whenever it seems to prove a verdict; ends if stuck."""
        for array in self._direction.arrays().values():
            array.wipe()
        self.newton.survey()
        self.newton.reach = REACH * (self._rhs_size + largest(self.point.x))
        self._advance(0.0, 0.0)
        best, waited, claims = [math.inf] * 3, 0, 0
        while self.iterations < MOST_ITERATIONS and waited < PATIENCE and claims < MOST_CLAIMS:
            errors = self._measure()
            if not all(map(math.isfinite, errors)):
                return
            if verdict := self._verdict():
                claims += 1
                yield verdict
            halved = [
                TOLERANCE / 10 < new < 0.5 * old for new, old in zip(errors, best, strict=True)
            ]
            best = [new if h else old for new, old, h in zip(errors, best, halved, strict=True)]
            waited = 0 if any(halved) else waited + 1
            self._iterate()

    def write_solution(self, verdict: Verdict, solution: Solution) -> None:
        self.form.restore(self.point.x, self.point.y, solution)
        solution.primal_ray.resize(0)
        solution.dual_ray.resize(0)
        if verdict == Verdict.INFEASIBLE:
            solution.dual_ray.assign(solution.rows.dual)

    def refactorize(self) -> None:
        """For the weights of the last point."""
        self.factor.factorize(self._delta_y)

    def _measure(self) -> list[float]:
        newton = self.newton
        gap = max(abs(newton.primal_objective - newton.dual_objective), newton.products)
        errors = [
            newton.primal_residual / self._rhs_size,
            newton.dual_residual / self._cost_size,
            gap / (1.0 + abs(newton.primal_objective)),
        ]
        self.error = max(errors)
        newton.least_defect = LEAST_DEFECT * min(errors[2], 0.1) * self._rhs_size
        self.monitor.activity = "barrier, primal {:.0e}, dual {:.0e}, gap {:.0e}".format(*errors)
        return errors

    def _verdict(self) -> Verdict:
        if self.error <= TOLERANCE:
            return Verdict.OPTIMAL
        leak = self._cost_size + self.newton.dual_residual
        diverges = self.newton.dual_objective > RAY_LENGTH * leak * self._rhs_size
        return Verdict.INFEASIBLE if diverges else Verdict.UNDECIDED

    def _iterate(self) -> None:
        self.monitor.heartbeat()
        self.monitor.count_iteration()
        self.iterations += 1
        self.factor.factorize(self._delta_y)
        self.newton.correct(self._direction, self._delta_y, self._direction)
        self._center()
        for _ in range(self._correctors):
            if not self._balance():
                break
        self._refine()
        self._mend_border()
        d = self._direction
        self._advance(*(min(TO_THE_BOUNDARY * step, 1.0) for step in (d.primal_step, d.dual_step)))

    def _advance(self, primal: float, dual: float) -> None:
        with self._cache.uninterrupted():  # so that a stop finds a whole point to save
            self.newton.advance(self._direction, primal, dual, self._delta_y)

    def _correct(self, aim: Aim, new: Direction) -> None:
        self.newton.aim = aim
        self.newton.set_up(self._direction, self._delta_y)
        self.equations.solve(self._delta_y)
        self.newton.correct(self._direction, self._delta_y, new)

    def _center(self) -> None:
        newton, (primal, dual) = self.newton, _steps(self._direction)
        shrinking = newton.products_after(self._direction, primal, dual) / max(
            newton.products, 1e-300
        )
        newton.target = min(shrinking, 1.0) ** 3 * newton.products / max(newton.bounds, 1)
        self._correct(Aim.CENTER, self._direction)

    def _balance(self) -> bool:
        """Try a corrector, and keep it if it helps. True if another is worth a try."""
        before = _steps(self._direction)
        if min(before) > GOOD_STEP:
            return False
        self.newton.primal_trial, self.newton.dual_trial = (min(s + LONGER_STEP, 1) for s in before)
        for array in self._trial.arrays().values():
            array.wipe()
        self._correct(Aim.BALANCE, self._trial)
        gain = sum(_steps(self._trial)) - sum(before)
        if gain > 0:
            self._direction, self._trial = self._trial, self._direction
        return gain > LEAST_GAIN * LONGER_STEP

    def _refine(self) -> None:
        """Until the defect is small beside the residual that the step is to remove."""
        d, newton = self._direction, self.newton
        tolerance = max(
            0.1 * newton.primal_residual, min(0.1 * self.error, 1e-6), 1e-14 * newton.largest_x
        )
        if largest(d.defect) > tolerance and self._refinement.solve(
            d.defect, self._delta_y, tolerance
        ):
            newton.aim = Aim.REFINE
            newton.correct(d, self._delta_y, d)

    def _mend_border(self) -> None:
        """Rounding shows in the prices of the border's columns, which sum over all periods."""
        d, rows = self._direction, self.form.constraints.rows
        assumed = d.y.read(rows)
        self.form.constraints.gather(d.y)
        leak = assumed - d.y.read(rows)
        if abs(leak).max(initial=0.0) > LARGEST_LEAK * self._cost_size:
            weight = self.equations.weight
            self._delta_y.reset(rows, 0.0)
            self._delta_y.extend(leak * weight.read(weight.size - leak.size))
            self.equations.solve(self._delta_y)
            self._delta_y.write(rows, self._delta_y.read(rows) - leak)
            self.newton.aim = Aim.REFINE
            self.newton.correct(d, self._delta_y, d)


def _steps(direction: Direction) -> tuple[float, float]:
    return min(direction.primal_step, 1.0), min(direction.dual_step, 1.0)
