"""Print the barrier method's iterations on each model in some folders.

    count_iterations.py netlib field --memory-limit 256MB
    count_iterations.py netlib field --set barrier.step.GOOD_STEP=0.8 --logs logs

Judge a change to a rule or a constant by the totals over all the folders that you have.
"""

import argparse
import ast
import importlib
import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import ooclp


@dataclass
class Count:
    """How the barrier method fared on one model."""

    name: str
    status: str
    iterations: int = 0
    seconds: float = 0.0
    helpers: tuple[str, ...] = ()  # the methods that had to go on after it

    @property
    def is_solved_alone(self) -> bool:
        return self.status in ("optimal", "infeasible", "unbounded") and not self.helpers

    def __str__(self) -> str:
        line = f"{self.name:44} {self.iterations:5} {self.seconds:8.1f} s  {self.status}"
        return f"{line}, with {' and '.join(self.helpers)}" if self.helpers else line


def set_constant(setting: str) -> None:
    """Apply `module.NAME=value`. A constant that a kernel reads is compiled in, and stays."""
    path, _, value = setting.partition("=")
    module_name, _, name = path.rpartition(".")
    module = importlib.import_module(f"ooclp.{module_name}")
    if not hasattr(module, name):
        raise SystemExit(f"{module.__name__} has no {name}")
    setattr(module, name, ast.literal_eval(value))


def count(model: Path, arguments: argparse.Namespace) -> Count:
    for setting in arguments.set:
        set_constant(setting)
    name = model.name.partition(".")[0]
    log = arguments.logs and arguments.logs / f"{name}.log"
    if log:
        log.unlink(missing_ok=True)
    try:
        result = ooclp.solve(
            model,
            method="barrier",
            memory_limit=arguments.memory_limit,
            threads=arguments.threads,
            time_limit=arguments.time_limit,
            log_file=log,
        )
    except (ooclp.InputError, ooclp.SolveError) as error:
        return Count(name, f"error: {error}")
    with result:
        helpers = tuple(method for method in result.methods if method != "barrier")
        return Count(name, result.status, result.barrier_iterations, result.seconds, helpers)


def summarize(folder: Path, counts: list[Count]) -> str:
    alone = sum(each.is_solved_alone for each in counts)
    total = sum(each.iterations for each in counts)
    mean = math.exp(statistics.fmean(math.log(max(each.iterations, 1)) for each in counts))
    return (
        f"{folder}: {alone} of {len(counts)} by the barrier alone, "
        f"{total} iterations, geometric mean {mean:.2f}"
    )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, help="every file in them is a model")
    parser.add_argument("--only", default="*", help="a pattern for the files' names")
    parser.add_argument("--set", action="append", default=[], metavar="MODULE.NAME=VALUE")
    parser.add_argument("--memory-limit")
    parser.add_argument("--threads", type=int, default=1, help="for each solve")
    parser.add_argument("--jobs", type=int, help="solves at a time; by default, one for each core")
    parser.add_argument("--time-limit", type=float, help="seconds for each solve")
    parser.add_argument("--logs", type=Path, help="a folder for the solves' logs")
    return parser.parse_args()


def main() -> int:
    """Exit with 1 unless the barrier method settles every model alone."""
    arguments = parse_arguments()
    if arguments.logs:
        arguments.logs.mkdir(parents=True, exist_ok=True)
    are_all_solved = True
    with ProcessPoolExecutor(arguments.jobs) as pool:
        runs = {
            folder: pool.map(partial(count, arguments=arguments), models)
            for folder in arguments.folders
            if (models := sorted(path for path in folder.glob(arguments.only) if path.is_file()))
        }
        for folder, run in runs.items():
            counts = []
            for each in run:
                print(each, flush=True)
                counts.append(each)
            print(summarize(folder, counts), flush=True)
            are_all_solved &= all(each.is_solved_alone for each in counts)
    return 0 if runs and are_all_solved else 1


if __name__ == "__main__":
    sys.exit(main())
