"""The update file of Forrest and Tomlin, which is only ever appended to.

To replace the column at pivot position s, the update retires s and adds a new last pivot:

- U gains a column, L⁻¹a (the Forrest–Tomlin spike), and stays triangular.
- L gains a row, which combines row s with later rows so that only the new diagonal is left. Its
  multipliers are u_ss U⁻ᵀe_s, a by-product of the pivot's BTRAN.

Nothing is deleted. What a sweep adds to a retired pivot is thrown away when U's turn comes, so the
records of L and U stay as they were written.
"""

from __future__ import annotations

from ooclp.factor.lists import Lists
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store


@compiled
class PartialSolve:
    """The nonzeros of a partial solve in the order of their pivots, kept for the next update."""

    pivots: Ints
    values: Doubles
    count: int

    def __init__(self, store: Store) -> None:
        self.pivots = Ints(store)
        self.values = Doubles(store)

    @kernel
    def clear(self, room: int) -> None:
        self.pivots.resize(room)
        self.values.resize(room)
        self.count = 0

    @inline
    def push(self, pivot: int, value: float) -> None:
        self.pivots[self.count] = pivot
        self.values[self.count] = value
        self.count += 1

    @kernel
    def dot(self, other: PartialSolve) -> float:
        total = 0.0
        k = 0
        for own in range(self.count):
            while k < other.count and other.pivots[k] < self.pivots[own]:
                k += 1
            if k < other.count and other.pivots[k] == self.pivots[own]:
                total += self.values[own] * other.values[k]
        return total


@compiled
class UpdateLines:
    """The lines that updates added to one triangle: columns of U, or rows of L."""

    lines: Matrix  # one for each update
    crossing: Lists  # the same entries the other way: one line for each pivot
    pending: PartialSolve

    def __init__(self, store: Store) -> None:
        self.lines = Matrix(store)
        self.crossing = Lists(store)
        self.pending = PartialSolve(store)

    @kernel
    def reset(self, pivots: int) -> None:
        self.lines.clear()
        self.crossing.reset(pivots)

    @kernel
    def append_pending(self, scale: float, omitted: int) -> None:
        """Make the pending entries, scaled and without one pivot, the line of a new pivot."""
        new_pivot = self.crossing.count.size
        self.crossing.add_line()
        for k in range(self.pending.count):
            pivot, value = self.pending.pivots[k], scale * self.pending.values[k]
            if pivot != omitted:
                self.lines.push(pivot, value)
                self.crossing.push(pivot, new_pivot, value)
        self.lines.end_line()
