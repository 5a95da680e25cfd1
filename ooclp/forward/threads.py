"""Stretches on threads of this process.

The pass keeps the first stretch. Each other one gets a thread, with a budget and a cache of its own
that are lent from the pass's, so the threads share nothing. Who solves what follows from the number
of threads and the budget, and never from the clock.
"""

import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from ooclp.forward.forward_pass import ForwardPass
from ooclp.forward.stretch import Stretch, divide
from ooclp.model.model import Model
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.errors import BudgetError
from ooclp_storage.sizes import MB
from ooclp_storage.store import OPEN_FILE_BYTES, Store
from ooclp_storage.workspace import Workspace

THREAD_BYTES = MB  # its stack and its small objects
LEAST_ROOM = 4 * MB  # in the cache of each
SECONDS_PER_POLL = 0.05

log = logging.getLogger("ooclp")


@dataclass
class _StretchJob:
    """A stretch's solve on a thread, and the store to which it writes the basis."""

    basis: Store
    done: Future[None]


class Threads:
    """The `Executor` that solves stretches on threads."""

    def __init__(self, count: int, workspace: Workspace) -> None:
        self._count = count
        self._workspace = workspace
        self._jobs: dict[int, _StretchJob] = {}  # by first block

    @contextmanager
    def solving(
        self, forward_pass: ForwardPass, simplex_options: SimplexOptions
    ) -> Iterator[list[Stretch]]:
        self._pass = forward_pass
        dismissed = threading.Event()
        fitting = (count for count in range(self._count, 1, -1) if self._has_room_for(count))
        stretches = divide(forward_pass, simplex_options, next(fitting, 1))[1:]
        room = self._room_of_each(len(stretches) + 1)
        shared = replace(forward_pass.window_size)
        shared.fit(room, forward_pass.blocks.heaviest)
        self._lookahead = max(shared.longest_lookahead, forward_pass.window_size.lookahead)
        if stretches:
            log.info("%d stretches, each on a thread", len(stretches) + 1)
        with ExitStack() as stack:
            spaces = [stack.enter_context(self._lent_workspace(room)) for _ in stretches]
            pool = stack.enter_context(ThreadPoolExecutor(max(len(stretches), 1), "ooclp"))
            stack.callback(dismissed.set)
            for stretch, space in zip(stretches, spaces, strict=True):
                basis = space.store()
                model = Model(basis)
                stretch.copy(forward_pass.blocks, model)
                done = pool.submit(stretch.solve, model, space, basis, dismissed.is_set)
                self._jobs[stretch.own.start] = _StretchJob(basis, done)
            yield stretches

    @contextmanager
    def basis_of(self, stretch: Stretch) -> Iterator[Store | None]:
        job = self._jobs[stretch.own.start]
        while wait([job.done], SECONDS_PER_POLL).not_done:
            self._pass.report("waiting for a stretch", stretch.own.start)
        error = job.done.exception()
        if error and not isinstance(error, BudgetError):
            raise error
        yield None if error else job.basis

    def holds_needed_memory(self, forward_pass: ForwardPass) -> bool:
        return forward_pass.window_size.lookahead > self._lookahead

    def _overhead(self) -> int:
        """What a thread needs beside its cache."""
        return self._pass.blocks.working_bytes + 5 * OPEN_FILE_BYTES

    def _room_of_each(self, count: int) -> int:
        cache = self._workspace.cache
        free = cache.budget.free - (count - 1) * (self._overhead() + THREAD_BYTES)
        return min(free, cache.size_cap) // count

    def _has_room_for(self, count: int) -> bool:
        window_bytes = self._pass.window_size.window_bytes(self._pass.blocks.heaviest)
        return self._room_of_each(count) >= max(window_bytes, LEAST_ROOM)

    @contextmanager
    def _lent_workspace(self, room: int) -> Iterator[Workspace]:
        cache = self._workspace.cache
        cache.budget.grant(THREAD_BYTES, "a thread")
        with (
            cache.lending(room, self._overhead(), "a thread") as lent,
            self._workspace.with_cache(lent) as workspace,
        ):
            yield workspace
        cache.budget.grant(self._pass.blocks.working_bytes, "what a thread's own heap keeps")
