"""A fill-reducing order: approximate minimum fill on the quotient graph.

Eliminating a vertex, here called a row, replaces its cliques by their union. Degrees are bounded as
by Amestoy, Davis and Duff ("An approximate minimum degree ordering algorithm"), and rows with the
same cliques merge and go together.

Only the rows of one *band* may be chosen at a time. On a horizon in level order that keeps the
search, and every later pass, within a few pages of each array.
"""

from collections.abc import Callable
from math import sqrt
from typing import Final

from ooclp.factor.lists import NONE, Buckets
from ooclp.factor.ordering.cliques import Cliques
from ooclp_storage.arrays import Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

HIGHEST_SCORE: Final = 16383
HASH_MASK: Final = 1023
ABSORBED: Final = -1  # the size of a clique that is no more
BAND_LEVELS = (4, 16, 64)  # to try, as multiples of the tallest level
FEWEST_TRIALS = 12  # that would fit in the horizon, for the trials to pay


def order_by_bands(
    graph: Cliques, tallest: int, order: Ints, scratch: Store, heartbeat: Callable[[], None]
) -> None:
    """Short bands keep the front narrow; long ones let chains that run through time go first.

    Which fills less depends on the model. So after a start, each length has an equal run of rows,
    and the best one has the rest.
    """
    ordering = MinimumFill(order, scratch)
    tallest = max(tallest, 1)
    ordering.begin(graph)

    def fill_of(run: range, levels: int) -> int:
        before = ordering.entries
        for start in run[:: levels * tallest]:
            heartbeat()
            ordering.eliminate_up_to(min(start + levels * tallest, run.stop))
        return ordering.entries - before

    best = BAND_LEVELS[-1]
    done = 0
    trial = best * tallest
    if graph.vertices >= FEWEST_TRIALS * trial:
        fills = {}
        for levels in (best, *reversed(BAND_LEVELS)):
            fills[levels] = fill_of(range(done, done + trial), levels)
            done += trial
        best = min(fills, key=fills.__getitem__)
    fill_of(range(done, graph.vertices), best)


