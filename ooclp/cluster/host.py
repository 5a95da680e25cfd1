"""What one Dask worker holds of a barrier solve: some parts, behind one cache on its own disk.

A `Host` is a Dask actor. So it is never moved or spilled, its worker is not retired, and Dask drops
it when its client lets go or dies. Calls go straight from host to host: a round of tasks through
the scheduler took four times as long.

A call may arrive after its caller has given up. So each has the number of its *epoch*, which a
recovery ends.
"""

import asyncio
import pickle
import time
import weakref
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from distributed import get_worker
from distributed.protocol import to_serialize

from ooclp.barrier.piece import Chunk, Outline, Piece
from ooclp.barrier.rounds import FactorSize, Floats, LostPart, Reply, Request
from ooclp.control.options import Options
from ooclp.driver import memory
from ooclp_storage.sizes import MB
from ooclp_storage.system import resident_bytes, trim_heap

WORKER_BYTES = 16 * MB  # for chunks on their way, and ooclp's code, loaded before it is measured
SCHUR_COPIES = 3  # as one is read, serialized and sent; or received, and waits for its task


@dataclass
class Answer:
    """A part's reply, with what the round was like for it and all below it."""

    reply: Reply
    message_bytes: int
    is_paged: bool


@dataclass(frozen=True)
class Place:
    """Where a part is."""

    number: int
    address: str  # of the worker
    key: str  # of the host


def schur_bytes(outline: Outline) -> int:
    """What a part's messages take, beside its own arrays."""
    sizes = (outline.outer_rows, *map(len, outline.children))
    return SCHUR_COPIES * sum(4 * size * size for size in sizes)


class Host:
    """All its work is done on the worker's one thread for actors, and so one call at a time."""

    def __init__(self, limit: int | None, cache_size: int | None, data_bytes: int) -> None:
        self._worker = get_worker()
        with ExitStack() as stack:
            folder = stack.enter_context(TemporaryDirectory(dir=self._worker.local_directory))
            self._options = Options(
                limit, cache_size, workdir=Path(folder), resident_before=resident_bytes()
            )
            self._workspace = stack.enter_context(memory.open_workspace(self._options, data_bytes))
            with memory.own_errors(self._workspace, self._options):
                self._workspace.cache.budget.grant(WORKER_BYTES, "a Dask worker's messages")
            self._pieces: dict[int, Piece] = {}
            stack.callback(_close_all, self._pieces)
            self._close = weakref.finalize(self, stack.pop_all().close)
        self._epoch = 0
        self._children: dict[int, list[Place]] = {}  # by part
        self._seconds = 0.0  # of the processor, in rounds

    def call(self, epoch: int, method: Callable[..., Any], arguments: Sequence[Any]) -> Any:
        with memory.own_errors(self._workspace, self._options):
            if epoch < self._epoch or not self._close.alive:
                raise LostPart
            self._epoch = epoch
            return method(self, *arguments)

    async def call_round(self, epoch: int, number: int, message: list[Request]) -> Answer:
        """For the client, whose one request comes in a list: see `start_call`."""
        return await self.run_round(epoch, number, *message)

    async def run_round(self, epoch: int, number: int, request: Request) -> Answer:
        """Of a part and all below it. The thread is free for others while the children work."""
        loop, thread = asyncio.get_running_loop(), self._worker.executors["actor"]

        def work(method: Callable[..., Any], *arguments: Any) -> Awaitable[Any]:
            return loop.run_in_executor(thread, self.call, epoch, method, (number, *arguments))

        if not self._children[number]:
            return await work(Host._visit, request)
        requests = zip(self._children[number], await work(Host._down, request), strict=True)
        answers = await asyncio.gather(*(self._ask(epoch, *each) for each in requests))
        return await work(Host._up, request, answers)

    def begin(self, children: dict[int, list[Place]], numbers: list[int]) -> None:
        """The parts with these numbers are to come, in place of any that were left half sent."""
        self._children = children
        for number in numbers:
            if number in self._pieces:
                self._pieces.pop(number).close()
            self._pieces[number] = Piece(self._workspace)

    def receive(self, number: int, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            self._pieces[number].receive(chunk)

    def build(self, number: int, outline: Outline) -> tuple[FactorSize, bool]:
        """Returns its size, and whether its factor is paged."""
        self._workspace.cache.budget.grant(schur_bytes(outline), "the Schur complements")
        piece = self._pieces[number]
        return piece.build(outline), piece.part.equations.system.is_paged

    def read_point(self, number: int, best: bool, vector: int, run: range) -> Floats:
        return self._pieces[number].read_point(best, vector, run)

    def write_point(self, number: int, vector: int, start: int, values: Floats) -> None:
        self._pieces[number].write_point(vector, start, values)

    def close(self) -> float:
        """Returns the seconds that it has worked."""
        self._close()
        trim_heap()
        return self._seconds

    async def _ask(self, epoch: int, child: Place, request: Request) -> Answer:
        """As Dask's `Actor` would. One of those waits for ever here, if its connection breaks."""
        if child.address == self._worker.address:
            return await self.run_round(epoch, child.number, request)
        arguments = [epoch, child.number, to_serialize(request)]
        try:
            outcome = await self._worker.rpc(child.address).actor_execute(
                function="run_round", actor=child.key, args=arguments, kwargs={}
            )
        except (OSError, KeyError):  # the worker is gone, or the host
            raise LostPart from None
        if outcome["status"] != "OK":
            raise outcome["exception"]
        return outcome["result"]

    def _visit(self, number: int, request: Request) -> Answer:
        self._down(number, request)
        return self._up(number, request, [])

    def _down(self, number: int, request: Request) -> list[Request]:
        started = time.thread_time()
        onward = self._pieces[number].part.down(request)
        self._seconds += time.thread_time() - started
        return onward

    def _up(self, number: int, request: Request, answers: list[Answer]) -> Answer:
        started, part = time.thread_time(), self._pieces[number].part
        reply = part.up([answer.reply for answer in answers])
        self._seconds += time.thread_time() - started
        sent = _pickled_bytes((request, reply)) + sum(each.message_bytes for each in answers)
        is_paged = part.equations.system.is_paged or any(each.is_paged for each in answers)
        return Answer(reply, sent, is_paged)


def _pickled_bytes(message: object) -> int:
    """Its arrays are not copied for this."""
    buffers: list[pickle.PickleBuffer] = []
    words = pickle.dumps(message, 5, buffer_callback=buffers.append)
    return len(words) + sum(buffer.raw().nbytes for buffer in buffers)


def _close_all(pieces: dict[int, Piece]) -> None:
    while pieces:
        pieces.popitem()[1].close()
