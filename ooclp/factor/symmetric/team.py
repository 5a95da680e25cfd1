"""The barrier method's threads. Who does what never depends on the clock."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from ooclp_storage.kernel import kernel
from ooclp_storage.simd import flush_subnormals

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Job = Callable[[], None]


class Team:
    """This thread and some others, which start when they are first needed."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.has_failed = False  # a job of the present run has, so the others may give up
        self._others: ThreadPoolExecutor | None = None

    def run(self, jobs: Sequence[Job]) -> None:
        """At most one for each thread. All have ended when this returns or raises."""
        self.has_failed = False
        if len(jobs) <= 1:
            for job in jobs:
                self._do(job)
            return
        from concurrent.futures import ThreadPoolExecutor

        self._others = self._others or ThreadPoolExecutor(self.size - 1, "ooclp")
        try:
            futures = [self._others.submit(self._do, job) for job in jobs[1:]]
            self._do(jobs[0])
            for future in futures:
                future.result()
        except BaseException:
            self.has_failed = True
            self._dismiss()
            raise

    def _do(self, job: Job) -> None:
        """Fill fades along the horizon, and subnormal products would be slow."""
        before = _flush_subnormals(True)
        try:
            job()
        except BaseException:
            self.has_failed = True
            raise
        finally:
            _flush_subnormals(before)

    def _dismiss(self) -> None:
        """They may be in memory that is about to be freed, so even Ctrl-C has to wait."""
        while self._others:
            try:
                self._others.shutdown()
                self._others = None
            except KeyboardInterrupt:
                continue

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._dismiss()


@kernel
def _flush_subnormals(is_on: bool) -> bool:
    return flush_subnormals(is_on)
