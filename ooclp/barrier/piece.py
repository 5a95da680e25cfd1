"""One part's piece of the standard form: it arrives in chunks, and is then made into a `Part`.

The piece gets one more supernode, without pivots, as the parent of all its roots. What that leaves
on the stack is the Schur complement on the outer rows. Each child's comes in by the same means: the
first supernodes have no pivots, and the child's outer rows below them.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ooclp.barrier.analysis import Layout
from ooclp.barrier.form import Form, Kind
from ooclp.barrier.part import Links, Part
from ooclp.barrier.point import Point
from ooclp.barrier.resources import working_on
from ooclp.barrier.rounds import FactorSize
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.system import System
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs, PagedArray
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace


@dataclass
class Chunk:
    """A run of an array's elements."""

    name: str
    size: int  # of the whole array
    start: int
    values: NDArray[Any]


@dataclass
class Outline:
    """How a piece meets the others."""

    outer_rows: int
    children: list[NDArray[np.int32]]  # the outer rows of each, as this piece numbers them


class Piece:
    """Holds one part from its first chunk to its end."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._stack = ExitStack()
        self._store = store = self._stack.enter_context(workspace.store())
        self._form = form = PieceForm(store)
        self._first_row, self._parent, self._run = Ints(store), Ints(store), Doubles(store)
        given = form.constraints
        self._arrays: dict[str, PagedArray] = {
            "start": form.matrix.start,
            "index": form.matrix.index,
            "value": form.matrix.value,
            "kind": form.kind,
            "cost": form.cost,
            "width": form.width,
            "rhs": form.rhs,
            "node_row": given.node_row,
            "node_column": given.node_column,
            "long_row": given.long_row,
            "long_node": given.long_node,
            "long_value": given.long_value,
            "first_row": self._first_row,
            "parent": self._parent,
        }

    def receive(self, chunk: Chunk) -> None:
        """In any order."""
        self._arrays[chunk.name].resize(chunk.size)
        self._arrays[chunk.name].write(chunk.start, chunk.values)

    def build(self, outline: Outline) -> FactorSize:
        form, store, cache = self._form, self._store, self._workspace.cache
        last = self._parent.size
        self._parent.extend([last + 1])
        self._first_row.extend([form.rhs.size])
        form.rhs.extend(np.zeros(outline.outer_rows))
        lower = SupernodalLower(self._first_row, store)
        lower.outer_rows = outline.outer_rows
        system = System(form.constraints, lower, store, store)
        with cache.streaming(), self._workspace.store() as scratch:
            children, branches = Matrix(scratch), Longs(scratch)
            for rows in outline.children:
                children.index.extend(rows)
                children.start.extend([children.index.size])
            branches.extend(sorted({0, len(outline.children), last + 1}))
            layout = Layout(form, system, children, scratch)
            size = layout.make(self._parent, branches, threads=1)
            starts = [layout.stacks.update_start(k) for k in range(len(outline.children))]
            links = Links(outline.children, starts, layout.stacks.update_start(last))
        for array in (self._parent, lower.row, lower.row_start):
            array.close()
        self._stack.enter_context(cache.slicing(system.segments.arrays()))
        equations = self._stack.enter_context(working_on(system, 1, cache))
        self.part = Part(form, equations, size.entries, links, store)
        return size

    def read_point(self, best: bool, vector: int, run: range) -> NDArray[np.float64]:
        """Of one of a point's `arrays`, in the order in which the columns came."""
        point = self.part.best if best and self.part.best else self.part.point
        array, place = self._vector(point, vector)
        if place is None:
            return array.read(run.start, run.stop)
        self._run.resize(len(run))
        _pick(array, place, run.start, self._run)
        return self._run.read()

    def write_point(self, vector: int, start: int, values: NDArray[np.float64]) -> None:
        array, place = self._vector(self.part.point, vector)
        if place is None:
            array.write(start, values)
        else:
            self._run.replace(values)
            _put(array, place, start, self._run)

    def close(self) -> None:
        self._stack.close()

    def _vector(self, point: Point, vector: int) -> tuple[Doubles, Ints | None]:
        column, boxed = self._form.column_place, self._form.boxed_place
        return point.arrays()[vector], (column, column, boxed, boxed, None)[vector]


@compiled
class PieceForm(Form):
    """A form that remembers where `reorder` has put its columns."""

    column_place: Ints
    boxed_place: Ints

    def __init__(self, store: Store) -> None:
        Form.__init__(self, store, store)
        self.column_place = Ints(store)
        self.boxed_place = Ints(store)

    def reorder(self, order: Ints, scratch: Store) -> None:
        self.constraints.reorder(order, scratch)
        kind, cost, width = Bytes(scratch), Doubles(scratch), Doubles(scratch)
        for old, array in ((kind, self.kind), (cost, self.cost), (width, self.width)):
            old.assign(array)
        self._take_columns(order, kind, cost)
        self._take_widths(order, kind, width, Ints(scratch))

    @kernel
    def _take_columns(self, order: Ints, kind: Bytes, cost: Doubles) -> None:
        self.column_place.resize(order.size)
        for k in range(order.size):
            self.kind[k], self.cost[k] = kind[order[k]], cost[order[k]]
            self.column_place[order[k]] = k

    @kernel
    def _take_widths(self, order: Ints, kind: Bytes, width: Doubles, boxed_before: Ints) -> None:
        boxed_before.resize(order.size)
        self.boxed_place.resize(width.size)
        count = 0
        for j in range(order.size):
            boxed_before[j] = count
            count += kind[j] == Kind.BOXED
        count = 0
        for k in range(order.size):
            if self.kind[k] == Kind.BOXED:
                self.width[count] = width[boxed_before[order[k]]]
                self.boxed_place[boxed_before[order[k]]] = count
                count += 1


@kernel
def _pick(array: Doubles, place: Ints, start: int, run: Doubles) -> None:
    for k in range(run.size):
        run[k] = array[place[start + k]]


@kernel
def _put(array: Doubles, place: Ints, start: int, run: Doubles) -> None:
    for k in range(run.size):
        array[place[start + k]] = run[k]
