"""Run `ooclp solve` commands, on this machine or on Dask workers.

Each has a process of its own. Its memory limit and its peak are then those of the command, and
its crash is no other job's. Nothing here imports NumPy, which the limit would have to pay for.
"""

import json
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from os import environ
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from ooclp.cli.exit_codes import Exit
from ooclp.cluster.client import cancellation
from ooclp.driver.default_limit import default_bytes
from ooclp_storage.sizes import MB

COMMAND = (sys.executable, "-P", "-m", "ooclp.cli.tethered", "solve", "--json", "--quiet")
FAIR_SHARE = 96 * MB  # unless the user says so, no solve gets less for the sake of another
ATTEMPTS = 2  # of a process that a signal kills
SECONDS_PER_POLL = 0.1
SECONDS_TO_STOP = 5.0

Job = Sequence[str]  # the arguments of `ooclp solve`


@dataclass
class Outcome:
    """How one job ended."""

    code: Exit
    report: dict[str, Any]  # the JSON of the solve
    warnings: Sequence[str] = ()

    @classmethod
    def failure(cls, message: str, code: Exit = Exit.FAILURE) -> Self:
        return cls(code, {"status": "error", "objective": None, "message": message})

    @classmethod
    def interruption(cls) -> Self:
        return cls(Exit.STOPPED, {"status": "interrupted", "objective": None, "message": None})


Outcomes = Generator[tuple[int, Outcome], None, None]  # by job, as they end. Closing stops the rest


def run_here(jobs: Sequence[Job], processes: int) -> Outcomes:
    cancelled = threading.Event()
    with ThreadPoolExecutor(processes) as pool:
        try:
            numbers = {pool.submit(_run, job, cancelled.is_set): k for k, job in enumerate(jobs)}
            for future in as_completed(numbers):
                yield numbers[future], future.result()
        finally:
            cancelled.set()


def run_on_dask(jobs: Sequence[Job], client: Any) -> Outcomes:
    """The scheduler gives a lost worker's jobs to another."""
    from distributed import KilledWorker, as_completed

    futures = client.map(_run_as_task, jobs, key="ooclp-solve", pure=False)
    numbers = {future.key: k for k, future in enumerate(futures)}
    try:
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome.failure("each worker that took it was lost")
            except Exception as error:  # such as a lost scheduler, or a worker without ooclp
                outcome = Outcome.failure(f"Dask reports {type(error).__name__}: {error}")
            yield numbers[future.key], outcome
    finally:
        for future in futures:
            future.release()


def _run_as_task(job: Job) -> Outcome:
    """The child cannot see its worker's limit. One that the job states comes later, and counts."""
    return _run([f"--memory-limit={default_bytes(FAIR_SHARE)}", *job], cancellation())


def _run(job: Job, is_cancelled: Callable[[], bool]) -> Outcome:
    for _ in range(ATTEMPTS):
        if is_cancelled():
            return Outcome.interruption()
        try:
            done = _attempt(job, is_cancelled)
        except OSError as error:
            return Outcome.failure(f"cannot start a solve: {error}")
        if done.returncode >= 0:
            return _outcome_of(done)
    return Outcome.failure(f"its process was killed by signal {-done.returncode}")


def _attempt(job: Job, is_cancelled: Callable[[], bool]) -> subprocess.CompletedProcess[str]:
    """The scratch files go to a folder of ours, since a killed process cannot remove them."""
    with TemporaryDirectory(prefix="ooclp-job-") as folder:
        paths = Path(folder, "stdout"), Path(folder, "stderr")
        with paths[0].open("wb") as stdout, paths[1].open("wb") as stderr:
            process = subprocess.Popen(
                [*COMMAND, *job],
                stdin=subprocess.PIPE,
                stdout=stdout,
                stderr=stderr,
                env=environ | {"TMPDIR": folder},
            )
        with process:
            while not (_ends_within(process, SECONDS_PER_POLL) or is_cancelled()):
                pass
            process.terminate()
            if not _ends_within(process, SECONDS_TO_STOP):
                process.kill()
        output = (path.read_text(errors="replace") for path in paths)
        return subprocess.CompletedProcess(job, process.returncode, *output)


def _ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _outcome_of(done: subprocess.CompletedProcess[str]) -> Outcome:
    lines = done.stderr.splitlines()
    with suppress(ValueError):
        return Outcome(Exit(done.returncode), json.loads(done.stdout), lines)
    if done.returncode == Exit.STOPPED:
        return Outcome.interruption()
    cause = lines[-1] if lines else f"its process ended with code {done.returncode}"
    code = Exit.BAD_INPUT if done.returncode == Exit.BAD_INPUT else Exit.FAILURE
    return Outcome.failure(cause.removeprefix("ooclp: error: "), code)
