"""Connect to a Dask scheduler."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from ooclp.control.options import Options
from ooclp.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

SECONDS_TO_ANSWER = 10.0
THREADS_TO_COME = 4  # asked of a cluster that has no workers yet


@contextmanager
def with_client(options: Options) -> Iterator[Options]:
    """The options, with a client in place of any scheduler."""
    if options.scheduler is None:
        yield options
        return
    with connected(options.scheduler) as client:
        yield replace(options, scheduler=client)


def cancellation() -> Callable[[], bool]:
    """In a task: tells whether no client wants it any more. Dask cannot stop its thread."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled"


@contextmanager
def connected(scheduler: str | Client) -> Iterator[Client]:
    """A client of the scheduler. One made for an address is closed; the caller's stays open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the package distributed, which is in ooclp's extra [dask]"
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError(f"the Dask client is {scheduler.status}")
        yield scheduler
        return
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(
            f"the scheduler must be an address or a distributed.Client, not {scheduler!r}"
        )
    try:
        client = Client(scheduler, timeout=SECONDS_TO_ANSWER, set_as_default=False)
    except OSError:
        raise InputError(f"no Dask scheduler answers at {scheduler}") from None
    except (ValueError, RuntimeError) as error:
        raise InputError(f"cannot connect to a Dask scheduler at {scheduler}: {error}") from None
    try:
        yield client
    finally:
        client.close()
