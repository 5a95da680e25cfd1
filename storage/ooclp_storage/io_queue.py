"""Moves batches of pages between memory and files: at once, or on a thread of its own.

Jobs stand in a ring, and are done and collected in order. A job holds nothing but numbers, so the
thread never needs the GIL. One byte through a pipe announces a batch, and one through another
tells that it is done. Pages that lie side by side in a file take one system call.

A job that fails only says so. The owner of the page then tries again, and raises the error.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

import numpy as np

from ooclp_storage import raw
from ooclp_storage.kernel import compiled, kernel, releasing_gil
from ooclp_storage.libc import last_error, preadv, pwritev, read, write
from ooclp_storage.pages import EINTR, checksum

RING: Final = 1024  # jobs
FAILED: Final = 0  # in place of a checksum
NO_PIPE: Final = -1


@compiled
class IoQueue:
    """A ring of page reads and writes, which are done in batches."""

    added: int  # jobs, ever
    collected: int
    _page_bytes: int
    _done: int
    _memory: Any
    _spans: raw.p_longlong  # by job: where the page is in memory, and its size, as an iovec
    _descriptor: raw.p_longlong
    _address: raw.p_longlong
    _writing: raw.p_longlong
    _ends_batch: raw.p_longlong
    _sum: raw.p_longlong  # the seed of the checksum, and then the checksum
    _bytes: raw.p_uchar  # for what comes through the pipes
    _orders: int  # our ends of the pipes
    _receipts: int

    def __init__(self, page_bytes: int) -> None:
        self._page_bytes = page_bytes
        self._orders = self._receipts = NO_PIPE
        self._memory = np.empty(7 * RING + 1, np.int64)
        self._lay_out(self._memory.ctypes.data)

    @kernel
    def _lay_out(self, address: int) -> None:
        self._spans = raw.cast(raw.p_longlong, address)
        self._descriptor = self._spans + 2 * RING
        self._address = self._spans + 3 * RING
        self._writing = self._spans + 4 * RING
        self._ends_batch = self._spans + 5 * RING
        self._sum = self._spans + 6 * RING
        self._bytes = raw.cast(raw.p_uchar, self._spans + 7 * RING)

    def use_pipes(self, orders: int, receipts: int) -> None:
        """While no job is under way."""
        self._orders = orders
        self._receipts = receipts

    @kernel
    def add(
        self, descriptor: int, address: int, data: raw.p_uchar, seed: int, writing: bool
    ) -> None:
        job = self.added % RING
        self._spans[2 * job] = raw.cast(raw.longlong, data)
        self._spans[2 * job + 1] = self._page_bytes
        self._descriptor[job] = descriptor
        self._address[job] = address
        self._writing[job] = writing
        self._ends_batch[job] = False
        self._sum[job] = seed
        self.added += 1

    @kernel
    def send(self) -> None:
        """The jobs added since the last batch, of which there is at least one."""
        self._ends_batch[(self.added - 1) % RING] = True
        if self._orders == NO_PIPE:
            self._do_batch()
        else:
            self._signal(self._orders)

    @kernel
    def wait(self) -> int:
        """For the oldest batch that is not collected. Returns the end of its jobs."""
        if self._receipts != NO_PIPE:
            self._await(self._receipts)
        return self._end_of_batch(self.collected)

    @kernel
    def page_of(self, job: int) -> raw.p_uchar:
        return raw.cast(raw.p_uchar, self._spans[2 * (job % RING)])

    @kernel
    def sum_of(self, job: int) -> int:
        return self._sum[job % RING]

    @kernel
    @releasing_gil
    def serve(self, orders: int, receipts: int) -> None:
        """Until an order is zero. The first receipt tells that the GIL is given up."""
        self._signal(receipts)
        while self._await(orders):
            self._do_batch()
            self._signal(receipts)

    @kernel
    def _signal(self, pipe: int) -> None:
        while write(pipe, b"!", 1) < 0 and last_error() == EINTR:
            pass

    @kernel
    def _await(self, pipe: int) -> bool:
        """False if the byte is zero. Each of the two threads reads into a byte of its own."""
        byte = self._bytes + int(pipe == self._receipts)
        byte[0] = 0
        while read(pipe, byte, 1) < 0 and last_error() == EINTR:
            pass
        return byte[0] != 0

    @kernel
    def _end_of_batch(self, job: int) -> int:
        while not self._ends_batch[job % RING]:
            job += 1
        return job + 1

    @kernel
    def _do_batch(self) -> None:
        end = self._end_of_batch(self._done)
        while self._done < end:
            first, count = self._done % RING, 1
            while self._done + count < end and self._follows(first + count):
                count += 1
            self._transfer(first, count)
            self._done += count

    @kernel
    def _follows(self, job: int) -> bool:
        """All jobs of a batch are of one file, and go the same way."""
        return job < RING and self._address[job] == self._address[job - 1] + self._page_bytes

    @kernel
    def _transfer(self, first: int, count: int) -> None:
        spans = self._spans + 2 * first
        if self._writing[first]:
            moved = pwritev(self._descriptor[first], spans, count, self._address[first])
        else:
            moved = preadv(self._descriptor[first], spans, count, self._address[first])
        for job in range(first, first + count):
            if moved == count * self._page_bytes:
                self._sum[job] = checksum(self.page_of(job), self._page_bytes, self._sum[job])
            else:
                self._sum[job] = FAILED


@contextmanager
def on_thread(io_queue: IoQueue) -> Iterator[None]:
    """No job may be under way on entering or leaving."""
    (their_orders, orders), (receipts, their_receipts) = os.pipe(), os.pipe()
    arguments = their_orders, their_receipts
    thread = threading.Thread(target=io_queue.serve, args=arguments, name="ooclp", daemon=True)
    process = os.getpid()
    try:
        thread.start()
        os.read(receipts, 1)
        io_queue.use_pipes(orders, receipts)
        yield
    finally:
        io_queue.use_pipes(NO_PIPE, NO_PIPE)
        if os.getpid() == process:  # a forked child must not stop its parent's thread
            os.write(orders, b"\0")
        if thread.ident:
            thread.join()
        for end in (orders, their_orders, receipts, their_receipts):
            os.close(end)
