"""Products and solves with stored triangles, which read each record once, in order."""

from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel


@compiled
class StoredTriangle:
    """A stored triangle T, by column, with its diagonal; a unit diagonal if that is empty."""

    lines: Matrix
    diagonal: Doubles
    is_lower: bool

    def __init__(self, lines: Matrix, diagonal: Doubles, is_lower: bool) -> None:
        self.lines = lines
        self.diagonal = diagonal
        self.is_lower = is_lower

    @kernel
    def solve(self, x: Doubles) -> None:
        for step in range(x.size):
            k = step if self.is_lower else x.size - 1 - step
            if x[k] != 0.0:
                x[k] /= self._pivot(k)
                self.lines.add_to(k, -x[k], x)

    @kernel
    def solve_transposed(self, x: Doubles) -> None:
        for step in range(x.size):
            k = x.size - 1 - step if self.is_lower else step
            x[k] = (x[k] - self.lines.dot(k, x)) / self._pivot(k)

    @kernel
    def multiply(self, x: Doubles) -> None:
        for step in range(x.size):
            k = x.size - 1 - step if self.is_lower else step
            self.lines.add_to(k, x[k], x)
            x[k] *= self._pivot(k)

    @kernel
    def multiply_transposed(self, x: Doubles) -> None:
        for step in range(x.size):
            k = step if self.is_lower else x.size - 1 - step
            x[k] = x[k] * self._pivot(k) + self.lines.dot(k, x)

    @kernel
    def _pivot(self, k: int) -> float:
        return self.diagonal[k] if self.diagonal.size > 0 else 1.0


@kernel
def multiply(matrix: Matrix, x: Doubles, product: Doubles, transposed: bool) -> None:
    """For a square matrix."""
    product.reset(x.size, 0.0)
    for k in range(x.size):
        if transposed:
            product[k] = matrix.dot(k, x)
        else:
            matrix.add_to(k, x[k], product)


@kernel
def gather(source: Doubles, order: Ints, target: Doubles) -> None:
    target.resize(order.size)
    for k in range(order.size):
        target[k] = source[order[k]]


@kernel
def scatter(source: Doubles, order: Ints, target: Doubles) -> None:
    target.resize(order.size)
    for k in range(order.size):
        target[order[k]] = source[k]
