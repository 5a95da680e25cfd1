"""Keep a time limit, and show progress, in work that follows a solve."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ooclp.control.monitor import Monitor, Stopped
from ooclp.control.progress import SECONDS_PER_PROGRESS
from ooclp.control.wording import counted
from ooclp_storage.cache import PageCache

progress = logging.getLogger("ooclp.progress")


@contextmanager
def monitoring(cache: PageCache, time_limit: float | None) -> Iterator[Monitor]:
    """Yield a monitor whose heartbeat, like the cache's, raises `Stopped` after so many seconds."""
    monitor = Monitor()
    started = shown = time.monotonic()

    def heartbeat() -> None:
        nonlocal shown
        now = time.monotonic()
        if now - shown >= SECONDS_PER_PROGRESS:
            shown = now
            iterations = counted(monitor.iterations, "iteration")
            progress.debug("%s, %s", monitor.progress_label, iterations)
        if time_limit is not None and now - started >= time_limit:
            raise Stopped("time_limit")

    before = cache.pool.heartbeat
    monitor.heartbeat = cache.pool.heartbeat = heartbeat
    try:
        yield monitor
    finally:
        cache.pool.heartbeat = before
