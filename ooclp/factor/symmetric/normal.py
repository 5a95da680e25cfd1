"""Visits to all segments of the `system`, and the factorization, solves and products made of them.

Forward, the branches go at once and then the trunk; backward, the trunk goes first. Whatever else a
sweep needs of a segment is best done in the same visit, while it is in memory.
"""

import threading
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ooclp.factor.symmetric.front import SAFE_PIVOT, SMALLEST_PIVOT, Panel
from ooclp.factor.symmetric.system import System
from ooclp.factor.symmetric.team import Team
from ooclp.factor.symmetric.visitor import Visitor
from ooclp_storage.arrays import Doubles
from ooclp_storage.cache import PageCache
from ooclp_storage.slices import Room

Visits = Sequence[Callable[[int], None]]  # for each thread: what it does with a segment's index


class NormalEquations:
    """Has a team visit the segments. The first thread takes the trunk."""

    def __init__(
        self, system: System, panels: list[Panel], team: Team, cache: PageCache, room: Room
    ) -> None:
        self.system = system
        self.room = room  # for the slices of other visits too
        self.visitors = [Visitor(system, panel, room) for panel in panels]
        self.smallest_pivot = SMALLEST_PIVOT
        self._team = team
        self._first_thread = threading.get_ident()
        self._cache = cache
        *self._branches, self._trunk = system.segments.by_branch()
        for visitor in self.visitors:
            visitor.fronts.heartbeat = self._heartbeat

    def distrust_small_pivots(self) -> bool:
        """Rows that only long columns keep independent have pivots of noise, which swamp those.

        False if there is no more to distrust.
        """
        before = self.smallest_pivot
        self.smallest_pivot = min(100 * before, SAFE_PIVOT)
        return self.smallest_pivot > before

    def forward(self, visits: Visits, sums: Sequence[Doubles]) -> None:
        """The visits add to `sums`, whose rows are complete when their segment has its turn."""
        with self._cache.sharing():
            self._walk(visits, self._branches)
            self._merge(sums)
            self._walk(visits, [self._trunk])

    def forward_factorizing(self, visits: Visits, sums: Sequence[Doubles], in_single: bool) -> None:
        """For visits that also compute the factor, which is stored in this precision."""
        self.system.values.begin(in_single)
        self.system.diagonal.wipe()
        if self.system.stack.is_paged:  # so that its old pages are not read
            self.system.stack.wipe()
        for visitor in self.visitors:
            visitor.fronts.panel.smallest_pivot = self.smallest_pivot
        self.forward(visits, [*sums, self.system.diagonal])

    def backward(self, visits: Visits, sums: Sequence[Doubles] = ()) -> None:
        with self._cache.sharing():
            self._walk(visits, [reversed(self._trunk)])
            self._walk(visits, map(reversed, self._branches))
            self._merge(sums)

    def factorize(self) -> None:
        """In double precision, as a file that is kept has it."""
        self.forward_factorizing([visitor.factorize for visitor in self.visitors], [], False)

    def solve(self, vector: Doubles) -> None:
        """In place."""
        self.forward([partial(each.solve_forward, vector) for each in self.visitors], [vector])
        self.backward([partial(each.solve_backward, vector) for each in self.visitors])

    def multiply(self, vector: Doubles, product: Doubles) -> None:
        """S Θ Sᵀ y + B u, with zeros for the nodes."""
        product.wipe()
        self.forward([partial(each.multiply, vector, product) for each in self.visitors], [product])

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
