"""The factor L D Lᵀ as it lies in records.

Supernode s has the pivots start[s] <= k < start[s + 1], and under them the sorted rows
`row[row_start[s] : row_start[s + 1]]`. Its columns follow one another in `value`, each from the
diagonal down, as `Panel` leaves them.
"""

from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, inline
from ooclp_storage.store import Store


@compiled
class SupernodalLower:
    """The stored factor L D Lᵀ, by supernode."""

    start: Ints
    row_start: Longs
    row: Ints
    value: Doubles
    largest_front: int
    outer_rows: int  # after the pivots: rows that another part eliminates

    def __init__(self, start: Ints, store: Store) -> None:
        self.start = start
        self.row_start = Longs(store, "lower_row_start")
        self.row = Ints(store, "lower_row")
        self.value = Doubles(store, "lower_value")

    @inline
    def row_count(self) -> int:
        return self.start[self.start.size - 1] + self.outer_rows

    @inline
    def width(self, supernode: int) -> int:
        return self.start[supernode + 1] - self.start[supernode]

    @inline
    def below(self, supernode: int) -> int:
        return self.row_start[supernode + 1] - self.row_start[supernode]


@inline
def trapezoid(columns: int, size: int) -> int:
    """The entries in the first columns of a front, from the diagonal down."""
    return columns * (2 * size + 1 - columns) // 2
