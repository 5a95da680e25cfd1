"""Make a few orders, count each, and keep the cheapest.

An order is a choice of border and a way to order the rest. The search begins with the usual border
and both ways. It then moves one length up or down the ladder at a time, for as long as that helps
and the factor is dear enough to pay for another try.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ooclp.factor.ordering.border import LADDER, LONGEST_CLIQUE, Lengths, LongLines, VertexLists
from ooclp.factor.ordering.cliques import Cliques
from ooclp.factor.ordering.forest import ColumnCounting, Forest
from ooclp.factor.ordering.minimum_fill import order_by_bands
from ooclp.factor.ordering.stretches import list_by_stretch
from ooclp.model.model import Model
from ooclp.model.structure.levels import Levels
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.errors import BudgetError
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

USUAL = Lengths(row=150, column=40, clique=LONGEST_CLIQUE)
BORDER_FLOPS_PER_ENTRY = 10_000  # of the matrix: the most for the first border's own front
FLOPS_PER_ENTRY = 100  # of the factor: what its sweeps in an iteration cost as much as
# What the factor must cost, for each entry of the matrix, to be worth ...
COST_TO_DISSECT = 2000  # ... the second way, or half of this if the factor is paged ...
COST_PER_TRY = 3000  # ... and each further border
LEAST_STRETCH = 5000  # vertices ...
FEWEST_LEVELS = 20  # ... and times the tallest level ...
FEWEST_CUT_LEVELS = 8  # ... or this, if minimum cuts part them
LEAST_LEAVING = 0.25  # of the border: fewer lines cannot save much by going back to the graph
MOST_SQUARES = 1000  # of their lengths, for each entry: minimum fill takes that long over them
STEADIER = 2.0  # an order without nodes may cost this much more, as its pivots are safer
METIS_CODE_BYTES = 2 * MB
LEAST_METIS_ROOM = 6 * MB  # that must be left beside it


@dataclass
class Order:
    """One pivot order: its border, how it was found, and its elimination forest."""

    lengths: Lengths
    dissected: bool
    stretches: int  # of the horizon, whose separators come last
    forest: Forest
    nodes: int
    border_rows: int
    border_columns: int
    store: Store  # of the forest

    @property
    def cost(self) -> float:
        """Of one iteration's work with the factor, in flops."""
        return self.forest.flops + FLOPS_PER_ENTRY * self.forest.entries

    @property
    def score(self) -> float:
        return self.cost * (STEADIER if self.nodes else 1.0)


