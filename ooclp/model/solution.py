"""An answer in paged arrays: the primal part in one store and the dual part in another.

Duals satisfy  columns.dual = cost − Aᵀ rows.dual,  whichever way the objective points.
"""

from enum import IntEnum

from ooclp.model.model import Model
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import compiled
from ooclp_storage.store import Store, dataset_name


class BasisStatus(IntEnum):
    """Where a variable stands in a basis. The first four are the codes of a .sol file."""

    LOWER = 0
    BASIC = 1
    UPPER = 2
    ZERO = 3  # free and nonbasic
    FIXED = 4  # nonbasic with equal bounds; reported as LOWER or UPPER, by the sign of its dual


class Verdict(IntEnum):
    """What a method has concluded about a model."""

    UNDECIDED = 0
    OPTIMAL = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    HEURISTIC = 4  # decisions up to a planning horizon


@compiled
class Side:
    """The answer for all columns, or for all rows."""

    value: Doubles
    status: Bytes
    dual: Doubles

    def __init__(self, primal: Store, dual: Store, name: str) -> None:
        self.value = Doubles(primal, dataset_name(name, "value"))
        self.status = Bytes(primal, dataset_name(name, "status"))
        self.dual = Doubles(dual, dataset_name(name, "dual"))

    def reset(self, size: int, status: BasisStatus) -> None:
        self.value.reset(size, 0.0)
        self.status.reset(size, status)
        self.dual.reset(size, 0.0)


@compiled
class Solution:
    """Values, duals and basis for the rows and columns of a model, and its ray if it has one."""

    columns: Side
    rows: Side
    primal_ray: Doubles  # by column, if the model is unbounded; else empty
    dual_ray: Doubles  # by row, if the model is infeasible; else empty

    def __init__(self, primal: Store, dual: Store, named: bool = True) -> None:
        self.columns = Side(primal, dual, "column" if named else "")
        self.rows = Side(primal, dual, "row" if named else "")
        self.primal_ray = Doubles(primal, "primal_ray" if named else "")
        self.dual_ray = Doubles(dual, "dual_ray" if named else "")

    def reset(self, model: Model) -> None:
        """All zero, on the basis of all logicals."""
        self.columns.reset(model.column_count, BasisStatus.LOWER)
        self.rows.reset(model.row_count, BasisStatus.BASIC)

    def drop_basis(self) -> None:
        self.columns.status.resize(0)
        self.rows.status.resize(0)

    def truncate(self, rows: int, columns: int) -> None:
        """Keep the values of the first rows and columns, and neither basis nor duals."""
        for side, size in ((self.rows, rows), (self.columns, columns)):
            side.value.resize(size)
            side.status.resize(0)
            side.dual.resize(0)
