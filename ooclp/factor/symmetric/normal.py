"""Visits to all segments of the `system`, and the factorization, solves and products made of them.

Forward, the branches go at once and then the trunk; backward, the trunk goes first. Whatever else a
sweep needs of a segment is best done in the same visit, while it is in memory.
"""

import threading
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ooclp.factor.symmetric.front import Panel
from ooclp.factor.symmetric.system import System
from ooclp.factor.symmetric.team import Team
from ooclp.factor.symmetric.visitor import Visitor
from ooclp_storage.arrays import Doubles
from ooclp_storage.cache import PageCache
from ooclp_storage.slices import Room

Visits = Sequence[Callable[[int], None]]  # for each thread: what it does with a segment's index
Updates = Sequence[tuple[int, NDArray[np.float64]]]  # of other parts: where on the stack, and what


class NormalEquations:
    """Has a team visit the segments. The first thread takes the trunk."""

    def __init__(
        self, system: System, panels: list[Panel], team: Team, cache: PageCache, room: Room
    ) -> None:
        self.system = system
        self.room = room  # for the slices of other visits too
        self.visitors = [Visitor(system, panel, room) for panel in panels]
        self._team = team
        self._first_thread = threading.get_ident()
        self._cache = cache
        *self._branches, self._trunk = system.segments.by_branch()
        for visitor in self.visitors:
            visitor.fronts.heartbeat = self._heartbeat

    def begin_factor(self, smallest_pivot: float, in_single: bool) -> None:
        """For the next forward visits, which compute it and add to `system.diagonal`."""
        self.system.values.begin(in_single)
        self.system.diagonal.wipe()
        if self.system.stack.is_paged:  # so that its old pages are not read
            self.system.stack.wipe()
        for visitor in self.visitors:
            visitor.fronts.panel.smallest_pivot = smallest_pivot

    def forward(self, visits: Visits, sums: Sequence[Doubles], updates: Updates = ()) -> None:
        """The visits add to `sums`, whose rows are complete when their segment has its turn."""
        with self._cache.sharing():
            self._walk(visits, self._branches)
            self._merge(sums)
            for start, values in updates:
                self.system.stack.write(start, values)
            self._walk(visits, [self._trunk])

    def backward(self, visits: Visits, sums: Sequence[Doubles] = ()) -> None:
        with self._cache.sharing():
            self._walk(visits, [reversed(self._trunk)])
            self._walk(visits, map(reversed, self._branches))
            self._merge(sums)

    def factorize(self) -> None:
        """In double precision, as a file that is kept has it."""
        self.begin_factor(self.visitors[0].fronts.panel.smallest_pivot, in_single=False)
        self.forward([visitor.factorize for visitor in self.visitors], [self.system.diagonal])

    def forward_sweeps(self, vector: Doubles) -> Visits:
        """With `backward_sweeps`, they solve in place."""
        return [partial(each.solve_forward, vector) for each in self.visitors]

    def backward_sweeps(self, vector: Doubles) -> Visits:
        return [partial(each.solve_backward, vector) for each in self.visitors]

    def products(self, vector: Doubles, product: Doubles) -> Visits:
        """Forward, they add up S Θ Sᵀ y + B u, with zeros for the nodes."""
        return [partial(each.multiply, vector, product) for each in self.visitors]

    def _walk(self, visits: Visits, paths: Iterable[Iterable[int]]) -> None:
        def walk(thread: int, path: Iterable[int]) -> None:
            for segment in path:
                self._heartbeat()
                visits[thread](segment)

        self._team.run([partial(walk, *each) for each in enumerate(paths)])

    def _heartbeat(self) -> None:
        self._team.give_up_if_failed()
        if threading.get_ident() == self._first_thread:
            self._cache.pool.heartbeat()

    def _merge(self, sums: Sequence[Doubles]) -> None:
        for vector in sums:
            self.system.segments.merge_copies(vector)
