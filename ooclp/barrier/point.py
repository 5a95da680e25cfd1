"""A primal-dual point of the standard form, or a direction from one.

Each bound has a *slack*, the distance from it, and a dual. The slack of a column's lower bound is x
itself. A free column keeps its x there too.
"""

from __future__ import annotations

from ooclp.barrier.form import Form, Kind
from ooclp.barrier.vectors import inner
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Point:
    """The vectors x, z, s, w and y of a primal-dual point."""

    x: Doubles  # by column
    z: Doubles
    s: Doubles  # by boxed column: the slack to its upper bound ...
    w: Doubles  # ... and the dual of that
    y: Doubles  # by row and node

    def __init__(self, form: Form, store: Store) -> None:
        self.x = Doubles(store)
        self.z = Doubles(store)
        self.s = Doubles(store)
        self.w = Doubles(store)
        self.y = Doubles(store)
        self.x.resize(form.cost.size)
        self.z.resize(form.cost.size)
        self.s.resize(form.width.size)
        self.w.resize(form.width.size)
        self.y.resize(form.rhs.size)

    def arrays(self) -> list[Doubles]:
        return [self.x, self.z, self.s, self.w, self.y]

    def copy(self, other: Point) -> None:
        for array, source in zip(self.arrays(), other.arrays(), strict=True):
            if array.is_paged:
                array.wipe()
            array.assign(source)

    @kernel
    def products(self) -> float:
        """Of slack and dual, summed over the bounds. A free column's z is zero."""
        return inner(self.x, self.z) + inner(self.s, self.w)

    @kernel
    def slacks(self, form: Form) -> float:
        """The sum of x, where it has a bound."""
        total = 0.0
        for j in range(self.x.size):
            total += 0.0 if form.kind[j] == Kind.FREE else self.x[j]
        return total

    @kernel
    def write_long_x(
        self, form: Form, step: float, d: Point, floor: float, target: Doubles
    ) -> None:
        """The long columns' x after a step along d, in the rows of their nodes."""
        for node in range(form.constraints.node_row.size):
            j = form.constraints.node_column[node]
            x = self.x[j] + step * d.x[j]
            if form.kind[j] != Kind.FREE:
                x = max(x, floor * self.x[j])
            target[form.constraints.node_row[node]] = x
