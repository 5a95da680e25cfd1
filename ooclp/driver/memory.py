"""Divide the memory limit: what the process already holds, a reserve, and the budget."""

import errno
import math
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from ooclp.control.descriptions import DESCRIPTIONS
from ooclp.control.options import Options
from ooclp.driver.default_limit import default_bytes
from ooclp.errors import InputError, MemoryLimitError, OoclpWarning, SolveError
from ooclp_storage import system
from ooclp_storage.budget import Budget
from ooclp_storage.cache import SMALLEST_CACHE, PageCache, page_size_for
from ooclp_storage.errors import BudgetError, ForeignFileError, StorageError
from ooclp_storage.sizes import MB, format_size
from ooclp_storage.trace import TRACE_BYTES
from ooclp_storage.workspace import Workspace

LEAST_DEFAULT = 48 * MB  # the fixed costs below, and a budget in which every method starts
HDF5_BYTES = 13 * MB  # what importing h5py and opening a first file add
RESERVE_BYTES = 6 * MB  # for Python's small objects, and library code not yet touched
KEEPING_BYTES = 3 * MB  # what HDF5 and Python keep resident after sealing files and checkpoints
RESERVE_SHARE = 0.02  # of the limit, on top
SMALLEST_BUDGET = 10 * MB  # the work files, the reader's buffers, and a cache that gets somewhere
HEADROOM = 2 * MB  # added to a limit that we recommend, as the floor varies from run to run


def open_workspace(options: Options, data_bytes: int) -> Workspace:
    """The work folder and a cache, within the limit. Refuses a limit that is too small.

    `data_bytes` is a guess at what the work files will hold, from which the page size follows.
    """
    floor = max(system.resident_bytes() - (options.resident_before or 0), 0)
    limit = options.memory_limit
    if limit is None:
        limit = default_bytes(LEAST_DEFAULT) + floor
    if options.cache_size is not None and options.cache_size < SMALLEST_CACHE:
        raise InputError(f"the cache size must be at least {format_size(SMALLEST_CACHE)}")
    fixed = floor + RESERVE_BYTES + (0 if "h5py" in sys.modules else HDF5_BYTES)
    fixed += int(RESERVE_SHARE * limit) + (KEEPING_BYTES + TRACE_BYTES if options.workdir else 0)
    if limit < fixed + SMALLEST_BUDGET:
        raise too_small(limit, BudgetError(fixed + SMALLEST_BUDGET, "the solver itself"), options)
    budget = Budget(limit)
    budget.grant(fixed, "the solver itself")
    folder = options.workdir or _temporary_folder()
    prepare_folder(folder)
    _warn_of_ram_disk(folder)
    page_bytes = page_size_for(min(options.cache_size or limit, budget.free), data_bytes)
    with _public_errors(limit, options):
        cache = PageCache(budget, options.cache_size, page_bytes)
        if options.workdir:
            cache.pool.trace.start()
        return Workspace(cache, options.workdir, DESCRIPTIONS)


def own_errors(workspace: Workspace, options: Options) -> AbstractContextManager[None]:
    """Turn what the storage layer raises into ooclp's public errors."""
    return _public_errors(workspace.cache.budget.limit, options)


@contextmanager
def _public_errors(limit: int, options: Options) -> Iterator[None]:
    try:
        yield
    except BudgetError as error:
        raise too_small(limit, error, options) from None
    except ForeignFileError as error:
        raise InputError(str(error)) from None
    except StorageError as error:
        raise SolveError(str(error)) from error


def too_small(limit: int, error: BudgetError, options: Options) -> MemoryLimitError:
    enough = _with_headroom(error.needed, limit) // MB
    cap = "--cache-size" if options.resident_before is None else "cache_size"
    return MemoryLimitError(
        f"a memory limit of {format_size(limit)} leaves no room for {error.purpose}: "
        f"use {enough}MB or more. To drive a small model to disk, set {cap} instead"
    )


def limit_for(needed: int, workspace: Workspace) -> int:
    """A limit whose budget can grant this much in all."""
    return _with_headroom(needed, workspace.cache.budget.limit)


def _with_headroom(needed: int, limit: int) -> int:
    """In whole megabytes. `needed` includes the reserve's share of the present limit."""
    return MB * math.ceil((needed - RESERVE_SHARE * limit + HEADROOM) / (1 - RESERVE_SHARE) / MB)


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        kind = SolveError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"cannot work in {folder}: {cause}") from None


def _temporary_folder() -> Path:
    try:
        return Path(tempfile.gettempdir())
    except OSError:
        raise SolveError("no temporary folder can be written to: name one in TMPDIR") from None


def _warn_of_ram_disk(folder: Path) -> None:
    if system.is_ram_disk(folder):
        warnings.warn(
            f"{folder} is a RAM disk, so the work files take memory beyond the limit; "
            "name a folder on a real disk as the work folder, or in TMPDIR",
            OoclpWarning,
            stacklevel=2,
        )
