"""G kept as its explicit inverse M. Each of the four changes is a rank-one correction of M."""

from ooclp.factor.double_basis.g import LARGEST_G, SmallMatrix
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class ExplicitG(SmallMatrix):
    """G as a dense inverse, which can also shrink."""

    _inverse: Doubles  # M[j, i] at j · LARGEST_G + i, for column j and row i of G
    _left: Doubles
    _right: Doubles

    def __init__(self, scratch: Store) -> None:
        self.can_shrink = True
        self._inverse = Doubles(scratch)
        self._left = Doubles(scratch)
        self._right = Doubles(scratch)
        self._inverse.resize(LARGEST_G * LARGEST_G)
        self._left.resize(LARGEST_G)
        self._right.resize(LARGEST_G)

    @kernel
    def clear(self) -> None:
        self.size = 0

    @kernel
    def entries(self) -> int:
        return self.size * self.size

    @kernel
    def solve(self, vector: Doubles) -> None:
        self._multiply(vector, LARGEST_G, 1)

    @kernel
    def solve_transposed(self, vector: Doubles) -> None:
        self._multiply(vector, 1, LARGEST_G)

    @kernel
    def replace_column(self, column: int, values: Doubles) -> None:
        """With w = M a:  M −= (w − e_j) M[j, :] / w_j"""
        self.solve(values)
        for k in range(self.size):
            self._right[k] = self._inverse[column * LARGEST_G + k] / values[column]
        values[column] -= 1.0
        self._correct(values, self._right, -1.0)

    @kernel
    def replace_row(self, row: int, values: Doubles) -> None:
        """With v = hᵀM:  M −= M[:, i] (v − e_i) / v_i"""
        self.solve_transposed(values)
        for k in range(self.size):
            self._left[k] = self._inverse[k * LARGEST_G + row] / values[row]
        values[row] -= 1.0
        self._correct(self._left, values, -1.0)

    @kernel
    def grow(self, column: Doubles, row: Doubles, corner: float) -> None:
        """With w = M a, v = hᵀM and s = corner − hᵀw:  M = [M 0; 0 0] + (w, −1)(v, −1)ᵀ / s"""
        self.solve(column)
        last = self.size
        for k in range(last):
            corner -= row[k] * column[k]
        self.solve_transposed(row)
        column[last], row[last] = -1.0, -1.0
        self.size += 1
        for k in range(self.size):
            self._inverse[k * LARGEST_G + last] = 0.0
            self._inverse[last * LARGEST_G + k] = 0.0
        self._correct(column, row, 1.0 / corner)

    @kernel
    def remove(self, row: int, column: int) -> None:
        """M −= M[:, i] M[j, :] / M[j, i], which empties M's row j and column i."""
        for k in range(self.size):
            self._left[k] = self._inverse[k * LARGEST_G + row]
            self._right[k] = self._inverse[column * LARGEST_G + k]
        self._correct(self._left, self._right, -1.0 / self._left[column])
        last = self.size - 1
        for k in range(self.size):
            self._inverse[column * LARGEST_G + k] = self._inverse[last * LARGEST_G + k]
        for k in range(self.size):
            self._inverse[k * LARGEST_G + row] = self._inverse[k * LARGEST_G + last]
        self.size = last

    @kernel
    def _multiply(self, vector: Doubles, result_stride: int, vector_stride: int) -> None:
        for j in range(self.size):
            self._left[j] = 0.0
        for i in range(self.size):
            if vector[i] != 0.0:
                for j in range(self.size):
                    entry = j * result_stride + i * vector_stride
                    self._left[j] += self._inverse[entry] * vector[i]
        vector.copy_from(0, self._left, 0, self.size)

    @kernel
    def _correct(self, left: Doubles, right: Doubles, scale: float) -> None:
        for j in range(self.size):
            multiple = scale * left[j]
            if multiple != 0.0:
                for i in range(self.size):
                    self._inverse[j * LARGEST_G + i] += multiple * right[i]
