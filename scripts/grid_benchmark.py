"""Solve `ooclp generate grid` over a long horizon, and over a tenth and a hundredth of it.

    python scripts/grid_benchmark.py [--periods 67000] [--ooclp="--memory-limit 1GB"]

The table is that of benchmark.py. HiGHS's interior-point solver takes only the two shorter models,
and its peak is the one that it had reached when it ended or was stopped. The models and work files
go in TMPDIR. The exit code is 1 unless ooclp finds each optimum and HiGHS finds no other.
"""

import argparse
import math
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmark import check
from benchmarking import tables
from benchmarking.trials import Entrant, run_trial

FLAGS = "--memory-limit 512MB --method barrier"
DIVISORS = (100, 10, 1)  # of the horizon
TOLERANCE = 1e-6  # between objectives


def main() -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the solver is ended too
    arguments = parse_arguments()
    print(tables.HEADING, flush=True)
    for divisor in DIVISORS:
        with TemporaryDirectory(prefix="grid-") as folder:
            if not compare(arguments, arguments.periods // divisor, Path(folder)):
                return 1
    return 0


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--buses", type=int, default=73, metavar="N", help="default: 73")
    add("--periods", type=int, default=67_000, metavar="N", help="the longest (default: 67000)")
    add("--expansion", action="store_true", help="choose capacities too")
    add("--ooclp", default=FLAGS, metavar="FLAGS", help=f"for ooclp solve (default: {FLAGS})")
    add("--highs-seconds", type=float, default=60, metavar="S", help="default: 60; 0 leaves it out")
    add("--logs", type=Path, metavar="DIR", help="keep ooclp's progress here, as it comes")
    arguments = parser.parse_args()
    if arguments.periods < 2 * DIVISORS[0]:
        parser.error(f"--periods must be at least {2 * DIVISORS[0]}")
    if arguments.logs and not arguments.logs.is_dir():
        parser.error(f"there is no folder {arguments.logs}")
    return arguments


def compare(arguments: argparse.Namespace, periods: int, folder: Path) -> bool:
    """Print the rows of one horizon. Returns whether all is well."""
    model = folder / f"grid-{periods}.mps"
    title = f"{periods:,} periods: {generate(arguments, periods, model)}"
    log = arguments.logs / f"{model.stem}.log" if arguments.logs else None
    trials = [
        run_trial(Entrant("ooclp", tuple(shlex.split(arguments.ooclp))), model, math.inf, log)
    ]
    print(tables.row(title, trials[-1]), flush=True)
    if periods < arguments.periods and arguments.highs_seconds > 0:
        trials.append(run_trial(Entrant("highs-ipm"), model, arguments.highs_seconds))
        print(tables.row(title, trials[-1]), flush=True)
    return check(model, trials, TOLERANCE) and trials[0].answer.status == "optimal"


def generate(arguments: argparse.Namespace, periods: int, model: Path) -> str:
    """Returns its sizes, in words."""
    command = [sys.executable, "-P", "-m", "ooclp", "generate", "grid", str(model)]
    command += ["--buses", str(arguments.buses), "--periods", str(periods)]
    if arguments.expansion:
        command.append("--expansion")
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(done.stderr.strip())
    return done.stderr.strip()


if __name__ == "__main__":
    sys.exit(main())
