"""`ooclp.solve`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ooclp.errors import InputError
from ooclp.options import Options, size_in_bytes

if TYPE_CHECKING:
    from ooclp.problem import Problem
    from ooclp.result import Result


def solve(
    model: str | os.PathLike[str] | Problem,
    *,
    memory_limit: str | int | None = None,
    cache_size: str | int | None = None,
    method: str = "auto",
    factor: str = "auto",
    pricing: str = "devex",
    workdir: str | os.PathLike[str] | None = None,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
) -> Result:
    """Solve a linear program.

    Args:
        model: The path of an MPS file, which may be gzipped, or a `Problem`.
        memory_limit: The most that the call may add to the process, as "128MB" or in bytes. The
            default is half of the available memory.
        cache_size: A cap on the page cache alone, which drives even a small model to disk.
        method: "auto", "forward", "dual" or "primal".
        factor: The basis factorization: "auto", "lu", "spike", "staircase-spike",
            "staircase-markowitz", "cholesky", "double-basis", "double-basis-explicit" or
            "product-form".
        pricing: The rule of the primal method: "devex", "dantzig", "sparse" or "period".
        workdir: A folder in which to keep the problem, the factors and the solution as HDF5
            files. Without it, scratch files go to the temporary folder and are removed.
        time_limit: Seconds after which to stop.
        iteration_limit: Simplex iterations after which to stop.

    Raises:
        InputError: The model or an option cannot be used.
        SolveError: A work file failed, or no answer passed the final check.
    """
    from ooclp_storage.system import resident_bytes

    resident_before = resident_bytes()  # so that the modules loaded now count against the limit
    from ooclp.problem import Problem
    from ooclp.run import Run

    if not isinstance(model, str | os.PathLike | Problem):
        raise InputError(f"the model must be a path or a Problem, not {type(model).__name__}")
    options = Options(
        memory_limit=size_in_bytes(memory_limit),
        cache_size=size_in_bytes(cache_size),
        method=method,
        factor=factor,
        pricing=pricing,
        workdir=None if workdir is None else Path(workdir).absolute(),
        time_limit=time_limit,
        iteration_limit=iteration_limit,
        resident_before=resident_before,
    )
    return Run(model if isinstance(model, Problem) else Path(model), options).solve()