class OrderSearch:
    """Tries a few borders and ways of ordering for a model, and keeps the cheapest order."""

    def __init__(
        self,
        model: Model,
        workspace: Workspace,
        heartbeat: Callable[[], None],
        threads: int = 1,
        workers: int = 0,
    ) -> None:
        """The order is for Dask workers, if there are any, and else for the threads."""
        self.model = model
        self.threads = threads
        self.workers = workers
        self.workspace = workspace
        self.heartbeat = heartbeat
        self._best: Order | None = None
        self._tried: set[tuple[int, int, int]] = set()
        self._has_metis = False

    def run(self) -> Order:
        """The caller closes its store."""
        with self.workspace.store() as scratch:
            self._long_lines = long_lines = LongLines(self.model, scratch)
            self._try(self._first_border(), (False, True))
            first = self.best
            while any(self._improves(lengths) for lengths in self._neighbours()):
                pass
            if long_lines.clique_flops <= self.best.score:
                no_nodes = Lengths(self.best.lengths.row, LADDER[-1], LADDER[-1])
                self._try(no_nodes, (self.best.dissected,))
            if self.best is not first and self._is_worth_another():
                self._order(self.best.lengths, (not self.best.dissected,))
        return self.best

    @property
    def best(self) -> Order:
        assert self._best is not None
        return self._best

    def _first_border(self) -> Lengths:
        """The usual one, or the next with a front of moderate cost."""
        lengths = USUAL
        long_lines = self._long_lines
        while self._border_flops(lengths) > BORDER_FLOPS_PER_ENTRY * self.model.nonzeros:
            if long_lines.rows_over(lengths.row) > long_lines.columns_over(lengths.column):
                lengths = replace(lengths, row=LADDER[LADDER.index(lengths.row) + 1])
            else:
                lengths = replace(lengths, column=LADDER[LADDER.index(lengths.column) + 1])
        return lengths

    def _neighbours(self) -> Iterator[Lengths]:
        """The nearest rungs that change the border: downward, and then upward."""
        now = self.best.lengths
        long_lines = self._long_lines
        for step in (-1, 1):
            row = self._next_rung(now.row, step, long_lines.rows_over)
            column = self._next_rung(now.column, step, long_lines.columns_over)
            for new_row, new_column in ((now.row, column), (row, now.column), (row, column)):
                yield Lengths(new_row, new_column, clique=min(new_column, LONGEST_CLIQUE))

    def _next_rung(self, rung: int, step: int, lines_over: Callable[[int], int]) -> int:
        """The same one, if none changes the border or the lines had better stay in it."""
        onward = LADDER[LADDER.index(rung) :: step]
        other = next((each for each in onward if lines_over(each) != lines_over(rung)), rung)
        leaving = lines_over(rung) - lines_over(other)
        is_few = 0 < leaving < LEAST_LEAVING * (self.best.border_rows + self.best.border_columns)
        is_slow = leaving * other**2 > MOST_SQUARES * self.model.nonzeros
        return rung if is_few or is_slow else other

    def _improves(self, lengths: Lengths) -> bool:
        before = self.best
        if self._is_worth_another() and self._border_flops(lengths) < before.cost:
            self._try(lengths, (before.dissected,))
        return self.best is not before

    def _is_worth_another(self) -> bool:
        return self.best.cost > COST_PER_TRY * len(self._tried) * self.model.nonzeros

    def _is_worth_dissecting(self) -> bool:
        is_paged = 8 * self.best.forest.entries > self.workspace.cache.capacity / 2
        return self.best.cost * (2 if is_paged else 1) >= COST_TO_DISSECT * self.model.nonzeros

    def _border_flops(self, lengths: Lengths) -> float:
        rows = self._long_lines.rows_over(lengths.row)
        columns = self._long_lines.columns_over(lengths.column)
        return (rows + columns) ** 3 / 3

    def _try(self, lengths: Lengths, ways: tuple[bool, ...]) -> None:
        """Unless other lengths have made the same graph and border."""
        rows, columns = self._long_lines.rows_over, self._long_lines.columns_over
        lines = rows(lengths.row), columns(lengths.column), columns(lengths.clique)
        if lines not in self._tried:
            self._tried.add(lines)
            self._order(lengths, ways)

    def _order(self, lengths: Lengths, ways: tuple[bool, ...]) -> None:
        """`ways` says for each order to make whether it is by dissection."""
        with self.workspace.store() as store:
            graph = Cliques(store)
            parts = VertexLists(store)
            core = Cliques(store)
            graph.take_model(self.model, lengths.clique)
            graph.list_by_vertex()
            parts.find(graph, self.model.row_count, lengths)
            tallest = self._sort_by_level(graph, parts.core)
            core.take_part(graph, parts.core)
            core.list_by_vertex()
            for way, dissected in enumerate(ways):
                if way > 0 and not self._is_worth_dissecting():
                    break
                order = Ints(store)
                stretches = self._count_stretches(core, tallest, dissected)
                try:
                    self._order_core(core, tallest, dissected, stretches, order)
                except BudgetError:
                    if dissected:  # another order has been made already
                        continue
                    raise
                order.look_up(parts.core)
                self._count(graph, parts, order, lengths, dissected, stretches)
                order.close()

    def _sort_by_level(self, graph: Cliques, vertices: Ints) -> int:
        """Returns the most vertices in a level."""
        with self.workspace.store() as scratch:
            part = Cliques(scratch)
            part.take_part(graph, vertices)
            levels = Levels(part.members, part.vertices, scratch)
            levels.find()
            levels.rows.look_up(vertices)
            vertices.assign(levels.rows)
            return levels.tallest

    def _count_stretches(self, core: Cliques, tallest: int, dissected: bool) -> int:
        """Threads share a dissected tree as it is. Minimum fill pays for each level of a cut."""
        wanted = self.workers or (1 if dissected else self.threads)
        least = max(LEAST_STRETCH, (FEWEST_CUT_LEVELS if dissected else FEWEST_LEVELS) * tallest)
        return max(min(wanted, core.vertices // least), 1)

    def _order_core(
        self, core: Cliques, tallest: int, dissected: bool, stretches: int, order: Ints
    ) -> None:
        with self.workspace.store() as scratch:
            if not dissected:
                self._order_by_bands(core, tallest, stretches, order, scratch)
                return
            if not self._has_metis:
                budget = self.workspace.cache.budget
                with budget.lend(LEAST_METIS_ROOM, "nested dissection"):
                    budget.grant_once(METIS_CODE_BYTES, "nested dissection")
                self._has_metis = True
            from ooclp.factor.ordering.dissection import dissect

            dissect(core, order, scratch, self.heartbeat, stretches)

    def _order_by_bands(
        self, core: Cliques, tallest: int, count: int, order: Ints, scratch: Store
    ) -> None:
        if count == 1:
            order_by_bands(core, tallest, order, scratch, self.heartbeat)
            return
        vertices, by_stretch = Ints(scratch), Cliques(scratch)
        list_by_stretch(core, count, Bytes(scratch), vertices)
        by_stretch.take_part(core, vertices)
        by_stretch.list_by_vertex()
        order_by_bands(by_stretch, tallest, order, scratch, self.heartbeat)
        order.look_up(vertices)

    def _count(
        self,
        graph: Cliques,
        parts: VertexLists,
        core: Ints,
        lengths: Lengths,
        dissected: bool,
        stretches: int,
    ) -> None:
        store = self.workspace.store()
        forest = Forest(store)
        with self.workspace.store() as scratch:
            order = Ints(scratch)
            for part in (parts.leaves, core, parts.border):
                order.resize(order.size + part.size)
                order.copy_from(order.size - part.size, part, 0, part.size)
            ColumnCounting(graph, forest, scratch).run(order, parts.border.size)
        nodes = graph.vertices - self.model.row_count
        border_columns = self._long_lines.columns_over(lengths.column)
        border_rows = parts.border.size - border_columns
        new = Order(
            lengths, dissected, stretches, forest, nodes, border_rows, border_columns, store
        )
        if self._best and self._best.score <= new.score:
            store.close()
            return
        if self._best:
            self._best.store.close()
        self._best = new
