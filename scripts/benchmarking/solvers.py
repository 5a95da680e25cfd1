"""Each solver's command, and how to read the answer from what it prints."""

import json
import re
import shutil
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

# `python -m` for the modules of this package, without a change of folder or of environment
RUN_MODULE = (
    f"import runpy, sys; sys.path.append({str(Path(__file__).absolute().parents[1])!r}); "
    "runpy.run_module(sys.argv.pop(1), run_name='__main__')"
)


@dataclass(frozen=True)
class Answer:
    status: str
    objective: float | None = None  # of an optimum
    iterations: int | None = None


@dataclass(frozen=True)
class Solver:
    command: Callable[[Path], list[str]]
    read_answer: Callable[[Iterable[str]], Answer | None]
    needs: tuple[str, ...] = ()  # Python packages

    def is_installed(self) -> bool:
        return bool(shutil.which(self.command(Path())[0])) and all(map(find_spec, self.needs))


def _ooclp(model: Path) -> list[str]:
    return [sys.executable, "-P", "-m", "ooclp", "solve", str(model), "--json"]


def _library(module: str, needs: tuple[str, ...], *options: str) -> Solver:
    start = [sys.executable, "-c", RUN_MODULE, f"benchmarking.{module}"]
    return Solver(lambda model: [*start, str(model), *options], _json_answer, needs)


def _highs(*options: str) -> Solver:
    return _library("run_highs", ("highspy",), *options)


def _json_answer(lines: Iterable[str]) -> Answer | None:
    for line in lines:
        if line.startswith("{"):
            report = json.loads(line)
            objective = report["objective"] if report["status"] == "optimal" else None
            return Answer(report["status"], objective, report["iterations"])
    return None


def _clp(model: Path) -> list[str]:
    return ["clp", "-import", str(model), "-dualSimplex"]


def _clp_answer(lines: Iterable[str]) -> Answer | None:
    statuses = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    for line in lines:
        if found := re.match(r"(\w+) objective (\S+) - (\d+) iterations", line):
            word, objective, iterations = found.groups()
            status = statuses.get(word, word.lower())
            return Answer(status, float(objective) if word == "Optimal" else None, int(iterations))
    return None


def _glpk(model: Path) -> list[str]:
    """Its log may lack the objective, so it has to write the solution too."""
    kind = "--lp" if ".lp" in model.suffixes else "--freemps"
    return ["glpsol", kind, str(model), "--nomip", "--write", "/dev/stdout"]


def _glpk_answer(lines: Iterable[str]) -> Answer | None:
    for line in lines:
        if found := re.match(r"s bas \d+ \d+ f f (\S+)", line):
            return Answer("optimal", float(found[1]))
        if "HAS NO PRIMAL FEASIBLE SOLUTION" in line:
            return Answer("infeasible")
        if re.search("HAS (UNBOUNDED (PRIMAL )?|NO DUAL FEASIBLE )SOLUTION", line):
            return Answer("unbounded")
    return None


SOLVERS = {
    "ooclp": Solver(_ooclp, _json_answer),
    "highs-simplex": _highs("solver=simplex"),
    "highs-ipm": _highs("solver=ipm", "run_crossover=off"),
    "highs-ipm-crossover": _highs("solver=ipm", "run_crossover=on"),
    "clarabel": _library("run_clarabel", ("clarabel", "highspy")),
    "clp": Solver(_clp, _clp_answer),
    "glpk": Solver(_glpk, _glpk_answer),
}
