"""Move vectors between the model as it is solved and a checkpoint in the user's numbering.

A row or column that presolve has taken out is stored as zero, or with the status of a cold start.
So a checkpoint comes back exactly under the same presolve, and is a fair start under any other.
"""

from typing import Any

from numpy.typing import NDArray

from ooclp.driver.preparation import Preparation
from ooclp.model.scaling import Scaling
from ooclp.model.selection import Numbering
from ooclp.model.solution import BasisStatus
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.sorting import Sorter
from ooclp_storage.store import Store


class UserLines:
    """The rows, or the columns. Their datasets begin with `name`."""

    def __init__(self, name: str, numbering: Numbering, scaling: Scaling, scratch: Store) -> None:
        self._name = name
        self.numbering = numbering
        self._cost_scale = scaling.cost_scale
        self._statuses = Bytes(scratch)
        self._numbers = Doubles(scratch)
        is_row = name == "row"
        self._cold = BasisStatus.BASIC if is_row else BasisStatus.LOWER
        self._scale = scaling.row_scale if is_row else scaling.column_scale
        self._power = -1 if is_row else 1  # of the scale, in a value as the user has it

    def save_statuses(self, statuses: Bytes, kind: str, checkpoint: Store) -> None:
        self._statuses.reset(self.numbering.new.size, self._cold)
        self.numbering.restore_statuses(statuses, self._statuses)
        checkpoint.add_copy(self._statuses, f"{self._name}_{kind}")

    def load_statuses(self, checkpoint: Store, kind: str, statuses: Bytes) -> None:
        self._statuses.transcribe(Bytes(checkpoint, f"{self._name}_{kind}"))
        self.numbering.select_statuses(self._statuses, statuses)

    def save(self, vector: Doubles, kind: str, checkpoint: Store) -> None:
        """This unscales the vector too."""
        self._rescale(vector, kind, 1)
        self.numbering.restore(vector, self._numbers)
        checkpoint.add_copy(self._numbers, f"{self._name}_{kind}")

    def load(self, checkpoint: Store, kind: str, vector: Doubles) -> None:
        self._numbers.transcribe(Doubles(checkpoint, f"{self._name}_{kind}"))
        self.numbering.select(self._numbers, vector)
        self._rescale(vector, kind, -1)

    def to_user(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return self.numbering.old.take(numbers)

    def from_user(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return self.numbering.new.take(numbers)

    def _rescale(self, vector: Doubles, kind: str, way: int) -> None:
        """A "dual" has the sign that the user's objective gives it; that of a bound is positive."""
        if kind == "value":
            power, cost_scale = self._power, 1.0
        elif kind == "dual":
            power, cost_scale = -self._power, self._cost_scale
        else:
            power, cost_scale = -self._power, abs(self._cost_scale)
        for start, stop in vector.spans():
            factor = self._scale.read(start, stop) ** power / cost_scale
            vector.write(start, vector.read(start, stop) * factor**way)


class UserNumbering:
    """Maps the rows and columns of the model as it is solved to the user's, and back."""

    def __init__(self, prepared: Preparation, scaling: Scaling, scratch: Store) -> None:
        sorter = Sorter(scratch)
        original = prepared.named.model
        rows, columns = Numbering(sorter, scratch), Numbering(sorter, scratch)
        prepared.number_as_user(rows.old, columns.old)
        rows.invert(original.row_count)
        columns.invert(original.column_count)
        self.rows = UserLines("row", rows, scaling, scratch)
        self.columns = UserLines("column", columns, scaling, scratch)
