"""A subtree of the equations, with its share of the iterate and the threads that visit it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Concatenate

import numpy as np
from numpy.typing import NDArray

from ooclp.barrier.advancing import AdvanceOrder, Advancing
from ooclp.barrier.analysis import Analysis
from ooclp.barrier.correcting import Correcting, CorrectionOrder
from ooclp.barrier.direction import Direction
from ooclp.barrier.form import Form
from ooclp.barrier.iterate import SegmentIterate
from ooclp.barrier.point import Point
from ooclp.barrier.rounds import P, Reply, Request, Round, S, Totals
from ooclp.barrier.weights import Weighting
from ooclp.factor.symmetric.normal import NormalEquations, Visits
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store


@dataclass
class Links:
    """Where a part meets its children and its parent."""

    rows: list[NDArray[np.int32]] = field(default_factory=list)  # by child: its outer rows here ...
    schur_starts: list[int] = field(default_factory=list)  # ... and its place on the stack
    own_schur_start: int = 0


class Part:
    """Holds the vectors, and carries out rounds on them."""

    def __init__(
        self, form: Form, equations: NormalEquations, entries: int, links: Links, store: Store
    ) -> None:
        self.form = form
        self.equations = equations
        self.store = store
        self._links = links
        self._round: Round[Any] = Round(Totals)
        system, room = equations.system, equations.room
        self._rows = system.segments.rows
        self._own_rows = self._rows - system.lower.outer_rows
        system.allocate(entries, has_others=bool(links.rows or system.lower.outer_rows))
        self.point = Point(form, store)
        self.best: Point | None = None
        self.set_aside()
        self.direction = Direction(form, system.segments.vector_size, store)
        self.weighting = Weighting()
        iterates = [
            SegmentIterate(each.segment, form, self.point, self.direction, self.weighting, room)
            for each in equations.visitors
        ]
        threads = list(zip(equations.visitors, iterates, strict=True))
        self.step = AdvanceOrder()
        self.advancing = [Advancing(self.step, form, *thread, room) for thread in threads]
        self.order = CorrectionOrder()
        self.order.delta_y, self.order.rhs = Doubles(store), Doubles(store)
        for vector in (self.order.delta_y, self.order.rhs):
            vector.resize(system.segments.vector_size)
        self.correcting = [Correcting(self.order, *thread, room) for thread in threads]
        # Of conjugate gradients, which size them when they are first needed
        self.residual, self.search, self.solution = Doubles(store), Doubles(store), Doubles(store)

    def set_aside(self) -> None:
        """What only a step uses. The factor may have become paged since the last time."""
        form, system = self.form, self.equations.system
        system.set_aside(form.cost, form.width, form.rhs, self.point.y, system.weight)

    def factorizing(
        self, visits: Visits, sums: Sequence[Doubles], smallest_pivot: float, in_single: bool
    ) -> Round[Totals]:
        """For visits that also compute the factor. Only one that is paged is ever rounded."""
        system = self.equations.system
        self.equations.begin_factor(smallest_pivot, in_single and system.is_paged)
        if self._links.rows:
            system.publish_node_weights()
        sums = [*sums, system.diagonal]
        return Round(Totals, [system.node_weight], sums, forward=visits, factorizes=True)

    def solving_forward(self, vector: Doubles) -> Round[Totals]:
        """The first half of a solve in place."""
        return Round(Totals, sums=[vector], forward=self.equations.forward_sweeps(vector))

    def solving_backward(self, vector: Doubles, result: Callable[[], S]) -> Round[S]:
        return Round(result, known=[vector], backward=self.equations.backward_sweeps(vector))

    def down(self, request: Request) -> list[Request]:
        """Returns what goes on to each child."""
        self._round = work = request.operation(self, *request.arguments)
        for vector, values in zip(work.known, request.known, strict=False):  # the root has none
            if len(values):
                vector.write(self._own_rows, values)
        if work.backward:
            self.equations.backward(work.backward, work.sums)
        known = [vector.read(0, self._rows) for vector in work.known] if self._links.rows else []
        return [
            Request(request.operation, request.arguments, [values[rows] for values in known])
            for rows in self._links.rows
        ]

    def up(self, replies: Sequence[Reply]) -> Reply:
        work, links = self._round, self._links
        for k, vector in enumerate(work.sums if replies else ()):
            total = vector.read(0, self._rows)
            for rows, reply in zip(links.rows, replies, strict=True):
                total[rows] += reply.sums[k]
            vector.write(0, total)
        if work.forward:
            places = zip(links.schur_starts, replies, strict=True)
            handed = [(start, each.schur) for start, each in places if each.schur is not None]
            self.equations.forward(work.forward, work.sums, handed)
        sums = [self._take_outer_rows(vector) for vector in work.sums]
        result = work.result()
        for reply in replies:
            result.add(reply.result)
        return Reply(result, sums, self._schur() if work.factorizes else None)

    def _take_outer_rows(self, vector: Doubles) -> NDArray[np.float64]:
        values = vector.read(self._own_rows, self._rows)
        vector.write(self._own_rows, np.zeros_like(values))
        return values

    def _schur(self) -> NDArray[np.float64] | None:
        start, size = self._links.own_schur_start, self._rows - self._own_rows
        stack = self.equations.system.stack
        return stack.read(start, start + size * (size + 1) // 2) if size else None


class OnePart:
    """The `Parts` of a solve in this process: the whole tree, whose branches go to threads."""

    def __init__(self, analysis: Analysis, equations: NormalEquations, store: Store) -> None:
        self.form = analysis.form
        self.size = analysis.size
        self.part = Part(analysis.form, equations, analysis.size.entries, Links(), store)

    @property
    def pages_factor(self) -> bool:
        return self.part.equations.system.is_paged

    @property
    def pages_point(self) -> bool:
        return self.part.point.x.is_paged

    def run(
        self, operation: Callable[Concatenate[Part, P], Round[S]], *args: P.args, **_: P.kwargs
    ) -> S:
        self.part.down(Request(operation, args, []))
        return self.part.up([]).result

    def gather(self, best: bool = False) -> Point:
        return self.part.best if best and self.part.best else self.part.point

    @contextmanager
    def setting_point(self) -> Iterator[Point]:
        yield self.part.point

    def before_step(self) -> None:
        """Nothing can be lost here."""

    def recover(self) -> bool:
        return True
