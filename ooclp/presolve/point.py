"""A solution on its way back through postsolve, by variable and for a minimization.

After each undo it solves the working model as it stood before that reduction: `value` holds x and
A x, and `dual` the reduced costs and y. Values and duals never depend on statuses, so an interior
solution comes back as well as a basic one. A nonbasic variable is FIXED exactly if its bounds are
equal.
"""

from ooclp.model.solution import BasisStatus
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class PostsolvePoint:
    """The value, dual and status of each variable, while reductions are undone."""

    value: Doubles
    dual: Doubles
    status: Bytes

    def __init__(self, store: Store) -> None:
        self.value = Doubles(store)
        self.dual = Doubles(store)
        self.status = Bytes(store)

    def reset(self, size: int) -> None:
        self.value.reset(size, 0.0)
        self.dual.reset(size, 0.0)
        self.status.reset(size, BasisStatus.BASIC)

    def close(self) -> None:
        for array in (self.value, self.dual, self.status):
            array.close()

    @kernel
    def side(self, variable: int) -> int:
        """Its status, or for a FIXED variable the bound that its dual presses on."""
        if self.status[variable] != BasisStatus.FIXED:
            return self.status[variable]
        return BasisStatus.LOWER if self.dual[variable] >= 0.0 else BasisStatus.UPPER

    @kernel
    def make_nonbasic(self, variable: int, at_upper: bool, fixed: bool) -> None:
        if fixed:
            self.status[variable] = BasisStatus.FIXED
        else:
            self.status[variable] = BasisStatus.UPPER if at_upper else BasisStatus.LOWER
