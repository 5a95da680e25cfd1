"""The barrier method's threads. Who does what never depends on the clock."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from ooclp_storage.kernel import kernel
from ooclp_storage.simd import flush_subnormals

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Job = Callable[[], None]


class _Abandoned(Exception):
    """Ends a job because another has failed."""


class Team:
    """This thread and some others, which start when first needed. One failure ends its work."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._has_failed = False
        self._others: ThreadPoolExecutor | None = None
        self._working = 0  # of those
        self._change = threading.Condition()

    def run(self, jobs: Sequence[Job]) -> None:
        """At most one for each thread. All have ended when this returns or raises."""
        assert not self._has_failed
        try:
            futures = [self._executor().submit(self._help, job) for job in jobs[1:]]
            for job in jobs[:1]:
                self._do(job)
            for future in futures:
                future.result()
        except BaseException:
            self._has_failed = True
            self._wait_for_others()
            raise

    def give_up_if_failed(self) -> None:
        """For a job to call now and then."""
        if self._has_failed:
            raise _Abandoned

    def _executor(self) -> "ThreadPoolExecutor":
        from concurrent.futures import ThreadPoolExecutor

        self._others = self._others or ThreadPoolExecutor(self.size - 1, "ooclp")
        return self._others

    def _help(self, job: Job) -> None:
        with self._change:
            self._working += 1
        try:
            self._do(job)
        except BaseException:
            self._has_failed = True
            raise
        finally:
            with self._change:
                self._working -= 1
                self._change.notify_all()

    def _do(self, job: Job) -> None:
        """Fill fades along the horizon, and subnormal products would be slow."""
        before = _flush_subnormals(True)
        try:
            with suppress(_Abandoned):
                self.give_up_if_failed()
                job()
        finally:
            _flush_subnormals(before)

    def _wait_for_others(self) -> None:
        """They are in memory that is about to be freed, so no signal may cut this short.

        `Thread.join` would not do: once interrupted, it takes the thread for ended.
        """
        while self._working > 0:
            with suppress(BaseException), self._change:
                self._change.wait_for(lambda: self._working == 0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._others:
            self._others.shutdown()


@kernel
def _flush_subnormals(is_on: bool) -> bool:
    return flush_subnormals(is_on)
