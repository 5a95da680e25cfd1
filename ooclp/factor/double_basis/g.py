"""What the double basis asks of its small square matrix G. Vectors are dense, of G's size."""

from typing import Final

from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel

LARGEST_G: Final = 64


@compiled
class SmallMatrix:
    """The base class of the representations of G."""

    size: int
    can_shrink: bool  # whether it has `remove` and `replace_row`

    @kernel
    def clear(self) -> None:
        raise NotImplementedError

    @kernel
    def entries(self) -> int:
        raise NotImplementedError

    @kernel
    def solve(self, vector: Doubles) -> None:
        raise NotImplementedError

    @kernel
    def solve_transposed(self, vector: Doubles) -> None:
        raise NotImplementedError

    @kernel
    def replace_column(self, column: int, values: Doubles) -> None:
        """This and the other changes may overwrite the vectors that they are given."""
        raise NotImplementedError

    @kernel
    def grow(self, column: Doubles, row: Doubles, corner: float) -> None:
        """Add a last row and column."""
        raise NotImplementedError

    @kernel
    def replace_row(self, row: int, values: Doubles) -> None:
        raise NotImplementedError

    @kernel
    def remove(self, row: int, column: int) -> None:
        """The last row and the last column take their places."""
        raise NotImplementedError
