"""Counts the iterations of a solve, and lets Python in now and then."""

from collections.abc import Callable

from ooclp_storage.kernel import compiled, gil, kernel


class Stopped(Exception):
    """The solve is to stop, for the reason given: the name of a status."""


@compiled
class Monitor:
    """Counts iterations and work, keeps the iteration limit, and calls the heartbeat."""

    iterations: int
    work: int  # entries that the simplex method has touched, roughly
    iteration_limit: int
    iterations_per_heartbeat: int
    progress_label: str  # what the solver is doing, for the progress line
    heartbeat: Callable[[], None]  # may raise, to stop the solve
    _steps: int  # that were no iterations

    def __init__(self) -> None:
        self.iteration_limit = 2**62
        self.iterations_per_heartbeat = 64
        self.progress_label = ""
        self.heartbeat = lambda: None

    @kernel
    def count_iteration(self, work: int) -> None:
        """Call before the iteration changes anything, with the work since the last."""
        self.work += work
        if self.iterations >= self.iteration_limit:
            raise Stopped("iteration_limit")
        self.iterations += 1
        if self.iterations % self.iterations_per_heartbeat == 0:
            with gil:
                self.heartbeat()

    @kernel
    def count_work(self, work: int) -> None:
        """For a step that needs no pivot."""
        self.work += work
        self._steps += 1
        if self._steps % self.iterations_per_heartbeat == 0:
            with gil:
                self.heartbeat()
