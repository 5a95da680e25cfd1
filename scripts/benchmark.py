"""Run ooclp beside other solvers on the same files, one process at a time, and print a table.

    python scripts/benchmark.py a.mps b.lp --ooclp="--memory-limit 96MB" --time-limit 300
    python scripts/benchmark.py large.mps --limits 80MB 128MB 512MB --plot limits.png

Time and peak memory are those of the whole process and its children, start-up and reading included.
Read and Written count system calls. Peak disk is that of the open files in TMPDIR, where the work
files are unless --workdir is given. ooclp-cold is ooclp with its model and work files dropped from
the operating system's cache ten times a second; TMPDIR must be on a disk for that. highs-ipm stops
without crossover, as Clarabel does. The exit code is 1 if answers disagree or a run of ooclp fails.
"""

import argparse
import shlex
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarking import tables
from benchmarking.plot import plot_limits
from benchmarking.solvers import SOLVERS
from benchmarking.trials import Entrant, Trial, dissenters, run_trial
from ooclp_storage.sizes import parse_size

COLD = "ooclp-cold"
NAMES = ("ooclp", COLD, *(name for name in SOLVERS if name != "ooclp"))


def main() -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the solver is ended too
    arguments = parse_arguments()
    entrants = entrants_of(arguments)
    print(tables.HEADING)
    results, is_right = [], True
    for model in arguments.models:
        results.append(run_all(entrants, model, arguments.time_limit))
        is_right &= check(model, results[-1], arguments.tolerance)
    if len(results) > 1:
        print(f"\n{tables.totals(results)}")
    if arguments.plot:
        plot_limits(arguments.models[0].name, results[0], arguments.plot)
    return 0 if is_right else 1


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("models", type=Path, nargs="+", metavar="MODEL", help="MPS or LP files")
    add(
        "--solvers",
        nargs="+",
        choices=NAMES,
        metavar="NAME",
        help=f"of {', '.join(NAMES)} (default: all that are installed)",
    )
    add("--ooclp", action="append", metavar="FLAGS", help="for ooclp solve; repeat it to compare")
    add("--limits", nargs="+", type=size, metavar="SIZE", help="run ooclp at each memory limit")
    add("--plot", type=Path, metavar="OUT.png", help="draw time against memory, for one model")
    add("--time-limit", type=float, default=600, metavar="S", help="of each run (default: 600)")
    add("--tolerance", type=float, default=1e-6, help="between objectives (default: 1e-6)")
    arguments = parser.parse_args()
    for model in arguments.models:
        if not model.is_file():
            parser.error(f"there is no file {model}")
    for name in arguments.solvers or ():
        if not is_installed(name):
            parser.error(f"{name} is not installed")
    if arguments.plot and len(arguments.models) > 1:
        parser.error("--plot takes one model")
    if arguments.plot and not arguments.plot.parent.is_dir():
        parser.error(f"there is no folder {arguments.plot.parent}")
    return arguments


def size(text: str) -> str:
    parse_size(text)
    return text


def is_installed(name: str) -> bool:
    return name == COLD or SOLVERS[name].is_installed()


def entrants_of(arguments: argparse.Namespace) -> list[Entrant]:
    entrants = []
    for name in arguments.solvers or NAMES:
        if name in ("ooclp", COLD):
            entrants += [
                Entrant("ooclp", tuple(shlex.split(flags)), limit, is_cold=name == COLD)
                for flags in arguments.ooclp or [""]
                for limit in arguments.limits or [None]
            ]
        elif is_installed(name):
            entrants.append(Entrant(name))
        else:
            print(f"{name} is not installed, and is left out", file=sys.stderr)
    return entrants


def run_all(entrants: Sequence[Entrant], model: Path, time_limit: float) -> list[Trial]:
    trials = []
    for entrant in entrants:
        trials.append(run_trial(entrant, model, time_limit))
        print(tables.row(model.name, trials[-1]), flush=True)
    return trials


def check(model: Path, trials: Sequence[Trial], tolerance: float) -> bool:
    """Say what is wrong or doubtful. Another solver's failure is no fault of the benchmark."""

    def say(trial: Trial, text: str) -> None:
        print(f"{model.name}: {trial.entrant} {text}", file=sys.stderr)

    failed = [trial for trial in trials if trial.answer.status == "failed"]
    for trial in failed:
        say(trial, f"failed: {trial.last_words}")
    for trial in (wrong := dissenters(trials, tolerance)):
        say(trial, "disagrees with the others")
    for trial in trials:
        if trial.entrant.is_cold and trial not in failed and not trial.usage.disk_read_bytes:
            say(trial, "read nothing from a disk, so it was not cold: are its files in RAM?")
    return not wrong and all(trial.entrant.solver != "ooclp" for trial in failed)


if __name__ == "__main__":
    sys.exit(main())
