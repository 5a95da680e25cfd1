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
from dataclasses import dataclass

from ooclp.forward.pace import affordable_lookahead
from ooclp.forward.slide import Slide
from ooclp.forward.stretch import Stretch, divide
from ooclp.model.model import Model
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.errors import BudgetError
from ooclp_storage.sizes import MB
from ooclp_storage.store import OPEN_FILE_BYTES, Store
from ooclp_storage.workspace import Workspace

THREAD_BYTES = MB  # its stack and its small objects
LEAST_ROOM = 4 * MB  # in the cache of each
SECONDS_PER_LOOK = 0.05

log = logging.getLogger("ooclp")


@dataclass
class _Helper:
    draft: Store
    done: Future[None]


class Threads:
    def __init__(self, count: int, workspace: Workspace) -> None:
        self._count = count
        self._workspace = workspace
        self._helpers: dict[int, _Helper] = {}  # by first block

    @contextmanager
    def working(self, slide: Slide, simplex_options: SimplexOptions) -> Iterator[list[Stretch]]:
        self._slide = slide
        dismissed = threading.Event()
        fitting = (count for count in range(self._count, 1, -1) if self._has_room_for(count))
        stretches = divide(slide, simplex_options, next(fitting, 1))[1:]
        room = self._room_of_each(len(stretches) + 1)
        self._lookahead = max(
            affordable_lookahead(room, slide.blocks.heaviest), slide.pace.lookahead
        )
        if stretches:
            log.info("%d stretches, each on a thread", len(stretches) + 1)
        with ExitStack() as stack:
            spaces = [stack.enter_context(self._lent_workspace(room)) for _ in stretches]
            pool = stack.enter_context(ThreadPoolExecutor(max(len(stretches), 1), "ooclp"))
            stack.callback(dismissed.set)
            for stretch, space in zip(stretches, spaces, strict=True):
                draft = space.store()
                model = Model(draft)
                stretch.copy(slide.blocks, model)
                done = pool.submit(stretch.solve, model, space, draft, dismissed.is_set)
                self._helpers[stretch.own.start] = _Helper(draft, done)
            yield stretches

    @contextmanager
    def draft(self, stretch: Stretch) -> Iterator[Store | None]:
        helper = self._helpers[stretch.own.start]
        while wait([helper.done], SECONDS_PER_LOOK).not_done:
            self._slide.report("waiting for a stretch", stretch.own.start)
        error = helper.done.exception()
        if error and not isinstance(error, BudgetError):
            raise error
        yield None if error else helper.draft

    def is_in_the_way(self, slide: Slide) -> bool:
        return slide.pace.lookahead > self._lookahead

    def _overhead(self) -> int:
        """What a helper needs beside its cache."""
        return self._slide.blocks.working_bytes + 4 * OPEN_FILE_BYTES

    def _room_of_each(self, count: int) -> int:
        cache = self._workspace.cache
        free = cache.budget.free - (count - 1) * (self._overhead() + THREAD_BYTES)
        return min(free, cache.size_cap) // count

    def _has_room_for(self, count: int) -> bool:
        room = self._room_of_each(count)
        slide = self._slide
        return room >= max(slide.pace.window_bytes(slide.blocks.heaviest), LEAST_ROOM)

    @contextmanager
    def _lent_workspace(self, room: int) -> Iterator[Workspace]:
        cache = self._workspace.cache
        cache.budget.grant(THREAD_BYTES, "a thread")
        with (
            cache.lending(room, self._overhead(), "a thread") as lent,
            self._workspace.annex(lent) as annex,
        ):
            yield annex
        cache.budget.grant(self._slide.blocks.working_bytes, "what a thread's own heap keeps")
