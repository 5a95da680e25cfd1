"""`ooclp batch`"""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from ooclp.cli.exit_codes import Exit
from ooclp.cli.jobs import FAIR_SHARE, Job, Outcome, Outcomes, run_here, run_on_dask
from ooclp.cli.solution_folder import SolutionFolder
from ooclp.cluster.client import connected
from ooclp.control.console import Console
from ooclp.control.options import size_in_bytes
from ooclp.driver.default_limit import default_bytes
from ooclp.errors import InputError, MemoryLimitError
from ooclp_storage import system
from ooclp_storage.durable import sync_folder
from ooclp_storage.sizes import MB, format_size

RESERVE_BYTES = 4 * MB  # for what this process adds after the limit is divided
BYTES_PER_MODEL = 8 * 1024  # its job, its outcome and its row
LEAST_SHARE = 68 * MB  # about the least in which a solve starts

COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "model": ("model", str),
    "status": ("status", str),
    "objective": ("objective", "{:.12g}".format),
    "method": ("method", str),
    "iterations": ("iterations", "{:,}".format),
    "seconds": ("seconds", "{:.2f}".format),
    "peak_rss_bytes": ("peak", format_size),
}
LEFT_ALIGNED = ("model", "status", "method")


def batch_command(arguments: argparse.Namespace) -> Exit:
    batch = Batch(arguments)
    with suppress(KeyboardInterrupt):  # what has ended is still reported
        batch.solve()
    rows = [
        {"model": str(model), "solution": None} | outcome.report
        for model, outcome in zip(arguments.models, batch.outcomes, strict=True)
    ]
    print(json.dumps({"models": rows}) if arguments.json else _table(rows))
    return min((outcome.code for outcome in batch.outcomes if outcome.code), default=Exit.OK)


class Batch:
    """Runs a solve for each model, and collects their outcomes and solution files."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self._models: list[Path] = arguments.models
        self._limit = size_in_bytes(arguments.memory_limit)
        self._solutions: SolutionFolder | None = None
        self._console = Console(sys.stderr)
        self.outcomes = [Outcome.interruption()] * len(self._models)
        if Path("-") in self._models:
            raise InputError("a batch cannot read standard input: name the files")
        if arguments.jobs is not None and arguments.jobs < 1:
            raise InputError("--jobs must be at least 1")

    def solve(self) -> None:
        arguments = self._arguments
        with ExitStack() as stack:
            if arguments.solutions:
                folder = SolutionFolder(
                    arguments.solutions, self._models, arguments.solution_format
                )
                self._solutions = stack.enter_context(closing(folder))
            if arguments.scheduler is None:
                outcomes = self._start_here()
            else:
                outcomes = self._start_on_dask(stack.enter_context(connected(arguments.scheduler)))
            stack.enter_context(closing(outcomes))
            for ended, (number, outcome) in enumerate(outcomes, 1):
                self.outcomes[number] = outcome  # first, as a signal may come while we sync
                self.outcomes[number] = self._with_solution(number, outcome)
                self._announce(number, ended)

    def _start_here(self) -> Outcomes:
        processes, share = _divide(self._limit, self._arguments.jobs, len(self._models))
        self._progress(f"{processes} at a time, each within {format_size(share)}")
        return run_here(self._jobs(share, max(system.cores() // processes, 1)), processes)

    def _start_on_dask(self, client: Any) -> Outcomes:
        threads = sum(client.nthreads().values())
        self._progress(f"{threads} at a time on Dask" if threads else "waiting for Dask workers")
        return run_on_dask(self._jobs(self._limit, 1), client)

    def _jobs(self, limit: int | None, threads: int) -> list[Job]:
        """With absolute paths, since a worker's folder is not ours."""
        flags = [f"--threads={threads}", *self._arguments.solve_flags]  # the last one counts
        if limit is not None:
            flags.append(f"--memory-limit={limit}")
        jobs = [[str(model.absolute()), *flags] for model in self._models]
        if self._solutions:
            for number, job in enumerate(jobs):
                job.append(f"--solution={self._solutions.draft(number)}")
        return list(jobs)

    def _with_solution(self, number: int, outcome: Outcome) -> Outcome:
        if self._solutions and outcome.report["status"] not in ("error", "interrupted"):
            try:
                path = self._solutions.accept(number)
                outcome.report["solution"] = str(path)
                sync_folder(path.parent)
            except OSError as error:
                return Outcome.failure(f"cannot move its solution into place: {error}")
        return outcome

    def _announce(self, number: int, ended: int) -> None:
        model, outcome = self._models[number], self.outcomes[number]
        for warning in outcome.warnings:
            self._console.say(f"{model}: {warning}")
        if outcome.report["status"] == "error":
            self._console.say(f"{model}: error: {outcome.report['message']}")
        self._progress(f"{ended} of {len(self._models)}: {model}, {outcome.report['status']}")

    def _progress(self, text: str) -> None:
        if not self._arguments.quiet:
            self._console.say(text)


def _divide(limit: int | None, processes: int | None, models: int) -> tuple[int, int]:
    """How many solves run at a time, and the equal share that each has of what we leave."""
    own = system.resident_bytes() + RESERVE_BYTES + BYTES_PER_MODEL * models
    room = default_bytes(FAIR_SHARE) if limit is None else limit - own
    if processes is None:
        processes = max(min(system.cores(), room // FAIR_SHARE), 1)
    processes = min(processes, models)
    if room < processes * LEAST_SHARE:
        enough = format_size(own + processes * LEAST_SHARE + RESERVE_BYTES)
        raise MemoryLimitError(
            f"a memory limit of {format_size(own + room)} is too small for the command and "
            f"--jobs {processes} together: use {enough} or more"
        )
    return processes, room // processes


def _table(rows: Sequence[dict[str, Any]]) -> str:
    columns = []
    for key, (heading, show) in COLUMNS.items():
        cells = [heading, *("" if row.get(key) is None else show(row[key]) for row in rows)]
        align = str.ljust if key in LEFT_ALIGNED else str.rjust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
