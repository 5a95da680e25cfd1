"""A primal-dual point of the standard form, or a direction from one.

Each bound has a *gap*, the distance from it, and a dual. The gap of a column's lower bound is x
itself. A free column keeps its x there too.
"""

from __future__ import annotations

from ooclp.barrier.form import StandardForm
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled
from ooclp_storage.store import Store


@compiled
class Point:
    x: Doubles  # by column
    z: Doubles
    s: Doubles  # by boxed column: the gap to its upper bound ...
    w: Doubles  # ... and the dual of that
    y: Doubles  # by row and node

    def __init__(self, form: StandardForm, store: Store) -> None:
        self.x, self.z, self.s, self.w, self.y = (Doubles(store) for _ in range(5))
        for array, like in zip(
            self.arrays(),
            (form.cost, form.cost, form.width, form.width, form.rhs),
            strict=True,
        ):
            array.resize(like.size)

    def arrays(self) -> list[Doubles]:
        return [self.x, self.z, self.s, self.w, self.y]

    def copy(self, other: Point) -> None:
        for array, source in zip(self.arrays(), other.arrays(), strict=True):
            if array.is_paged:
                array.wipe()
            array.assign(source)
