"""One run of one solver on one model, and whether several runs agree."""

import math
import shlex
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarking import system_cache
from benchmarking.process import Usage, measure
from benchmarking.solvers import SOLVERS, Answer

VERDICTS = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class Entrant:
    solver: str
    flags: tuple[str, ...] = ()
    memory_limit: str | None = None
    is_cold: bool = False  # its files are kept out of the system's cache

    def words(self) -> list[str]:
        return [*self.flags, *(["--memory-limit", self.memory_limit] if self.memory_limit else [])]

    def __str__(self) -> str:
        return shlex.join([self.solver + "-cold" * self.is_cold, *self.words()])


@dataclass(frozen=True)
class Trial:
    entrant: Entrant
    answer: Answer
    usage: Usage
    last_words: str = ""  # of a run that failed


def run_trial(entrant: Entrant, model: Path, time_limit: float, log: Path | None = None) -> Trial:
    """What the solver prints goes to `log` as it comes."""
    solver = SOLVERS[entrant.solver]
    command = [*solver.command(model.absolute()), *entrant.words()]
    (system_cache.drop if entrant.is_cold else system_cache.load)(model)
    with TemporaryDirectory(prefix="benchmark-") as folder:
        output = Path(folder, "output")
        if log:
            output.symlink_to(log.absolute())
        drop_files = partial(system_cache.drop_files_of, folder=Path(folder))
        usage = measure(command, output, time_limit, drop_files if entrant.is_cold else None)
        if usage.timed_out:
            return Trial(entrant, Answer("time_limit"), usage)
        with output.open(errors="replace") as lines:
            if answer := solver.read_answer(lines):
                return Trial(entrant, answer, usage)
            lines.seek(0)
            return Trial(entrant, Answer("failed"), usage, "".join(deque(lines, 2)).strip())


def dissenters(trials: Sequence[Trial], tolerance: float) -> list[Trial]:
    """Those with a verdict other than the commonest. A run that was stopped or failed has none."""

    def agree(first: Answer, second: Answer) -> bool:
        objectives = first.objective or 0.0, second.objective or 0.0
        close = math.isclose(*objectives, rel_tol=tolerance, abs_tol=tolerance)
        return close and first.status == second.status

    decided = [trial for trial in trials if trial.answer.status in VERDICTS]
    camps = [[t for t in decided if not agree(t.answer, leader.answer)] for leader in decided]
    return min(camps, key=len, default=[])
