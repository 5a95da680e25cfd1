"""The simplex method on the whole model, with its checkpoints and its share of the cache."""

import logging
from contextlib import AbstractContextManager, nullcontext

from ooclp.checkpoint import Checkpoints
from ooclp.factor.interface import FactorFailure
from ooclp.model.model import Model
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.monitor import Monitor
from ooclp.simplex.recipe import Recipe
from ooclp_storage.store import Store

log = logging.getLogger("ooclp")


class WholeModel:
    def __init__(
        self, model: Model, solution: Solution, monitor: Monitor, checkpoints: Checkpoints
    ) -> None:
        self.model, self.solution = model, solution
        self.monitor, self.checkpoints = monitor, checkpoints
        self.workspace = checkpoints.workspace

    def solve(self, recipe: Recipe, factors: Store, tolerance: float, start: str) -> Verdict:
        """From the basis in the solution, or from its point if the start is "interior"."""
        with self.paging(), self.workspace.store() as scratch:
            simplex = Simplex(self.model, recipe, self.monitor, factors, scratch)
            simplex.state.primal_tolerance = simplex.state.dual_tolerance = tolerance
            if start == "interior":
                self._cross_over(simplex)
                start = "warm"
            verdict = self._run(simplex, start)
            simplex.write_solution(verdict, self.solution)
            if self.workspace.keeps_files:
                simplex.state.factor.keep(factors)
            if counts := simplex.state.factor.statistics():
                listed = (f"{name.replace('_', ' ')} {count:,}" for name, count in counts.items())
                log.info("%s: %s", recipe.factor, ", ".join(listed))
            return verdict

    def paging(self) -> AbstractContextManager[None]:
        """Favour pages if the method needs about twice the cache, or more."""
        cache = self.workspace.cache
        crowded = self.model.simplex_bytes() > 2 * cache.capacity
        return cache.favouring_pages() if crowded else nullcontext()

    def _run(self, simplex: Simplex, start: str) -> Verdict:
        simplex.read_basis(self.solution)
        self.monitor.activity = f"{'whole-model' if start == 'warm' else start} simplex"
        try:
            with self.checkpoints.watching(
                self.solution, lambda: simplex.write_basis(self.solution)
            ):
                verdict = simplex.solve(start)
                self.checkpoints.save()
        except FactorFailure:  # another factor goes on from here
            simplex.write_basis(self.solution)
            raise
        simplex.write_basis(self.solution)
        return verdict

    def _cross_over(self, simplex: Simplex) -> None:
        from ooclp.barrier.crossover import Crossover

        self.monitor.activity = "crossover"
        simplex.state.factor.study(self.model.row_count)
        with self.workspace.store() as scratch:
            Crossover(simplex.state, simplex.tableau, self.monitor, scratch).run(self.solution)
        simplex.write_basis(self.solution)
