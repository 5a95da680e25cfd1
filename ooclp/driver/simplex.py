"""The simplex method on the whole model, and crossover to it."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import NamedTuple

from ooclp.control.checkpoint import Stage
from ooclp.driver import memory
from ooclp.driver.protocol import Estimate, Start
from ooclp.driver.task import Task
from ooclp.errors import OoclpWarning
from ooclp.factor.interface import FactorFailure
from ooclp.model.solution import Verdict
from ooclp.simplex.engine import Simplex
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store

CROWDED = 2  # times the cache: beyond this, nearly every pivot waits for pages
PIVOTS_PER_ROW = 1.0  # from a cold start
LEAST_SHARE_LEFT = 0.3  # of the pivots so far
LEAST_GROWTH, MOST_GROWTH = 1.5, 4.0  # of the mean cost of a pivot, over the rest of a solve
LEAST_PIVOT_SECONDS = 2e-6

log = logging.getLogger("ooclp")


class _Mark(NamedTuple):
    """A moment of a solve, by the pivots and the work up to it."""

    pivots: int
    seconds: float


def _seconds_per_pivot(start: _Mark, end: _Mark) -> float:
    return (end.seconds - start.seconds) / max(end.pivots - start.pivots, 1)


class SimplexMethod:
    """The primal or dual simplex method on the whole model, as a `Method`."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.name = "primal" if task.options.implied_method == "primal" else "dual"
        self.tolerance = task.tolerances.simplex
        self.is_retrying = False  # after an answer that failed the final check
        self._simplex: Simplex | None = None
        self._marks: list[_Mark] = []  # at the start, and whenever the work has doubled
        self._has_warned = False

    @property
    def is_crowded(self) -> bool:
        """Whether its arrays are so much larger than the cache that it would mostly page."""
        return self.task.model.simplex_bytes() > CROWDED * self.task.workspace.cache.capacity

    def estimate(self) -> Estimate:
        """From the cost of the latest pivots, if there have been any."""
        model = self.task.model
        done = 0
        pivot = LEAST_PIVOT_SECONDS + self.task.paging_seconds_per_pivot()
        if self._marks:
            done = self.task.monitor.iterations - self._marks[0].pivots
            pivot = self._seconds_per_later_pivot()
        left = max(PIVOTS_PER_ROW * model.row_count - done, LEAST_SHARE_LEFT * done)
        return Estimate(self.name, left * pivot, 0, model.simplex_bytes(), model.simplex_bytes())

    def solve(self, start: Start) -> Verdict:
        if start == Start.POINT:
            self.task.enter("crossover", leads=False)
        else:
            leads = start == Start.COLD or not self.task.report.method
            self.task.enter(self.name, leads)
        return self._solve_by_any_factor(start)

    def refactorize(self) -> Verdict:
        """Solve again from a basis that is the answer, for the sake of its factors."""
        return self._solve_by_any_factor(Start.BASIS)

    def save(self, checkpoint: Store) -> Stage:
        assert self._simplex is not None
        self._simplex.write_basis(self.task.solution)
        self.task.save_basis(checkpoint)
        return Stage.SIMPLEX

    def warn_if_crowded(self, what: str, advice: str = "") -> None:
        """Unless the user has capped the cache, to drive the model to disk."""
        task = self.task
        if self.is_crowded and task.options.cache_size is None and not self._has_warned:
            self._has_warned = True
            needed = task.workspace.cache.budget.granted + task.model.simplex_bytes()
            enough = memory.limit_for(needed, task.workspace) // MB
            message = (
                f"{what}, which will be slow this far beyond the memory limit: "
                f"a limit of {enough}MB would hold it{advice}"
            )
            warnings.warn(message, OoclpWarning, stacklevel=2)

    @contextmanager
    def taking_the_cache(self) -> Iterator[None]:
        """Other arrays make way for the method's, and pages are favoured if it is crowded."""
        cache = self.task.workspace.cache
        paging = cache.favouring_pages() if self.is_crowded else nullcontext()
        with cache.making_way(self.task.model.arrays()), paging:
            yield

    def _seconds_per_later_pivot(self) -> float:
        """Pivots that have been getting dearer usually go on so, as the factors fill."""
        marks = self._marks
        now = _Mark(self.task.monitor.iterations, self.task.spent())
        if now.seconds - marks[0].seconds > 2 * (marks[-1].seconds - marks[0].seconds):
            marks.append(now)
        early, middle = marks[max(len(marks) - 3, 0)], marks[max(len(marks) - 2, 0)]
        earlier, recent = _seconds_per_pivot(early, middle), _seconds_per_pivot(middle, now)
        growth = (recent / earlier) ** 2 if earlier else 1.0
        return recent * min(max(growth, LEAST_GROWTH), MOST_GROWTH)

    def _solve_by_any_factor(self, start: Start) -> Verdict:
        while True:
            with suppress(FactorFailure):
                return self._solve(start)
            self.task.fall_back_to_lu()

    def _solve(self, start: Start) -> Verdict:
        task = self.task
        factors = self.task.new_factors("factors")
        with self.taking_the_cache(), task.workspace.store() as scratch:
            simplex = Simplex(task.model, task.simplex_options, task.monitor, factors, scratch)
            self._simplex = simplex
            simplex.state.set_tolerance(self.tolerance)
            if start == Start.POINT:
                self._cross_over(simplex)
            starts = {Start.COLD: self.name, Start.POINT: "near"}
            verdict = self._pivot(simplex, starts.get(start, "warm"))
            simplex.write_solution(verdict, task.solution)
            if counts := simplex.state.factor.statistics():
                listed = (f"{name.replace('_', ' ')} {count:,}" for name, count in counts.items())
                log.info("%s: %s", task.simplex_options.factor, ", ".join(listed))
            if task.workspace.keeps_files:
                with task.completing_factors():
                    simplex.state.factor.keep(factors)
            return verdict

    def _pivot(self, simplex: Simplex, start: str) -> Verdict:
        task = self.task
        simplex.read_basis(task.solution)
        task.monitor.progress_label = f"{start if start == self.name else 'whole-model'} simplex"
        self._marks = [_Mark(task.monitor.iterations, task.spent())]
        try:
            with task.checkpoints.watching(self.save):
                verdict = simplex.solve(start)
                if verdict == Verdict.OPTIMAL or self.is_retrying:
                    with task.workspace.store() as scratch:
                        verdict = simplex.refine(not self.is_retrying, scratch)
                task.checkpoints.save()
        except FactorFailure:  # another factor goes on from here
            simplex.write_basis(task.solution)
            raise
        simplex.write_basis(task.solution)
        return verdict

    def _cross_over(self, simplex: Simplex) -> None:
        from ooclp.crossover.method import Crossover

        task = self.task
        task.monitor.progress_label = "crossover"
        with task.workspace.store() as scratch:
            crossover = Crossover(simplex, task.solution, task.monitor, scratch)
            if not crossover.start_by_windows(task.workspace):
                advice = ", and the barrier method without crossover needs no more than it has"
                self.warn_if_crowded("a basis needs crossover in one piece", advice)
                crossover.start_in_one_piece()
            crossover.finish()
        simplex.write_basis(task.solution)
