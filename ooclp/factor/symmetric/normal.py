"""The normal equations  A Θ Aᵀ y = r.

The long columns B would fill the matrix, so they stay out of it. With S for the others, and a
right-hand side r + B Θ h, whose second part is large and had better not be added,

    [ S Θ Sᵀ     B   ] [ y ]   [ r ]
    [   Bᵀ     −Θ⁻¹  ] [ u ] = [ h ]

is quasi-definite, and has a factor L D Lᵀ in any order.
"""

from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store


@compiled
class NormalEquations:
    """Products with A Θ Aᵀ, and solves with its factor."""

    constraints: Constraints
    weight: Doubles  # Θ, by column
    lower: SupernodalLower
    _shift: Doubles  # h, by node

    def __init__(
        self, constraints: Constraints, lower: SupernodalLower, store: Store, scratch: Store
    ) -> None:
        self.constraints = constraints
        self.lower = lower
        self.weight = Doubles(store, "weight")
        self._shift = Doubles(scratch)

    @inline
    def weight_of(self, node: int) -> float:
        return self.weight[self.constraints.node_column[node]]

    def solve(self, vector: Doubles) -> None:
        """In place. The nodes go in as `add_to` fills them, and come out as `gather` would."""
        self.shift_nodes(vector)
        self.lower.sweep_forward(vector)
        self.lower.sweep_backward(vector)
        self.price_nodes(vector)

    @kernel
    def multiply(self, y: Doubles, product: Doubles) -> None:
        """For a y whose nodes are filled."""
        product.resize(y.size)
        product.wipe()
        for column in range(self.weight.size):
            step = self.weight[column] * self.constraints.matrix.dot(column, y)
            self.constraints.matrix.add_to(column, step, product)
        self.constraints.spread(product)

    @kernel
    def shift_nodes(self, vector: Doubles) -> None:
        self._shift.resize(self.constraints.node_row.size)
        for node in range(self._shift.size):
            row = self.constraints.node_row[node]
            self._shift[node] = vector[row] / self.weight_of(node)
            vector[row] = self._shift[node]

    @kernel
    def price_nodes(self, vector: Doubles) -> None:
        """Bᵀy = h + u / θ, which is far more accurate than the sum itself."""
        for node in range(self._shift.size):
            row = self.constraints.node_row[node]
            vector[row] = self._shift[node] + vector[row] / self.weight_of(node)
