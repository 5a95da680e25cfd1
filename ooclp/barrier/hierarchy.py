"""Arrange the trunk as a tree of parts above the branches, which are its leaves.

A row of the trunk goes to the lowest part above all the leaves that touch it. On a horizon, a part
thus gets the cuts in time between its children, and the root gets the border too. A part is one
dense front, so its rows may come in any order. Compare Kempke, Rehfeldt and Koch on PIPS-IPM++.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from ooclp.factor.ordering.cliques import moving_length
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

FAN_IN = 4  # more children make a larger front, and fewer make more levels to wait for


@dataclass(frozen=True)
class Span:
    """A part's place in the tree."""

    leaves: range  # below it
    children: tuple[int, ...] = ()

    def covers(self, first: int, last: int) -> bool:
        return self.leaves.start <= first and last < self.leaves.stop


def tree_over(leaves: int) -> list[Span]:
    """The leaves in order, and then the others, each after its children. The root is the last."""
    spans = [Span(range(leaf, leaf + 1)) for leaf in range(leaves)]

    def add(first: int, count: int) -> int:
        if count == 1:
            return first
        most = 1  # leaves below a child
        while most * FAN_IN < count:
            most *= FAN_IN
        groups = -(-count // most)
        ends = pairwise(first + count * k // groups for k in range(groups + 1))
        children = tuple(add(start, end - start) for start, end in ends)
        spans.append(Span(range(first, first + count), children))
        return len(spans) - 1

    add(0, leaves)
    return spans


def assign_trunk(
    touches: "Touches", leaf_ends: NDArray[np.int64], spans: list[Span]
) -> NDArray[np.int64]:
    """The part of each of the trunk's rows. `leaf_ends` has the row at which each leaf ends."""
    leaves, root = len(leaf_ends), len(spans) - 1

    def lowest_above(first: int, last: int) -> int:
        return next(k for k in range(leaves, root + 1) if spans[k].covers(first, last))

    earliest, latest = touches.earliest.read(), touches.latest.read()
    firsts, lasts = (np.searchsorted(leaf_ends, rows, "right") for rows in (earliest, latest))
    parts = np.full(len(earliest), root)
    for row in np.flatnonzero(latest[: touches.inner_rows] >= 0):
        parts[row] = lowest_above(firsts[row], lasts[row])
    has_moved = True
    while has_moved:  # rows that meet must lie on one path to the root
        has_moved = False
        for start, end in pairwise(touches.meetings.start.read()):
            rows = touches.meetings.index.read(start, end)
            for one, other in combinations(np.unique(parts[rows]), 2):
                low, high = spans[one].leaves, spans[other].leaves
                if not spans[other].covers(low[0], low[-1]):
                    moving = rows[np.isin(parts[rows], (one, other))]
                    parts[moving] = lowest_above(min(low[0], high[0]), max(low[-1], high[-1]))
                    has_moved = True
    return parts


@compiled
class Touches:
    """Which rows of the branches meet each row of the trunk, in a column or a long entry."""

    earliest: Ints  # by row of the trunk, counted from its first: their least position ...
    latest: Ints  # ... and their greatest, or -1
    meetings: Matrix  # a line for each set of trunk rows that meet with no branch's
    inner_rows: int  # of the trunk, before the border, which goes to the root in any case
    _model: Model
    _position: Ints
    _trunk_row: int

    def __init__(
        self, model: Model, position: Ints, trunk_row: int, border: int, scratch: Store
    ) -> None:
        self._model = model
        self._position = position
        self._trunk_row = trunk_row
        self.inner_rows = position.size - border - trunk_row
        self.earliest = Ints(scratch)
        self.latest = Ints(scratch)
        self.meetings = Matrix(scratch)
        self.earliest.reset(position.size - trunk_row, trunk_row)
        self.latest.reset(position.size - trunk_row, -1)

    @kernel
    def find(self, longest: int) -> None:
        """A column with more entries than this has a node."""
        node = self._model.rows.lower.size
        for j in range(self._model.cost.size):
            start = self._model.matrix.start[j]
            length = moving_length(self._model, j)
            if length > longest:
                self._pair_with_node(start, start + length, self._position[node])
                node += 1
            else:
                self._join(start, start + length)

    @kernel
    def _pair_with_node(self, start: int, end: int, node: int) -> None:
        for entry in range(start, end):
            row = self._position[self._model.matrix.index[entry]]
            self._meet(row, min(row, node))
            self._meet(node, min(row, node))
            self._end_meeting()

    @kernel
    def _join(self, start: int, end: int) -> None:
        first = self._position.size
        for entry in range(start, end):
            first = min(first, self._position[self._model.matrix.index[entry]])
        for entry in range(start, end):
            self._meet(self._position[self._model.matrix.index[entry]], first)
        self._end_meeting()

    @inline
    def _meet(self, position: int, first: int) -> None:
        row = position - self._trunk_row
        if 0 <= row < self.inner_rows:
            if first < self._trunk_row:
                self.earliest[row] = min(self.earliest[row], first)
                self.latest[row] = max(self.latest[row], first)
            else:
                self.meetings.index.append(row)

    @inline
    def _end_meeting(self) -> None:
        """One row alone is none."""
        start = self.meetings.start[self.meetings.lines()]
        if self.meetings.index.size - start > 1:
            self.meetings.end_line()
        else:
            self.meetings.index.size = start
