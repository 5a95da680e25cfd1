"""The normal equations  A Θ Aᵀ y = r.

The long columns B would fill the matrix, so they stay out of it. With S for the others, and a
right-hand side r + B Θ h, whose second part is large and had better not be added,

    [ S Θ Sᵀ     B   ] [ y ]   [ r ]
    [   Bᵀ     −Θ⁻¹  ] [ u ] = [ h ]

is quasi-definite, and has a factor L D Lᵀ in any order. A vector has h or u in the rows of the
nodes. A long column's price Bᵀy is h + u / θ, which is far more accurate than the sum itself.
"""

from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.precision import FactorValues
from ooclp.factor.symmetric.segments import Segments
from ooclp_storage.arrays import Doubles
from ooclp_storage.slices import MARGIN
from ooclp_storage.store import Store

STACK_SHARE = 0.5  # of the cache: stacks up to this size stay in it


class System:
    """The arrays of the equations and their factor, which all threads share."""

    def __init__(
        self, constraints: Constraints, lower: SupernodalLower, file: Store, store: Store
    ) -> None:
        """What the user may keep goes in `file`."""
        self._cache = store.cache
        self.constraints = constraints
        self.lower = lower
        self.values = FactorValues(lower.value, store)
        self.segments = Segments(store)
        self.weight = Doubles(file, "weight")  # Θ, by column
        self.node_weight = Doubles(store)  # Θ again, in the rows of nodes that other parts meet
        self.diagonal = Doubles(store)
        self.stack = Doubles(store)

    @property
    def is_paged(self) -> bool:
        return self.lower.value.is_paged

    def allocate(self, entries: int, has_others: bool = False) -> None:
        """For a factor of so many, once the segments are known. `has_others` is about parts."""
        if 8 * self.segments.stack_cells <= STACK_SHARE * self._cache.capacity:
            self._cache.hold(self.stack)
        self.stack.resize(self.segments.stack_cells)
        self.lower.value.reserve(entries + MARGIN)
        self.lower.value.resize(entries)
        self.set_aside(self.weight, self.diagonal)
        self.weight.resize(self.constraints.matrix.start.size - 1)
        self.diagonal.resize(self.segments.vector_size)
        if has_others:
            with self._cache.sparing():
                self.node_weight.resize(self.segments.rows)

    def publish_node_weights(self) -> None:
        nodes = self.constraints
        for node in range(nodes.node_row.size):
            self.node_weight[nodes.node_row[node]] = self.weight[nodes.node_column[node]]

    def set_aside(self, *arrays: Doubles) -> None:
        """An iteration uses them once or twice, so a factor that is paged needs their room more."""
        for array in arrays:
            if self.is_paged:
                array.page_out()
            array.set_aside()
