"""Add a column to B, or delete one, by plane rotations of L's columns.

    Q [Bᵀ | c_B] = [Lᵀ | d]

Q is not stored. d rides along as one more element of each column, so that Lᵀy = d gives the prices.
Each rotation turns one column of L against a spare vector: the one being added, or the one that
is deleted as it takes shape.
"""

from math import hypot
from typing import Final

from ooclp.factor.cholesky.columns import CholeskyColumns
from ooclp.factor.vector import CANCELLED, SparseVector
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

NOISE: Final = 1e-14
SMALLEST_DIAGONAL: Final = 1e-10


@compiled
class Rotations:
    """The plane rotations that update L and d when B gains or loses a column."""

    d: Doubles
    spare: SparseVector  # by rank; empty between calls
    _spare_d: float
    _lower: CholeskyColumns
    _column: SparseVector

    def __init__(self, lower: CholeskyColumns, scratch: Store) -> None:
        self._lower = lower
        self.d = Doubles(scratch)
        self.spare = SparseVector(scratch)
        self._column = SparseVector(scratch)

    @kernel
    def reset(self, size: int) -> None:
        self.d.reset(size, 0.0)
        self.spare.reset(size)
        self._column.reset(size)

    @kernel
    def leading_rank(self) -> int:
        """Of the spare vector's nonzeros; the size of L if it has none."""
        rank = self.d.size
        for k in range(self.spare.count):
            rank = min(rank, self.spare.nonzeros[k])
        return rank

    @kernel
    def add(self, cost: float) -> bool:
        """Rotate the spare vector in, until it fills an empty column. False if it fills none."""
        self._spare_d = cost
        while self.spare.count > 0:
            rank = self.leading_rank()
            value, diagonal = self.spare.values[rank], self._lower.diagonal[rank]
            self.spare.values[rank] = CANCELLED
            if diagonal == 0.0 and abs(value) < SMALLEST_DIAGONAL:
                self.spare.tidy()
                continue
            length = hypot(diagonal, value)
            self._lower.diagonal[rank] = length
            self._rotate(rank, diagonal / length, value / length)
            if diagonal == 0.0:
                return True
        return False

    @kernel
    def delete(self, p: Doubles) -> float:
        """Delete the column a, given p = L⁻¹a. One column of L ends up empty.

        Rotations gather p into one number δ, from the last rank up. Returns δ², which should be 1.
        """
        delta = 0.0
        self._spare_d = 0.0
        for rank in range(p.size - 1, -1, -1):
            if abs(p[rank]) > (NOISE if delta > 0.0 else SMALLEST_DIAGONAL):
                length = hypot(delta, p[rank])
                cosine, sine = delta / length, -p[rank] / length
                self._rotate(rank, cosine, sine)
                self.spare.add(rank, -sine * self._lower.diagonal[rank])
                self._lower.diagonal[rank] *= cosine
                delta = length
        self.spare.clear()
        return delta * delta

    @kernel
    def _rotate(self, rank: int, cosine: float, sine: float) -> None:
        """(column, spare) = (cos · column + sin · spare, cos · spare − sin · column)"""
        self._lower.take(rank, self._column)
        for k in range(self._column.count):
            self.spare.add(self._column.nonzeros[k], 0.0)  # the spare now lists both patterns
        in_column, in_spare = 0, 0
        for k in range(self.spare.count):
            index = self.spare.nonzeros[k]
            old, other = self._column.values[index], self.spare.values[index]
            new = cosine * old + sine * other
            rest = cosine * other - sine * old
            self._column.values[index] = new if abs(new) > NOISE else 0.0
            self._column.nonzeros[in_column] = index
            in_column += abs(new) > NOISE  # branch-free: else the next index overwrites it
            self.spare.values[index] = rest if abs(rest) > NOISE else 0.0
            self.spare.nonzeros[in_spare] = index
            in_spare += abs(rest) > NOISE
        self._column.count, self.spare.count = in_column, in_spare
        self._lower.give(rank, self._column)
        d = self.d[rank]
        self.d[rank] = cosine * d + sine * self._spare_d
        self._spare_d = cosine * self._spare_d - sine * d
