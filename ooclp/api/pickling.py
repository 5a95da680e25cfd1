"""A result as plain arrays, which can go to another process, and the way back."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ooclp.api.vectors import SolveHandle
from ooclp.control.options import Options
from ooclp.driver import memory
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution
from ooclp_storage import system
from ooclp_storage.arrays import PagedArray


@dataclass(frozen=True)
class Packed:
    """The model goes too, since conflicts and ranges need it."""

    attributes: dict[str, Any]
    arrays: list[NDArray[Any]]
    memory_limit: int

    @classmethod
    def of(cls, named: NamedModel, solution: Solution, memory_limit: int) -> "Packed":
        arrays = [array.read() for array in _arrays(named, solution)]
        return cls(named.attributes(), arrays, memory_limit)

    def unpack(self) -> tuple[NamedModel, Solution, SolveHandle]:
        """Into a workspace of its own, under the limit that the solve had."""
        options = Options(self.memory_limit, resident_before=system.resident_bytes())
        data_bytes = sum(array.nbytes for array in self.arrays)
        handle = SolveHandle(memory.open_workspace(options, data_bytes), options)
        with handle.working() as workspace:
            named = NamedModel(workspace.store("problem"))
            solution = Solution(workspace.store("primal"), workspace.store("dual"))
            named.take_attributes(self.attributes)
            for target, values in zip(_arrays(named, solution), self.arrays, strict=True):
                target.replace(values)
        return named, solution, handle


def _arrays(named: NamedModel, solution: Solution) -> list[PagedArray]:
    arrays = [*named.model.arrays(), solution.primal_ray, solution.dual_ray]
    for names, side in ((named.column_names, solution.columns), (named.row_names, solution.rows)):
        arrays += [names.text, names.start, side.value, side.status, side.dual]
    return arrays
