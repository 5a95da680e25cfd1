"""Take an optimum from a solution file, and prove it on a linopy model that was built again."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from linopy import Model, constants
from numpy.typing import NDArray

from ooclp.control.options import Options, size_in_bytes
from ooclp.driver import memory
from ooclp.driver.source import guess_data_bytes, load
from ooclp.errors import InputError
from ooclp.formats.stored import is_stored
from ooclp.integrations.linopy_labels import by_label, labels
from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp.model.proof import Proof
from ooclp.model.solution import Solution, Verdict
from ooclp.report.factors import as_input_error
from ooclp_storage import system
from ooclp_storage.arrays import Doubles
from ooclp_storage.budget import Budget
from ooclp_storage.sizes import GB
from ooclp_storage.store import opened

Floats = NDArray[np.float64]


def checked_solution(
    model: Model, path: Path, tolerance: float, memory_limit: str | int | None
) -> constants.Solution:
    """Labels alone would let a changed model take the values of the old one without a word."""
    primal, dual, is_interior = _read(model, path)
    with TemporaryDirectory(prefix="ooclp-", dir=model.solver_dir) as folder:
        export = Path(folder, "model.lp")
        model.to_file(export, progress=False)
        limit, resident = size_in_bytes(memory_limit), system.resident_bytes()
        options = Options(limit, tolerance=tolerance, resident_before=resident)
        with (
            memory.open_workspace(options, guess_data_bytes(export)) as workspace,
            memory.own_errors(workspace, options),
        ):
            named = NamedModel(workspace.store("problem"))
            load(export, named, None, workspace, lambda: None)
            scratch = workspace.store()
            solution = Solution(scratch, scratch, named=False)
            solution.reset(named.model)
            _fill(solution.columns.value, named.column_names, primal)
            _fill(solution.rows.dual, named.row_names, np.nan_to_num(dual))
            proof = Proof(named.model, solution, tolerance, scratch)
            if not proof.confirms(Verdict.OPTIMAL, is_interior):
                raise InputError(
                    f"{path} is no optimum of this model: the primal error is "
                    f"{proof.primal_error:.0e}, the dual error {proof.dual_error:.0e} and the gap "
                    f"{proof.gap:.0e}. Build the model as for the export, and pass any tolerance "
                    "that the solve had"
                )
            return constants.Solution(primal, dual, proof.objective)


def _read(model: Model, path: Path) -> tuple[Floats, Floats, bool]:
    """Values and duals by label, and whether they are without a basis."""
    if not is_stored(path):
        cause = (
            "it must be the .h5 file of --solution" if path.exists() else "there is no such file"
        )
        raise InputError(f"cannot load {path}: {cause}")
    with as_input_error(), opened(path, "solution", Budget(GB)) as store:
        if (status := store.attributes["status"]) != "optimal":
            raise InputError(f"{path} holds no optimum: the status is {status}")
        values, duals = Doubles(store, "column_value"), Doubles(store, "row_dual")
        try:
            primal = by_label(values, Names(store, "column"), model._xCounter)
            dual = by_label(duals, Names(store, "row"), model._cCounter)
        except (IndexError, ValueError):
            raise InputError(f"{path} has rows or columns that this model lacks") from None
        return primal, dual, "column_status" not in store.file().datasets()


def _fill(target: Doubles, names: Names, values: Floats) -> None:
    target.resize(0)
    for batch in names.batches():
        target.extend(values[labels(batch)])
