"""The update file of Forrest and Tomlin, which is only ever appended to.

To replace the column in slot s, the update retires s and opens a new last slot:

- U gains a column, the *spike* L⁻¹a, and stays triangular.
- L gains a row, which combines row s with later rows so that only the new diagonal is left. Its
  multipliers are u_ss U⁻ᵀe_s, a by-product of the pivot's BTRAN.

Nothing is deleted. What a sweep adds to a retired slot is thrown away when U's turn comes, so the
records of L and U stay as they were written.
"""

from ooclp.factor.lists import Lists
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store


@compiled
class Packed:
    """The nonzeros of a partial solve, kept for the next update."""

    slots: Ints
    values: Doubles
    count: int

    def __init__(self, store: Store) -> None:
        self.slots = Ints(store)
        self.values = Doubles(store)

    @kernel
    def clear(self, room: int) -> None:
        self.slots.resize(room)
        self.values.resize(room)
        self.count = 0

    @inline
    def push(self, slot: int, value: float) -> None:
        self.slots[self.count] = slot
        self.values[self.count] = value
        self.count += 1


@compiled
class Border:
    """The lines that updates added to one triangle: columns of U, or rows of L."""

    lines: Matrix  # one for each update
    crossing: Lists  # the same entries the other way: one line for each slot
    pending: Packed

    def __init__(self, store: Store) -> None:
        self.lines = Matrix(store)
        self.crossing = Lists(store)
        self.pending = Packed(store)

    @kernel
    def reset(self, slots: int) -> None:
        self.lines.clear()
        self.crossing.reset(slots)

    @kernel
    def append_pending(self, scale: float, omitted: int) -> None:
        """Make the pending entries, scaled and without one slot, the line of a new slot."""
        new_slot = self.crossing.count.size
        self.crossing.add_line()
        for k in range(self.pending.count):
            slot, value = self.pending.slots[k], scale * self.pending.values[k]
            if slot != omitted:
                self.lines.push(slot, value)
                self.crossing.push(slot, new_slot, value)
        self.lines.end_line()
