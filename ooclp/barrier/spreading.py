"""Cut the standard form into pieces: one for each branch of the tree, and some for its trunk.

Rows are put in the order of the parts. The columns, nodes and long entries, which are sorted by
their first row, then fall into runs too. A piece numbers its own rows from 0, and its outer rows
after them.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.hierarchy import Span, Touches, assign_trunk, tree_over
from ooclp.barrier.piece import Chunk, Outline
from ooclp.factor.ordering.search import Order
from ooclp.factor.symmetric.branches import Branches
from ooclp.factor.symmetric.tree import AssemblyTree
from ooclp.model.model import Model
from ooclp_storage.arrays import PagedArray, spans
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

CHUNK_LENGTH = 2**16  # elements
MOST_TRUNK_ROWS = 4000  # for each branch: its front would take seconds, and 100MB
Rows = NDArray[np.int32]


class CannotSpread(Exception):
    """The model is better solved in one process. The message says why."""


@dataclass
class Share:
    """What one part has of the whole."""

    span: Span
    rows: range
    columns: range
    boxed: range
    nodes: range
    long_entries: range
    outer: Rows  # in ascending order


class Spreading:
    """The whole form, in the parts' order, and the way to send each part its piece."""

    def __init__(
        self, model: Model, order: Order, workers: int, workspace: Workspace, store: Store
    ) -> None:
        with workspace.store() as scratch:
            self._tree = tree = AssemblyTree(order.forest, store, store, scratch)
            tree.build(order.border_rows)
            branches = Branches(tree, store, scratch)
            if order.stretches > 1:
                branches.split_at_stretches(order.stretches, model.nonzeros)
            else:
                branches.split(workers, model.nonzeros)
        self._first_supernode = sorted(set(branches.first.read()[:-1].tolist()))
        if len(self._first_supernode) < 3:
            raise CannotSpread("the barrier method's tree has no branches worth a worker each")
        border_columns = tree.position.size - order.border_columns
        self._border = (border_columns - order.border_rows, border_columns)  # where each begins
        tree_spans = tree_over(len(self._first_supernode) - 1)
        with workspace.store() as scratch:
            row_ends = self._arrange_trunk(model, order, tree_spans, scratch)
        self.form = StandardForm(model, tree.position, store, store)
        with workspace.store() as scratch:
            self.form.build(order.lengths.clique, scratch)
        self.shares: list[Share] = []
        for span, ends in zip(tree_spans, pairwise(row_ends), strict=True):
            self.shares.append(self._share_of(span, range(*ends)))
        self._check_fronts(order)

    def outline(self, number: int) -> Outline:
        share = self.shares[number]
        children = [self.shares[child].outer for child in share.span.children]
        return Outline(len(share.outer), [_local_rows(share, rows) for rows in children])

    def chunks(self, number: int) -> Iterator[Chunk]:
        """The arrays of a `Piece`, by their names there."""
        share, form = self.shares[number], self.form
        given, columns = form.constraints, share.columns
        entries = range(form.matrix.start[columns.start], form.matrix.start[columns.stop])

        def local(rows: Rows) -> Rows:
            return _local_rows(share, rows)

        for name, array, run, change in (
            ("start", form.matrix.start, range(columns.start, columns.stop + 1), _from(entries)),
            ("index", form.matrix.index, entries, local),
            ("value", form.matrix.value, entries, np.asarray),
            ("kind", form.kind, columns, np.asarray),
            ("cost", form.cost, columns, np.asarray),
            ("width", form.width, share.boxed, np.asarray),
            ("rhs", form.rhs, share.rows, np.asarray),
            ("node_row", given.node_row, share.nodes, local),
            ("node_column", given.node_column, share.nodes, _from(columns)),
            ("long_row", given.long_row, share.long_entries, local),
            ("long_node", given.long_node, share.long_entries, local),
            ("long_value", given.long_value, share.long_entries, np.asarray),
        ):
            yield from _chunks(name, array, run, change)
        yield from self._joint_tree(share) if share.span.children else self._leaf_tree(number)

    def _arrange_trunk(
        self, model: Model, order: Order, tree_spans: list[Span], scratch: Store
    ) -> list[int]:
        """Sort its rows by part. Returns the first row of each part, and then their number."""
        position = self._tree.position
        starts = [self._tree.start[supernode] for supernode in self._first_supernode]
        trunk_row, leaves = starts[-1], len(starts) - 1
        if self._border[0] - trunk_row > MOST_TRUNK_ROWS * leaves:
            raise CannotSpread("the branches of the barrier method's tree share too many rows")
        touches = Touches(model, position, trunk_row, position.size - self._border[0], scratch)
        touches.find(order.lengths.clique)
        parts = assign_trunk(touches, np.array(starts[1:]), tree_spans)
        new_row = trunk_row + np.argsort(np.argsort(parts, kind="stable"))
        for start, stop in position.spans():
            rows = position.read(start, stop)
            in_trunk = rows >= trunk_row
            if in_trunk.any():
                rows[in_trunk] = new_row[rows[in_trunk] - trunk_row]
                position.write(start, rows)
        counts = np.bincount(parts, minlength=len(tree_spans))[leaves:].tolist()
        return [*starts[:-1], *accumulate(counts, initial=trunk_row)]

    def _share_of(self, span: Span, rows: range) -> Share:
        form, given = self.form, self.form.constraints

        def first_row(column: int) -> int:
            entry = form.matrix.start[column]
            return form.matrix.index[entry] if entry < form.matrix.start[column + 1] else 0

        def run(count: int, row_of: Callable[[int], int]) -> range:
            return range(*(bisect_left(range(count), end, key=row_of) for end in _ends(rows)))

        columns = run(form.kind.size, first_row)
        nodes = run(given.node_row.size, given.node_row.__getitem__)
        long = run(given.long_row.size, lambda k: min(given.long_row[k], given.long_node[k]))
        first_boxed = self.shares[-1].boxed.stop if self.shares else 0
        count = sum(int((kinds == Kind.BOXED).sum()) for kinds in _pieces(form.kind, columns))
        entries = range(form.matrix.start[columns.start], form.matrix.start[columns.stop])
        met = [self.shares[child].outer for child in span.children]
        outer = np.unique(np.concatenate([np.empty(0, np.int32), *met]))
        for array, part in (
            (form.matrix.index, entries),
            (given.long_row, long),
            (given.long_node, long),
        ):
            for indices in _pieces(array, part):
                outer = np.union1d(outer, indices[indices >= rows.stop])
        boxed = range(first_boxed, first_boxed + count)
        return Share(span, rows, columns, boxed, nodes, long, outer[outer >= rows.stop])

    def _check_fronts(self, order: Order) -> None:
        """The dense fronts from a leaf to the root are factored one after another."""
        flops: list[float] = []
        for share in self.shares:
            own = (len(share.rows) + len(share.outer)) ** 3 / 3 - len(share.outer) ** 3 / 3
            below = [flops[child] for child in share.span.children]
            flops.append(own + max(below) if below else 0.0)
        if flops[-1] > order.cost:
            raise CannotSpread("the branches of the barrier method's tree share too many rows")

    def _leaf_tree(self, number: int) -> Iterator[Chunk]:
        """Its supernodes. Those whose parent is in the trunk get the number after the last."""
        own = range(self._first_supernode[number], self._first_supernode[number + 1])
        with_end, rows = range(own.start, own.stop + 1), self.shares[number].rows
        yield from _chunks("first_row", self._tree.start, with_end, _from(rows))
        yield from _chunks(
            "parent", self._tree.parent, own, lambda each: np.minimum(each, own.stop) - own.start
        )

    def _joint_tree(self, share: Share) -> Iterator[Chunk]:
        """A supernode without pivots for each child, and then a chain of its own rows.

        The border's rows, and its nodes, keep their own fronts: a pivot is judged by what it was
        when its front was assembled.
        """
        children, rows = len(share.span.children), share.rows
        cuts = sorted({row - rows.start for row in self._border if row in rows[1:]})
        first_row = [0] * (children + 1) + cuts + [len(rows)]
        parent = [children] * children + list(range(children + 1, len(first_row)))
        for name, values in (("first_row", first_row), ("parent", parent)):
            yield Chunk(name, len(values), 0, np.array(values, np.int32))


def _local_rows(share: Share, rows: Rows) -> Rows:
    local = rows - share.rows.start
    is_outer = rows >= share.rows.stop
    local[is_outer] = len(share.rows) + np.searchsorted(share.outer, rows[is_outer])
    return local


def _ends(run: range) -> tuple[int, int]:
    return run.start, run.stop


def _from(run: range) -> Callable[[NDArray[Any]], NDArray[Any]]:
    """Numbers are then counted from its start."""
    return lambda numbers: numbers - run.start


def _pieces(array: PagedArray, run: range) -> Iterator[NDArray[Any]]:
    for start, stop in spans(len(run)):
        yield array.read(run.start + start, run.start + stop)


def _chunks(
    name: str, array: PagedArray, run: range, change: Callable[[Any], NDArray[Any]]
) -> Iterator[Chunk]:
    for start in range(0, len(run), CHUNK_LENGTH):
        part = run[start : start + CHUNK_LENGTH]
        yield Chunk(name, len(run), start, change(array.read(*_ends(part))))
