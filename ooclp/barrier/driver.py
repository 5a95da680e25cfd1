"""One run of the barrier method: its memory, its checkpoints, and the check of its claims."""

import logging
from collections.abc import Callable

from ooclp.barrier.analysis import Analysis
from ooclp.barrier.front import DenseFront, front_bytes, is_worth_blas
from ooclp.barrier.method import Barrier
from ooclp.checkpoint import Checkpoints
from ooclp.model.model import Model
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.monitor import Monitor
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store

CODE_BYTES = MB
CLOSE = 1e-5  # an error from which crossover is likely to beat a cold start

log = logging.getLogger("ooclp")


class Driver:
    def __init__(
        self, model: Model, solution: Solution, monitor: Monitor, checkpoints: Checkpoints
    ) -> None:
        self.model, self.solution = model, solution
        self.monitor, self.checkpoints = monitor, checkpoints
        self.workspace = checkpoints.workspace
        self.iterations = 0
        self.wants_vertex = False
        self.can_cross_over = False  # from the last point, which is left in the solution

    def solve(
        self, tallest: int, file: Store, resuming: bool, is_proven: Callable[[Verdict], bool]
    ) -> Verdict:
        """A verdict that `is_proven` has confirmed from the solution, or UNDECIDED."""
        cache = self.workspace.cache
        cache.budget.grant(CODE_BYTES, "the barrier method")
        with cache.streaming(), self.workspace.store() as store:
            analysis = Analysis(self.model, tallest, self.monitor, self.workspace, file, store)
            size = analysis.factor.largest_front
            blas = is_worth_blas(size, cache.capacity)
            with cache.budget.lend(front_bytes(size, blas), f"a front of {size:,} rows"):
                analysis.factor.front = DenseFront(size, blas)
                barrier = Barrier(analysis, self.monitor, store)
                try:
                    self._start(barrier, resuming)
                    return self._iterate(barrier, is_proven)
                finally:
                    self.iterations = barrier.iterations
                    barrier.factor.front = None  # type: ignore[assignment]

    def _start(self, barrier: Barrier, resuming: bool) -> None:
        if resuming:
            with self.checkpoints.reading() as checkpoint:
                barrier.point.load(checkpoint)
        else:
            barrier.start()

    def _iterate(self, barrier: Barrier, is_proven: Callable[[Verdict], bool]) -> Verdict:
        with self.checkpoints.watching(self.solution, lambda: barrier.point):
            for verdict in barrier.claims():
                barrier.write_solution(verdict, self.solution)
                if is_proven(verdict):
                    self.checkpoints.save()
                    break
            else:
                verdict = Verdict.UNDECIDED
        log.info("%d barrier iterations, to an error of %.0e", barrier.iterations, barrier.error)
        unfinished = not verdict or (verdict == Verdict.OPTIMAL and self.wants_vertex)
        self.can_cross_over = unfinished and barrier.error <= CLOSE
        if self.can_cross_over:  # again, as a check unscales it
            barrier.write_solution(verdict, self.solution)
        if self.workspace.keeps_files:
            barrier.refactorize()
        return verdict
