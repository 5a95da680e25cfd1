"""`ooclp.open_partial`: the provisional values that a stopped or killed solve has left."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

from ooclp.api.vectors import NameView, Vector, WorkspaceHandle
from ooclp.control.options import Options, size_in_bytes
from ooclp.driver import memory
from ooclp.driver.work_folder import PARTIAL_FILES, PartialFile
from ooclp.errors import InputError
from ooclp.formats.table import write_provisional_table
from ooclp.model.names import Names
from ooclp.model.selection import DROPPED, Numbering
from ooclp.report.factors import as_input_error
from ooclp_storage import system
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.sorting import Sorter
from ooclp_storage.store import Store, opened
from ooclp_storage.workspace import Workspace

COPIES = 4  # of the files' contents, as they are read, sorted and put in the model's order


class HeldValues:
    """A copy of what one of the two files holds, which a running solve does not change."""

    def __init__(self, file: PartialFile, stored: Store, scratch: Store) -> None:
        from ooclp_storage.live import read_live

        self.attributes = stored.attributes
        self._scratch = scratch
        self._start, self._number, self._values = Ints(scratch), Ints(scratch), Doubles(scratch)
        self._start.transcribe(Ints(stored, "period_start"))
        self._number.transcribe(Ints(stored, file.numbers))
        self.periods = read_live(stored.path, file.values, self._start, self._values)

    def in_model_order(self, periods: int) -> Doubles:
        """The values of the first periods, and NaN for the rest."""
        numbering, spread = Numbering(Sorter(self._scratch), self._scratch), Doubles(self._scratch)
        numbering.old.assign(self._number)
        numbering.old.resize(self._start[periods])
        numbering.invert(self._number.size)
        numbering.restore(self._values, spread)
        for start, stop in spread.spans():
            is_held = numbering.new.read(start, stop) != DROPPED
            spread.write(start, np.where(is_held, spread.read(start, stop), np.nan))
        return spread


class PartialSolution:
    """Provisional values and duals. They are not optimal, and need not be feasible.

    `x` and `duals` are in the model's order, as those of a `Result` are, with NaN beyond the first
    `periods` of the `horizon`. The barrier method's point has an objective and its three errors.
    """

    status = "provisional"

    def __init__(self, folder: Path, workspace: Workspace, stack: ExitStack) -> None:
        """Closing it closes what the stack holds."""
        budget, scratch = workspace.cache.budget, stack.enter_context(workspace.store())
        held = []
        for file, path in zip(PARTIAL_FILES, _paths(folder), strict=True):
            with opened(path, file.name, budget) as stored:
                held.append(HeldValues(file, stored, scratch))
        problem = stack.enter_context(opened(folder / "problem.h5", "problem", budget))
        attributes = _common_attributes(folder, held, problem)
        self.method: str = attributes["method"]
        self.periods = min(each.periods for each in held)
        self.horizon = int(attributes["horizon"])
        self.objective: float | None = attributes.get("objective")
        self.primal_error: float | None = attributes.get("primal_error")
        self.dual_error: float | None = attributes.get("dual_error")
        self.gap: float | None = attributes.get("gap")
        self._names = [Names(problem, file.numbers) for file in PARTIAL_FILES]
        self._arrays = [each.in_model_order(self.periods) for each in held]
        self._handle = handle = WorkspaceHandle(stack.pop_all())
        self.x = Vector(self._arrays[0], handle)
        self.duals = Vector(self._arrays[1], handle)
        self.column_names: Sequence[str] = NameView(self._names[0], handle)
        self.row_names: Sequence[str] = NameView(self._names[1], handle)

    def write_table(self, path: str | os.PathLike[str]) -> None:
        """Write the values and duals that are held, with their names, as CSV."""
        self._handle.check()
        write_provisional_table(Path(path), self._names, self._arrays)

    def close(self) -> None:
        self._handle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_partial(
    workdir: str | os.PathLike[str], *, memory_limit: str | int | None = None
) -> PartialSolution:
    """Open the partial solution in the work folder of a stopped, killed or running solve.

    Args:
        memory_limit: As for `solve`. It does not count the arrays that you ask for.

    Raises:
        InputError: The folder has no partial solution, or it is damaged.
    """
    options = Options(size_in_bytes(memory_limit), resident_before=system.resident_bytes())
    folder = Path(workdir)
    data_bytes = COPIES * sum(path.stat().st_size for path in _paths(folder))
    with ExitStack() as stack:
        workspace = stack.enter_context(memory.open_workspace(options, data_bytes))
        with memory.own_errors(workspace, options), as_input_error():
            return PartialSolution(folder, workspace, stack)


def _paths(folder: Path) -> list[Path]:
    """Refuses a folder that lacks one."""
    paths = [file.path(folder) for file in PARTIAL_FILES]
    if not all(path.exists() for path in paths):
        cause = ": its solve has ended with an answer" if (folder / "primal.h5").exists() else ""
        raise InputError(f"{folder} is no work folder with a partial solution{cause}")
    return paths


def _common_attributes(folder: Path, held: list[HeldValues], problem: Store) -> dict[str, Any]:
    primal, dual = (each.attributes for each in held)
    for name in ("method", "horizon", "fingerprint"):
        if name not in primal or primal[name] != dual.get(name):
            raise InputError(f"the two partial files in {folder} do not agree on their {name}")
    if primal["fingerprint"] != problem.attributes.get("fingerprint"):
        raise InputError(f"the partial solution in {folder} is not of the model in its problem.h5")
    return primal
