"""The barrier method's parts on Dask workers. The root stays here, beside the method's control.

Now and then the point is copied here. After a loss, the lost pieces are sent again, and all parts
go back to that copy.
"""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import zip_longest
from typing import Concatenate

from distributed import Client

from ooclp.barrier.part import Part
from ooclp.barrier.piece import Chunk, Piece
from ooclp.barrier.point import Point
from ooclp.barrier.rounds import FactorSize, LostPart, P, Request, Round, S
from ooclp.barrier.spreading import CHUNK_LENGTH, CannotSpread, Spreading
from ooclp.cluster.host import Host, schur_bytes
from ooclp.cluster.hosts import SECONDS_PER_POLL, Call, Hosts, present_workers, wait_for_workers
from ooclp.control.options import Options
from ooclp.control.wording import counted
from ooclp.errors import SolveError
from ooclp.factor.ordering.search import FLOPS_PER_ENTRY
from ooclp_storage.sizes import MB, format_size
from ooclp_storage.workspace import Workspace

MESSAGE_BYTES = MB // 2  # chunks are gathered up to this, so a message has less than twice as much
CLIENT_BYTES = 16 * MB  # what the client adds once it has tasks, and the messages in flight
SCHUR_SHARE = 0.4  # of the budget, the most that the messages of one part may take
FEWEST_STEPS = 3  # between two copies of the point ...
TIMES_THE_COST = 10  # ... and the least time, so that they take under a tenth of it
MOST_LOSSES = 4  # with no new copy between them
SECONDS_FOR_A_SPARE = 10.0  # to wait for a new worker, before one takes a second leaf

log = logging.getLogger("ooclp")


