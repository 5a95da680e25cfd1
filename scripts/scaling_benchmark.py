"""Time, pivots and peak memory against the number of periods, on the forward paper's three models.

    python scripts/scaling_benchmark.py [--longest PERIODS] [--plot scaling.png]

It runs the forward method, our whole-model dual simplex, and HiGHS's simplex, each in a process of
its own, and fits  figure = a · periods^k  to the longer half of each series. A solver is dropped
once a run takes more than --patience seconds. Needs highspy, and matplotlib for the plot.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import linear_regression

from benchmarking.trials import Entrant, dissenters, run_trial
from ooclp.formats.generators import KINDS

OOCLP = [sys.executable, "-m", "ooclp"]
SOLVERS = {
    "forward, 80MB": Entrant("ooclp", ("--method", "forward"), "80MB"),
    "whole-model dual": Entrant("ooclp", ("--method", "dual")),
    "HiGHS simplex": Entrant("highs-simplex"),
}
FIGURES = ("seconds", "pivots", "peak MB")
SHORTEST = 2000


@dataclass
class Point:
    periods: int
    seconds: float
    pivots: int
    megabytes: float


Series = dict[tuple[str, str], list[Point]]  # by kind of model and solver


def measure(kind: str, periods: int, solvers: list[str], folder: Path) -> dict[str, Point]:
    model = folder / "model.mps"
    subprocess.run([*OOCLP, "generate", kind, "--periods", str(periods), model], check=True)
    trials = {solver: run_trial(SOLVERS[solver], model, math.inf) for solver in solvers}
    answers = {solver: trial.answer for solver, trial in trials.items()}
    solved = all(answer.status == "optimal" for answer in answers.values())
    if not solved or dissenters(list(trials.values()), tolerance=1e-7):
        raise SystemExit(f"no agreed optimum of {kind} with {periods} periods: {answers}")
    return {
        solver: Point(
            periods, t.usage.seconds, t.answer.iterations or 0, t.usage.peak_bytes / 2**20
        )
        for solver, t in trials.items()
    }


def run(longest: int, patience: float) -> Series:
    series: Series = {(kind, solver): [] for kind in KINDS for solver in SOLVERS}
    with tempfile.TemporaryDirectory() as folder:
        for kind in KINDS:
            periods, solvers = SHORTEST, list(SOLVERS)
            while periods <= longest and solvers:
                for solver, point in measure(kind, periods, solvers, Path(folder)).items():
                    series[kind, solver].append(point)
                    if point.seconds > patience:
                        solvers.remove(solver)
                periods *= 2
    return series


def exponents(points: list[Point]) -> list[float]:
    logs = [
        [math.log(max(value, 1e-9)) for value in astuple(p)]
        for p in points[(len(points) - 1) // 2 :]
    ]
    periods, *figures = zip(*logs, strict=True)
    return [linear_regression(periods, f).slope if len(logs) > 1 else math.nan for f in figures]


def print_table(series: Series) -> None:
    print("| Model | Solver | Periods | Seconds | Pivots | Peak MB | Exponents of the three |")
    print("| --- | --- | ---: | ---: | ---: | ---: | --- |")
    for (kind, solver), points in series.items():
        last, fitted = points[-1], ", ".join(f"{k:.2f}" for k in exponents(points))
        figures = f"{last.periods:,} | {last.seconds:.1f} | {last.pivots:,} | {last.megabytes:.0f}"
        print(f"| {kind} | {solver} | {figures} | {fitted} |")


def plot(series: Series, target: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 7.5), layout="constrained")
    grid = figure.subplots(len(FIGURES), len(KINDS), sharex=True, sharey="row")
    for (kind, solver), points in series.items():
        periods, *figures = zip(*map(astuple, points), strict=True)
        column = grid[:, list(KINDS).index(kind)]
        for axes, values, exponent in zip(column, figures, exponents(points), strict=True):
            axes.loglog(
                periods, values, "o-", markersize=3, label=f"{solver}: $T^{{{exponent:.2f}}}$"
            )
            axes.legend(frameon=False, fontsize=8)
        column[0].set_title(kind)
        column[-1].set_xlabel("periods T")
        column[-1].tick_params(axis="x", which="minor", labelbottom=False)
    for axes, name in zip(grid[:, 0], FIGURES, strict=True):
        axes.set_ylabel(name)
    figure.savefig(target, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure how a solve grows with the horizon.")
    parser.add_argument("--longest", type=int, default=128_000, metavar="PERIODS")
    parser.add_argument("--patience", type=float, default=15, metavar="SECONDS")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    series = run(max(arguments.longest, SHORTEST), arguments.patience)
    print_table(series)
    if arguments.plot:
        plot(series, arguments.plot)


if __name__ == "__main__":
    main()
