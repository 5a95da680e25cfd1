"""What a solve may take when it is given no memory limit. Nothing here imports NumPy."""

import sys
from typing import Any

from ooclp_storage import system

DEFAULT_SHARE = 0.5  # of the available memory


def default_bytes(least: int) -> int:
    """Half of the available memory.

    In a Dask task, the worker's own limit counts too, and its threads have equal shares. A share is
    not cut below `least`, which is what a solve needs to start.
    """
    available = system.available_bytes()
    threads = 1
    if worker := _dask_worker():
        threads = worker.state.nthreads
        if limit := worker.memory_manager.memory_limit:
            available = min(available, max(limit - system.resident_bytes(), 0))
    half = int(DEFAULT_SHARE * available)
    return max(half // threads, min(least, half))


def _dask_worker() -> Any:
    """The one whose task this thread runs, if any."""
    if "distributed" not in sys.modules:
        return None
    from distributed import get_worker

    try:
        return get_worker()
    except ValueError:
        return None