@compiled
class MinimumFill:
    """The quotient graph, from which it eliminates the row with the least estimated fill."""

    entries: int  # of the factor, so far
    _order: Ints
    _weight: Ints  # by row: how many it stands for; 0 once it is out of the graph ...
    _degree: Ints
    _twin: Ints  # ... the next in the ring of those that it stands for ...
    _mark: Ints  # ... the last pivot in whose front it was ...
    _first: Longs  # ... and its cliques, in `_cliques`
    _count: Ints
    _cliques: Ints
    _start: Longs  # by clique: its rows, in `_members` ...
    _length: Ints
    _size: Ints  # ... their weight, or ABSORBED ...
    _outside: Longs  # ... and `_base` plus its weight outside the present front
    _members: Ints
    _base: int
    _candidates: Buckets
    _hashed: Ints  # by hash: an index in the present front, or NONE ...
    _next_hashed: Ints  # ... and by index, the next with that hash
    _hash: Ints
    _end: int  # of the band
    _lowest: int  # no candidate has a lower score

    def __init__(self, order: Ints, scratch: Store) -> None:
        self._order = order
        self._weight = Ints(scratch)
        self._degree = Ints(scratch)
        self._mark = Ints(scratch)
        self._first = Longs(scratch)
        self._count = Ints(scratch)
        self._cliques = Ints(scratch)
        self._start = Longs(scratch)
        self._length = Ints(scratch)
        self._size = Ints(scratch)
        self._twin = Ints(scratch)
        self._outside = Longs(scratch)
        self._members = Ints(scratch)
        self._candidates = Buckets(scratch)
        self._hashed = Ints(scratch)
        self._next_hashed = Ints(scratch)
        self._hash = Ints(scratch)

    @kernel
    def begin(self, graph: Cliques) -> None:
        rows = graph.vertices
        self._copy(graph)
        self._weight.reset(rows, 1)
        self._degree.reset(rows, 0)
        self._mark.reset(rows, NONE)
        self._twin.resize(rows)
        for row in range(rows):
            self._twin[row] = row
            self._count_neighbours(row)
        self._mark.reset(rows, NONE)
        self._candidates.reset(rows, HIGHEST_SCORE)
        self._hashed.reset(HASH_MASK + 1, NONE)

    @kernel
    def eliminate_up_to(self, end: int) -> None:
        """The next band."""
        for row in range(end - 1, self._end - 1, -1):
            if self._weight[row] > 0:
                self._candidates.file(row, min(self._degree[row], HIGHEST_SCORE))
        self._end = end
        self._lowest = 0
        while self._lowest <= HIGHEST_SCORE:
            if self._candidates.first[self._lowest] == NONE:
                self._lowest += 1
            else:
                self._eliminate(self._candidates.first[self._lowest])

    @kernel
    def _copy(self, graph: Cliques) -> None:
        self._members.assign(graph.members.index)
        self._start.assign(graph.members.start)
        self._length.resize(graph.members.lines())
        for clique in range(self._length.size):
            self._length[clique] = self._start[clique + 1] - self._start[clique]
        self._size.assign(self._length)
        self._outside.reset(self._size.size, NONE)
        self._cliques.assign(graph.of_vertex.index)
        self._first.assign(graph.of_vertex.start)
        self._count.resize(graph.vertices)
        for row in range(graph.vertices):
            self._count[row] = graph.count(row)

    @kernel
    def _count_neighbours(self, row: int) -> None:
        self._mark[row] = row
        for entry in range(self._first[row], self._first[row] + self._count[row]):
            clique = self._cliques[entry]
            for k in range(self._start[clique], self._start[clique] + self._length[clique]):
                self._degree[row] += self._mark[self._members[k]] != row  # branch-free
                self._mark[self._members[k]] = row

    @kernel
    def _eliminate(self, pivot: int) -> None:
        """The union of the pivot's cliques takes the number of the first."""
        self._candidates.remove(pivot)
        width = self._weight[pivot]
        start = self._members.size
        self._weight[pivot] = 0
        weight = self._unite(pivot)
        size = width + weight
        if self._count[pivot] > 0:
            union = self._cliques[self._first[pivot]]
            self._measure_outside(start)
            for k in range(start, self._members.size):
                weight -= self._update_row(self._members[k], pivot, union)
            self._merge_twins(start)
            self._score(start, weight)
            self._start[union], self._length[union] = start, self._members.size - start
            self._size[union] = weight
            self._base += self._weight.size + 1
        self.entries += (size - weight) * (size + weight + 1) // 2
        row = pivot
        for _ in range(size - weight):
            self._order.append(row)
            row = self._twin[row]

    @kernel
    def _unite(self, pivot: int) -> int:
        """Append the rows of the pivot's cliques to the members, and return their weight."""
        weight = 0
        for entry in range(self._first[pivot], self._first[pivot] + self._count[pivot]):
            clique = self._cliques[entry]
            for k in range(self._start[clique], self._start[clique] + self._length[clique]):
                row = self._members[k]
                if self._weight[row] > 0 and self._mark[row] != pivot:
                    self._mark[row] = pivot
                    self._members.append(row)
                    weight += self._weight[row]
            self._size[clique] = ABSORBED
        return weight

    @kernel
    def _measure_outside(self, start: int) -> None:
        for k in range(start, self._members.size):
            row = self._members[k]
            for entry in range(self._first[row], self._first[row] + self._count[row]):
                clique = self._cliques[entry]
                if self._outside[clique] < self._base:
                    self._outside[clique] = self._base + self._size[clique]
                self._outside[clique] -= self._weight[row]

    @kernel
    def _update_row(self, row: int, pivot: int, union: int) -> int:
        """Give a row of the front its new list. Returns its weight if it goes with the pivot."""
        first = self._first[row]
        kept = 0
        beyond = 0
        for entry in range(first, first + self._count[row]):
            clique = self._cliques[entry]
            if self._size[clique] == ABSORBED:
                continue
            if self._outside[clique] == self._base:
                self._size[clique] = ABSORBED
            else:
                beyond += self._outside[clique] - self._base
                self._cliques[first + kept] = clique
                kept += 1
        self._cliques[first + kept] = union
        self._count[row] = kept + 1
        self._degree[row] = min(self._degree[row], beyond)
        if kept == 0 and row < self._end:
            return self._merge(row, pivot)
        return 0

    @kernel
    def _merge(self, row: int, host: int) -> int:
        weight = self._weight[row]
        self._weight[row] = 0
        self._candidates.remove(row)
        self._twin[row], self._twin[host] = self._twin[host], self._twin[row]
        return weight

    @kernel
    def _merge_twins(self, start: int) -> None:
        """Among the candidates in the front."""
        self._hash.reset(self._members.size - start, 0)
        self._next_hashed.resize(self._hash.size)
        for index in range(self._hash.size):
            row = self._members[start + index]
            if self._weight[row] == 0 or row >= self._end:
                continue
            code = 0
            for entry in range(self._first[row], self._first[row] + self._count[row]):
                code = (code + self._cliques[entry]) & HASH_MASK
            other = self._hashed[code]
            while other != NONE and not self._are_twins(row, self._members[start + other]):
                other = self._next_hashed[other]
            if other == NONE:
                self._hash[index] = code
                self._next_hashed[index] = self._hashed[code]
                self._hashed[code] = index
            else:
                host = self._members[start + other]
                self._weight[host] += self._merge(row, host)
        for index in range(self._hash.size):
            self._hashed[self._hash[index]] = NONE

    @kernel
    def _are_twins(self, row: int, other: int) -> bool:
        """All lists keep their cliques in the same order, so twins have equal ones."""
        if self._count[row] != self._count[other]:
            return False
        for k in range(self._count[row]):
            if self._cliques[self._first[row] + k] != self._cliques[self._first[other] + k]:
                return False
        return True

    @kernel
    def _score(self, start: int, weight: int) -> None:
        """With d neighbours, c of them in the new clique, a row would fill (d² − c²) / 2."""
        end = start
        for k in range(start, self._members.size):
            row = self._members[k]
            if self._weight[row] == 0:
                continue
            self._members[end] = row
            end += 1
            inside = weight - self._weight[row]
            degree = min(self._degree[row] + inside, self._weight.size)
            self._degree[row] = degree
            if row < self._end:
                fill = float(degree * degree - inside * inside) / sqrt(self._weight[row])
                score = min(int(sqrt(fill)), HIGHEST_SCORE)
                self._candidates.file(row, score)
                self._lowest = min(self._lowest, score)
        self._members.size = end
