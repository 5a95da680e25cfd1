"""Stretches on Dask workers.

A stretch travels as a sealed file in a folder that the workers share with us, and its basis comes
back as another. A file has its name only once it is whole, and each attempt writes under a name of
its own. So the scheduler may run a task again, or twice at once.
"""

from __future__ import annotations

import logging
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep

from distributed import Client, Future, KilledWorker, get_worker

from ooclp.cluster.client import THREADS_TO_COME, cancellation
from ooclp.control.options import Options
from ooclp.control.wording import counted
from ooclp.driver import memory
from ooclp.errors import InputError, OoclpError, OoclpWarning, SolveError
from ooclp.forward.forward_pass import ForwardPass
from ooclp.forward.stretch import Stretch, divide
from ooclp.model.model import Model
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store, opened
from ooclp_storage.system import resident_bytes
from ooclp_storage.workspace import Workspace

FOLDER = ".ooclp-stretches"
BASIS_KIND = "draft"  # the stored kind of the file that comes back
MOST_ROUNDS = 3  # of stretches: joining then overlaps solving, and a lost worker loses little
BLOCKS_PER_ROUND = 48  # for each thread, so that the margins add about a tenth
CLIENT_BYTES = 4 * MB  # what the client adds once it has tasks
SECONDS_PER_POLL = 0.02

log = logging.getLogger("ooclp")


class Workers:
    """The `Executor` that solves stretches on Dask workers."""

    def __init__(self, client: Client, workspace: Workspace, options: Options) -> None:
        self._client = client
        self._workspace = workspace
        self._limits = options.memory_limit, options.cache_size
        self._folder = workspace.folder.absolute() / FOLDER
        self._tasks: dict[int, Future] = {}  # by first block
        workspace.cache.budget.grant_once(CLIENT_BYTES, "the Dask client")

    @contextmanager
    def solving(
        self, forward_pass: ForwardPass, simplex_options: SimplexOptions
    ) -> Iterator[list[Stretch]]:
        self._pass = forward_pass
        present = sum(self._client.nthreads().values())
        threads = present or THREADS_TO_COME  # an adaptive cluster starts none until it has tasks
        rounds = min(max(len(forward_pass.blocks) // (BLOCKS_PER_ROUND * threads), 1), MOST_ROUNDS)
        stretches = divide(forward_pass, simplex_options, rounds * threads)
        takers = f"for {counted(present, 'thread')} of" if present else "waiting for"
        log.info("%s, %s Dask workers", counted(len(stretches), "stretch", "stretches"), takers)
        memory.prepare_folder(self._folder)
        try:
            for stretch in stretches:
                self._tasks[stretch.own.start] = self._submit(stretch)
            yield stretches
        finally:
            for task in self._tasks.values():
                task.release()
            shutil.rmtree(self._folder, ignore_errors=True)

    @contextmanager
    def basis_of(self, stretch: Stretch) -> Iterator[Store | None]:
        if path := self._wait_for(stretch):
            with opened(path, BASIS_KIND, self._workspace.cache.budget) as store:
                store.attach_all()
                yield store
        else:
            yield None

    def holds_needed_memory(self, forward_pass: ForwardPass) -> bool:
        return False

    def _submit(self, stretch: Stretch) -> Future:
        with Store(self._workspace.cache, _new_path(self._folder, "stretch"), "stretch") as store:
            model = Model(store)
            store.page_out()
            stretch.copy(self._pass.blocks, model)
            store.seal()
        arguments = stretch, store.path, *self._limits
        return self._client.submit(
            _solve, *arguments, key=f"ooclp-{store.path.stem}", priority=-stretch.own.start
        )

    def _wait_for(self, stretch: Stretch) -> Path | None:
        task = self._tasks[stretch.own.start]
        while task.status in ("pending", "lost"):
            self._pass.report("waiting for a stretch", stretch.own.start)
            sleep(SECONDS_PER_POLL)
        try:
            return task.result()
        except KilledWorker:
            message = "each worker that took one of the stretches was lost; solving it here"
            warnings.warn(message, OoclpWarning, stacklevel=2)
            return None
        except OoclpError:
            raise
        except Exception as error:  # such as a lost scheduler, or a worker without ooclp
            raise SolveError(f"Dask reports {type(error).__name__}: {error}") from error


def _solve(stretch: Stretch, path: Path, limit: int | None, cache_size: int | None) -> Path:
    """The task. Its scratch files go to the worker's folder, which Dask clears after a death."""
    if not (path.is_file() and os.access(path.parent, os.W_OK)):
        raise InputError(
            f"a Dask worker cannot read and write in {path.parent}: name a folder that all "
            "workers share as the work folder, or in TMPDIR"
        )
    with TemporaryDirectory(dir=get_worker().local_directory) as scratch:
        options = Options(
            limit, cache_size, workdir=Path(scratch), resident_before=resident_bytes()
        )
        with (
            memory.open_workspace(options, path.stat().st_size) as workspace,
            memory.own_errors(workspace, options),
            opened(path, "stretch", workspace.cache.budget) as source,
            Store(workspace.cache, _new_path(path.parent, BASIS_KIND), BASIS_KIND) as basis,
        ):
            stretch.solve(Model(source), workspace, basis, cancellation())
            basis.seal()
    return basis.path


def _new_path(folder: Path, kind: str) -> Path:
    return folder / f"{kind}-{os.urandom(8).hex()}.h5"
