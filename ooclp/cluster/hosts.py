"""The client's view of its `Host`s: start them, call them, wait, and notice a loss.

Dask does the noticing. When a worker goes, its actor's future is no longer "finished".
"""

import logging
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import Actor, Client, Future, KilledWorker

from ooclp.barrier.rounds import LostPart, Request
from ooclp.cluster.calls import Pending, start_call
from ooclp.cluster.client import THREADS_TO_COME
from ooclp.cluster.host import Host, Place
from ooclp.errors import OoclpError, SolveError

MOST_IN_FLIGHT = 4  # of the messages that carry a piece or a point
SECONDS_PER_POLL = 0.1
SECONDS_TO_CLOSE = 10.0  # after which a host is left to finish its round, and then to Dask

Call = tuple[Any, ...]  # a worker's address, a method of `Host`, and its arguments

log = logging.getLogger("ooclp")


def present_workers(client: Client) -> list[str]:
    """In the order of their addresses, which keeps those of one machine together."""
    if client.status != "running":
        raise SolveError(f"the Dask scheduler was lost: its client is {client.status}")
    try:
        return sorted(client.nthreads())
    except OSError as error:
        raise SolveError(f"Dask reports {type(error).__name__}: {error}") from error


def wait_for_workers(client: Client, heartbeat: Callable[[], None]) -> list[str]:
    """For at least one. An adaptive cluster starts none until it has tasks."""
    if workers := present_workers(client):
        return workers
    log.info("waiting for Dask workers")
    calls = client.map(time.sleep, [SECONDS_PER_POLL] * THREADS_TO_COME, pure=False)
    try:
        while not (workers := present_workers(client)):
            heartbeat()
            time.sleep(SECONDS_PER_POLL)
        return workers
    finally:
        for call in calls:
            call.release()


class Hosts:
    """One on each worker that has a part."""

    def __init__(
        self, client: Client, settings: tuple[Any, ...], heartbeat: Callable[[], None]
    ) -> None:
        """`settings` are the arguments of `Host`."""
        self._client = client
        self._settings = settings
        self._heartbeat = heartbeat
        self._actors: dict[str, tuple[Actor, Future]] = {}  # by address
        self._starting: set[str] = set()
        self._epoch = 0

    def begin_epoch(self) -> set[str]:
        """Forget the hosts that are lost, and all calls so far. Returns where the rest are."""
        self._epoch += 1
        present = present_workers(self._client)
        for address, (_, future) in list(self._actors.items()):
            if future.status != "finished" or address not in present:
                del self._actors[address]
        self._starting.clear()
        return set(self._actors)

    def start(self, addresses: Iterable[str]) -> None:
        self._starting = set(addresses) - self._actors.keys()
        for address in self._starting:
            key = f"ooclp-host-{os.urandom(8).hex()}"
            future = self._client.submit(
                Host, *self._settings, key=key, workers=[address], actor=True
            )
            with self._client.as_current():
                self._actors[address] = Actor(Host, address, key), future
        for address in sorted(self._starting):
            if error := self._wait(self._actors[address][1].exception):
                raise self._explained(error) from error
        self._starting.clear()

    def place(self, number: int, address: str) -> Place:
        return Place(number, address, self._actors[address][1].key)

    def submit(self, address: str, method: Callable[..., Any], *arguments: Any) -> Pending:
        return self._start(address, "call", method, list(arguments))

    def submit_round(self, address: str, number: int, request: Request) -> Pending:
        return self._start(address, "call_round", number, [request])

    def result(self, call: Pending) -> Any:
        return self._wait(call.result)

    def results(self, calls: Iterable[Call]) -> Iterator[Any]:
        """In order, with only a few under way at a time."""
        waiting: deque[Pending] = deque()
        for call in calls:
            waiting.append(self.submit(*call))
            if len(waiting) == MOST_IN_FLIGHT:
                yield self.result(waiting.popleft())
        while waiting:
            yield self.result(waiting.popleft())

    def close(self) -> list[float]:
        """Returns the seconds that each has worked, of those that answer."""
        seconds, deadline = [], time.monotonic() + SECONDS_TO_CLOSE
        try:
            with suppress(SolveError, LostPart):
                alive = sorted(self.begin_epoch())
                for call in [self.submit(address, Host.close) for address in alive]:
                    with suppress(Exception):
                        seconds.append(call.result(max(deadline - time.monotonic(), 0.01)))
        finally:
            while self._actors:
                actor, future = self._actors.popitem()[1]
                actor._future.release()
                future.release()
        return seconds

    def _start(self, address: str, name: str, subject: object, message: list[Any]) -> Pending:
        try:
            method = getattr(self._actors[address][0], name)
            return start_call(partial(method, self._epoch, subject), message)
        except RuntimeError:  # "Worker holding Actor was lost", or the client's loop is closed
            raise LostPart from None

    def _wait(self, outcome: Callable[[float], Any]) -> Any:
        """`outcome` takes a timeout."""
        while True:
            self._heartbeat()
            try:
                return outcome(SECONDS_PER_POLL)
            except TimeoutError:
                if self._has_lost_one():
                    raise LostPart from None
            except Exception as error:
                raise self._explained(error) from error

    def _has_lost_one(self) -> bool:
        if self._starting and not self._starting <= set(present_workers(self._client)):
            return True
        started = (each for address, each in self._actors.items() if address not in self._starting)
        return any(future.status != "finished" for _, future in started)

    def _explained(self, error: BaseException) -> BaseException:
        if isinstance(error, OoclpError):
            return type(error)(f"on a Dask worker: {error}")
        if isinstance(error, LostPart | KilledWorker | OSError) or self._has_lost_one():
            return LostPart()
        return SolveError(f"Dask reports {type(error).__name__}: {error}")