class ClusterParts:
    """The `Parts` of a solve on a cluster."""

    def __init__(
        self, spreading: Spreading, options: Options, workspace: Workspace, stack: ExitStack
    ) -> None:
        """Closing the stack frees all that it holds, here and on the workers."""
        self.form = spreading.form
        self.size = FactorSize(0, 0.0, 0, 0)
        self._spreading = spreading
        self._shares = spreading.shares
        self._root = len(self._shares) - 1
        self._leaves = len(self._shares[-1].span.leaves)
        self._client: Client = options.scheduler
        self._cache = cache = workspace.cache
        self._make_room(stack)
        settings = options.memory_limit, options.cache_size, self._data_bytes()
        self._hosts = Hosts(self._client, settings, self._heartbeat)
        self._address: dict[int, str] = {}  # by part
        self._sizes: dict[int, FactorSize] = {}  # of the parts that are built
        self._is_paged = False
        self._piece = Piece(workspace)
        stack.callback(self._piece.close)
        stack.callback(self._close)
        for chunk in spreading.chunks(self._root):
            self._piece.receive(chunk)
        self._sizes[self._root] = self._piece.build(spreading.outline(self._root))
        store = stack.enter_context(workspace.store())
        with cache.sparing():
            self._copy, self._spare = Point(self.form, store), Point(self.form, store)
        self._turn = self._steps = self._losses = 0
        self._copied_turn: int | None = None
        self._copied_step, self._copy_due = 0, 0.0
        self._message_bytes = self._piece_bytes = self._point_bytes = 0
        self._at_first_step = self._at_last_step = (0, 0)  # the turn, and the message bytes

    @property
    def pages_factor(self) -> bool:
        return self._is_paged

    @property
    def pages_point(self) -> bool:
        return self._is_paged

    def place(self) -> None:
        """Send each part to a worker, and have it built there."""
        try:
            self._send_missing_parts()
        except LostPart:
            self.recover()
        entries, flops, fronts, bounds = zip(*self._sizes.values(), strict=True)
        self.size = FactorSize(sum(entries), sum(flops), max(fronts), sum(bounds))
        self._log_split()

    def run(
        self, operation: Callable[Concatenate[Part, P], Round[S]], *args: P.args, **_: P.kwargs
    ) -> S:
        self._turn += 1
        requests = self._piece.part.down(Request(operation, args, []))
        children = zip(self._shares[-1].span.children, requests, strict=True)
        calls = [self._hosts.submit_round(self._address[k], k, request) for k, request in children]
        answers = [self._hosts.result(call) for call in calls]
        self._message_bytes += sum(answer.message_bytes for answer in answers)
        self._is_paged = any(answer.is_paged for answer in answers)
        return self._piece.part.up([answer.reply for answer in answers]).result

    def gather(self, best: bool = False) -> Point:
        """If a worker is lost, the last copy stands in. The next round then finds that loss."""
        if self._copied_turn == self._turn and not best:
            return self._copy
        started = time.monotonic()
        try:
            self._fetch(self._spare, best)
        except LostPart:
            if self._copied_turn is None:
                raise
            return self._copy
        if best:
            return self._spare
        self._copy, self._spare = self._spare, self._copy
        self._copied_turn, self._copied_step, self._losses = self._turn, self._steps, 0
        self._copy_due = time.monotonic() + TIMES_THE_COST * (time.monotonic() - started)
        return self._copy

    @contextmanager
    def setting_point(self) -> Iterator[Point]:
        yield self._copy
        self._scatter()

    def before_step(self) -> None:
        self._at_last_step = self._turn, self._message_bytes
        if self._steps == 0:
            self._at_first_step = self._at_last_step
        elif self._steps == 1:
            log.info("the first iteration sent %s", self._describe_traffic(1))
        is_due = self._steps >= self._copied_step + FEWEST_STEPS
        if self._copied_turn is None or (is_due and time.monotonic() >= self._copy_due):
            self.gather()
        self._steps += 1

    def recover(self) -> bool:
        while True:
            self._losses += 1
            if self._losses > MOST_LOSSES:
                raise SolveError(
                    "Dask workers keep getting lost: see their logs, and leave them more memory "
                    "than the limit"
                )
            try:
                self._send_missing_parts()
                if self._copied_turn is not None:
                    self._scatter()
            except LostPart:
                continue
            lost = counted(self._steps - self._copied_step, "iteration")
            log.info("a Dask worker was lost; going back %s", lost)
            self._copied_step = self._steps
            return self._copied_turn is not None

    def _heartbeat(self) -> None:
        """The cache's, which is off while the point must not be left half changed."""
        self._cache.pool.heartbeat()

    def _make_room(self, stack: ExitStack) -> None:
        budget = self._cache.budget
        sizes = [schur_bytes(self._spreading.outline(k)) for k in range(len(self._shares))]
        if max(sizes) > SCHUR_SHARE * (budget.free - CLIENT_BYTES):
            raise CannotSpread("the memory limit leaves no room for the workers' Schur complements")
        budget.grant_once(CLIENT_BYTES, "the Dask client")
        stack.enter_context(budget.lend(sizes[-1], "the Schur complements"))

    def _data_bytes(self) -> int:
        """Roughly, of one worker."""
        return 3 * self.form.model.copy_bytes() // self._leaves

    # Pieces

    def _send_missing_parts(self) -> None:
        hosts, spreading = self._hosts, self._spreading
        self._choose_workers(hosts.begin_epoch())
        missing = [number for number in range(self._root) if number not in self._sizes]
        workers = set(self._address.values())
        hosts.start(workers)
        coming = {each: [k for k in missing if self._address[k] == each] for each in workers}
        children = {
            number: [hosts.place(child, self._address[child]) for child in share.span.children]
            for number, share in enumerate(self._shares)
        }
        list(hosts.results((each, Host.begin, children, coming[each]) for each in workers))
        builds = {}
        for number in sorted(missing, key=lambda k: k < self._leaves):  # a leaf takes what is left
            address = self._address[number]
            messages = self._messages(spreading.chunks(number))
            list(hosts.results((address, Host.receive, number, each) for each in messages))
            builds[number] = hosts.submit(address, Host.build, number, spreading.outline(number))
        for number, build in builds.items():
            self._sizes[number], is_paged = hosts.result(build)
            self._is_paged |= is_paged

    def _choose_workers(self, alive: set[str]) -> None:
        """A leaf goes to the worker with the fewest, and any other part to one of its leaves'."""
        for number, address in list(self._address.items()):
            if address not in alive:
                del self._address[number]
                self._sizes.pop(number, None)
        homeless = [leaf for leaf in range(self._leaves) if leaf not in self._address]
        deadline = time.monotonic() + SECONDS_FOR_A_SPARE
        while homeless and len(present_workers(self._client)) < self._leaves:
            if time.monotonic() >= deadline:
                break
            self._heartbeat()
            time.sleep(SECONDS_PER_POLL)
        workers = wait_for_workers(self._client, self._heartbeat)
        load = Counter(self._address.values())
        for number in range(self._root):
            if number not in self._address:
                leaves = self._shares[number].span.leaves
                choice = workers if number < self._leaves else [self._address[k] for k in leaves]
                self._address[number] = min(choice, key=load.__getitem__)
                load[self._address[number]] += 1

    def _messages(self, chunks: Iterator[Chunk]) -> Iterator[list[Chunk]]:
        message, size = [], 0
        for chunk in chunks:
            message.append(chunk)
            size += chunk.values.nbytes
            self._piece_bytes += chunk.values.nbytes
            if size >= MESSAGE_BYTES:
                yield message
                message, size = [], 0
        if message:
            yield message

    # Points

    def _runs(self, number: int) -> list[tuple[int, int, int, range]]:
        """A part's point in chunks: the part, one of its `arrays`, where that starts, and a run."""
        share = self._shares[number]
        wholes = (share.columns, share.columns, share.boxed, share.boxed, share.rows)
        return [
            (number, vector, whole.start, range(start, min(start + CHUNK_LENGTH, len(whole))))
            for vector, whole in enumerate(wholes)
            for start in range(0, len(whole), CHUNK_LENGTH)
        ]

    def _remote_runs(self) -> list[tuple[int, int, int, range]]:
        """The parts take turns, so that all their workers are at it."""
        turns = zip_longest(*map(self._runs, range(self._root)))
        return [run for turn in turns for run in turn if run is not None]

    def _fetch(self, point: Point, best: bool) -> None:
        arrays, runs = point.arrays(), self._remote_runs()
        calls = (
            (self._address[number], Host.read_point, number, best, vector, run)
            for number, vector, _, run in runs
        )
        for (_, vector, first, run), values in zip(runs, self._hosts.results(calls), strict=True):
            arrays[vector].write(first + run.start, values)
            self._point_bytes += values.nbytes
        for _, vector, first, run in self._runs(self._root):
            arrays[vector].write(first + run.start, self._piece.read_point(best, vector, run))

    def _scatter(self) -> None:
        arrays = self._copy.arrays()

        def calls() -> Iterator[Call]:
            for number, vector, first, run in self._remote_runs():
                values = arrays[vector].read(first + run.start, first + run.stop)
                self._point_bytes += values.nbytes
                yield self._address[number], Host.write_point, number, vector, run.start, values

        list(self._hosts.results(calls()))
        for _, vector, first, run in self._runs(self._root):
            values = arrays[vector].read(first + run.start, first + run.stop)
            self._piece.write_point(vector, run.start, values)

    # The log

    def _log_split(self) -> None:
        work = {k: size.flops + FLOPS_PER_ENTRY * size.entries for k, size in self._sizes.items()}
        total = max(sum(work.values()), 1.0)
        leaves = [work[leaf] / total for leaf in range(self._leaves)]
        workers = counted(len(set(self._address.values())), "Dask worker")
        log.info(
            f"{self._leaves} branches on {workers}, with {min(leaves):.1%} to {max(leaves):.1%} of "
            f"the factor's work each, and {work[self._root] / total:.1%} here"
        )
        cuts = counted(sum(len(share.rows) for share in self._shares[self._leaves :]), "row")
        joints = counted(len(self._shares) - self._leaves, "part")
        log.info(f"they share {cuts} in {joints}; the pieces took {format_size(self._piece_bytes)}")

    def _describe_traffic(self, steps: int) -> str:
        (first_turn, first_bytes), (turn, sent) = self._at_first_step, self._at_last_step
        rounds = (turn - first_turn) / steps
        return f"{format_size((sent - first_bytes) // steps)} in {rounds:.3g} rounds"

    def _close(self) -> None:
        seconds = self._hosts.close()
        if seconds and self._steps > 1:
            log.info("an iteration sent %s, on average", self._describe_traffic(self._steps - 1))
            log.info(
                f"the workers computed for {min(seconds):.1f} to {max(seconds):.1f} s each, "
                f"{sum(seconds):.1f} s in all; copies of the point took "
                f"{format_size(self._point_bytes)}"
            )
