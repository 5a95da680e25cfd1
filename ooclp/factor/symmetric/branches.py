"""Share the assembly tree among threads.

The postorder is cut in a few places. The supernodes whose subtrees span a cut are the *trunk*, and
move to the end. What is left between two cuts is a *branch*: whole subtrees, which meet the other
branches only in the trunk. On a horizon, a branch is a stretch of time.
"""

import math
from typing import Final

from ooclp.factor.symmetric.lower import trapezoid
from ooclp.factor.symmetric.tree import AssemblyTree
from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

INF: Final = math.inf

# What a supernode costs in an iteration, in flops. Fitted to the models of docs/performance.md
FRONT_FLOPS: Final = 10_000
FLOPS_PER_ENTRY: Final = 200  # of its columns of the factor ...
FLOPS_PER_UPDATE: Final = 40  # ... of what it leaves for its parent ...
FLOPS_PER_NONZERO: Final = 2000  # ... and of its share of the matrix
BRANCH_FLOPS = 5e7  # to wake a thread in each visit of an iteration
LEEWAY: Final = 0.4  # of an even share, within which the end of a stretch is sought
SLIGHT: Final = 1e-6  # ranks three aims: to be within that, a small trunk, and then balance


@compiled
class Branches:
    """Renumbers the tree so that it is one branch after another, and then the trunk."""

    first: Longs  # the first supernode of each branch, and of the trunk; and then their number
    _tree: AssemblyTree
    _cost: Doubles  # by supernode ...
    _lowest: Ints  # ... the first of its subtree
    _in_trunk: Bytes
    _spanning: Doubles  # by cut: its change in the cost of the subtrees that span one
    _cuts: Longs
    _seeks_stretches: bool
    _scratch: Store

    def __init__(self, tree: AssemblyTree, store: Store, scratch: Store) -> None:
        self.first = Longs(store)
        self._tree = tree
        self._scratch = scratch
        self._cost = Doubles(scratch)
        self._lowest = Ints(scratch)
        self._in_trunk = Bytes(scratch)
        self._spanning = Doubles(scratch)
        self._cuts = Longs(scratch)

    def split(self, threads: int, nonzeros: int) -> None:
        """Into as many branches as pay. With none, the whole tree is the trunk."""
        costs = {1: self._weigh(nonzeros / max(self._tree.position.size, 1))}
        while threads > 1:
            costs[threads] = self._cut(threads) + threads * BRANCH_FLOPS
            threads = (threads + 1) // 2
        self._split_in(min(costs, key=costs.__getitem__))

    def split_at_stretches(self, count: int, nonzeros: int) -> None:
        """Those of the order, unless they are too small to pay.

        No balance is bought with a larger trunk, which therefore does not grow with the horizon.
        """
        self._seeks_stretches = True
        total = self._weigh(nonzeros / max(self._tree.position.size, 1))
        self._split_in(count if total > count * BRANCH_FLOPS else 1)

    def _split_in(self, count: int) -> None:
        if count == 1:
            self.first.replace([0, self._cost.size])
            return
        self._cut(count)
        order = Ints(self._scratch)
        self._list_supernodes(order)
        self._tree.renumber(order, self._scratch)

    @kernel
    def _weigh(self, nonzeros_per_row: float) -> float:
        """Returns the whole cost."""
        count = self._tree.parent.size
        self._cost.resize(count)
        self._lowest.reset(count + 1, count)
        total = 0.0
        for supernode in range(count):
            width = self._tree.start[supernode + 1] - self._tree.start[supernode]
            below = float(self._tree.below[supernode])
            size = width + below
            cost = FRONT_FLOPS + (size * size * size - below * below * below) / 3
            cost += FLOPS_PER_ENTRY * trapezoid(width, int(size))
            cost += FLOPS_PER_UPDATE * below * below / 2
            cost += FLOPS_PER_NONZERO * nonzeros_per_row * width
            self._cost[supernode] = cost
            total += cost
            lowest, parent = min(self._lowest[supernode], supernode), self._tree.parent[supernode]
            self._lowest[supernode] = lowest
            self._lowest[parent] = min(self._lowest[parent], lowest)
        return total

    @kernel
    def _cut(self, count: int) -> float:
        """Returns the cost of the trunk and the dearest branch."""
        self._in_trunk.reset(self._cost.size, False)
        self._cuts.reset(1, 0)
        trunk = dearest = 0.0
        for branch in range(count):
            first = self._cuts[branch]
            later = count - 1 - branch
            cut = self._best_cut(first, later) if later > 0 else self._cost.size
            self._cuts.append(cut)
            dearest = max(dearest, self._cost_between(first, cut))
            for supernode in range(cut, self._cost.size):
                if self._lowest[supernode] < cut and not self._in_trunk[supernode]:
                    self._in_trunk[supernode] = True
                    trunk += self._cost[supernode]
        return trunk + dearest

    @kernel
    def _cost_between(self, first: int, end: int) -> float:
        total = 0.0
        for supernode in range(first, end):
            total += 0.0 if self._in_trunk[supernode] else self._cost[supernode]
        return total

    @kernel
    def _best_cut(self, first: int, later: int) -> int:
        """For a branch from this supernode, if so many others share what is left evenly."""
        self._spanning.reset(self._cost.size + 1, 0.0)
        for supernode in range(first, self._cost.size):
            if not self._in_trunk[supernode]:
                self._spanning[self._lowest[supernode] + 1] += self._cost[supernode]
                self._spanning[supernode + 1] -= self._cost[supernode]
        total = self._cost_between(first, self._cost.size)
        own = spanning = 0.0
        best, least = first, INF
        for cut in range(first, self._cost.size):
            spanning += self._spanning[cut]
            cost = spanning + max(own, (total - own - spanning) / later)
            if self._seeks_stretches:
                even = total / (later + 1)
                beyond = max(abs(own - even) - LEEWAY * even, 0.0)
                cost = beyond / SLIGHT + spanning + SLIGHT * cost
            if cost < least:
                best, least = cut, cost
            own += 0.0 if self._in_trunk[cut] else self._cost[cut]
        return best

    @kernel
    def _list_supernodes(self, order: Ints) -> None:
        for branch in range(self._cuts.size - 1):
            self.first.append(order.size)
            for supernode in range(self._cuts[branch], self._cuts[branch + 1]):
                if not self._in_trunk[supernode]:
                    order.append(supernode)
        self.first.append(order.size)
        for supernode in range(self._cost.size):
            if self._in_trunk[supernode]:
                order.append(supernode)
        self.first.append(order.size)
