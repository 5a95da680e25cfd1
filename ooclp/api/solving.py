"""`ooclp.solve`."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ooclp.control import console
from ooclp.control.options import Options, size_in_bytes
from ooclp.control.progress import Progress
from ooclp.control.tolerances import DEFAULT_TOLERANCE
from ooclp.driver.summary import status_line, summary_lines
from ooclp.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

    from ooclp.api.problem import Problem
    from ooclp.api.result import Result
    from ooclp.api.staircase import Staircase
    from ooclp.driver.run import Run


def solve(
    model: str | os.PathLike[str] | Problem | Staircase,
    *,
    memory_limit: str | int | None = None,
    cache_size: str | int | None = None,
    method: str = "auto",
    crossover: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    factor: str = "auto",
    pricing: str = "devex",
    presolve: bool = True,
    threads: int | None = None,
    scheduler: str | Client | None = None,
    window: int | None = None,
    lookahead: int | None = None,
    stop_after_pinches: int | None = None,
    maximize: bool | None = None,
    periods: str | os.PathLike[str] | None = None,
    read_basis: str | os.PathLike[str] | None = None,
    workdir: str | os.PathLike[str] | None = None,
    resume: bool = False,
    checkpoint_interval: float | None = None,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
    log_file: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Solve a linear program.

    Args:
        model: The path of an MPS, LP, .nl or problem .h5 file; a `Problem`; or a `Staircase`.
        memory_limit: The most that the call may add to the process, as "128MB" or in bytes. The
            default is half of the available memory.
        cache_size: A cap on the page cache alone, which drives even a small model to disk.
        method: "auto", "forward", "barrier", "dual" or "primal".
        crossover: If the barrier method runs, go on from its answer to a vertex with a basis.
            "auto" does so anyway, unless the model has a border or a long memory.
        tolerance: The most that the relative primal error, dual error and gap of an optimal
            answer may be, from 1e-10 to 1e-4.
        factor: The basis factorization: "auto", "lu", "spike", "staircase-spike",
            "staircase-markowitz", "cholesky", "double-basis", "double-basis-explicit" or
            "product-form".
        pricing: The rule of the primal method: "devex", "dantzig", "sparse" or "period".
        presolve: False solves the model as it is given.
        threads: For the forward and the barrier method. The default is one for each core,
            up to four.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`. Its workers get the
            branches of the barrier method's tree, or the forward method's stretches. For those they
            must share the work folder or the temporary one.
        window: The periods in a window of the forward method, look-ahead included.
        lookahead: The periods at the end of a window that are solved again in the next.
        stop_after_pinches: Stop as soon as this many pinch blocks shield the first periods, and
            return their decisions with the status "heuristic".
        maximize: True or False overrides the sense that the model has.
        periods: An SMPS time file, in place of the search for periods.
        read_basis: A basis to start from: a .bas file, in MPS or HiGHS format, or a .sol file.
        workdir: A folder in which to keep the problem, the factors and the solution as HDF5
            files. Without it, scratch files go to the temporary folder and are removed.
        resume: Go on from the work folder's checkpoint, if it has one.
        checkpoint_interval: The least time between two checkpoints, in seconds.
        time_limit: Seconds after which to stop.
        iteration_limit: Iterations, of all methods together, after which to stop.
        log_file: A file to which the log and the warnings are added.
        progress: Called with a `Progress` at each stage, and up to five times a second. If it
            returns True, the solve stops with the status "interrupted".

    Raises:
        InputError: The model or an option cannot be used.
        SolveError: A work file failed, or no answer passed the final check.
    """
    from ooclp_storage.system import resident_bytes

    resident_before = resident_bytes()  # so that the modules loaded later count against the limit
    options = Options(
        memory_limit=size_in_bytes(memory_limit),
        cache_size=size_in_bytes(cache_size),
        method=method,
        crossover=crossover,
        tolerance=tolerance,
        factor=factor,
        pricing=pricing,
        presolve=presolve,
        threads=threads,
        scheduler=scheduler,
        window=window,
        lookahead=lookahead,
        stop_after_pinches=stop_after_pinches,
        maximize=maximize,
        periods=None if periods is None else Path(periods),
        read_basis=None if read_basis is None else Path(read_basis),
        workdir=None if workdir is None else Path(workdir).absolute(),
        resume=resume,
        checkpoint_interval=checkpoint_interval,
        time_limit=time_limit,
        iteration_limit=iteration_limit,
        progress=progress,
        resident_before=resident_before,
    )
    source = Path(model).resolve() if isinstance(model, str | os.PathLike) else None
    if log_file and Path(log_file).resolve() == source:
        raise InputError(f"cannot write {log_file}: it is the model")
    with console.log_file(Path(log_file)) if log_file else nullcontext():
        result = solve_with(model, options)
        for line in [*summary_lines(result), status_line(result)]:
            logging.getLogger("ooclp").info("%s", line)
        return result


def solve_with(
    model: object,
    options: Options,
    watching: Callable[[Run], AbstractContextManager[None]] = lambda _: nullcontext(),
) -> Result:
    """What every solve goes through. The command watches the run, to stop it on a signal."""
    from ooclp.api.result import Result
    from ooclp.api.sources import source_of
    from ooclp.api.vectors import SolveHandle
    from ooclp.cluster.client import with_client
    from ooclp.driver.run import Run

    source = source_of(model)
    with with_client(options) as options:
        run = Run(source, options)
        handle = SolveHandle(run.workspace, options)
        try:
            with watching(run):
                named, solution = run.solve()
            return Result(run.report(), named, solution, handle)
        except BaseException:
            handle.close()
            raise
