import subprocess
import sys
from pathlib import Path

import ooclp
from support import expansion_model, write_mps

SCRIPT = Path(__file__).parents[2] / "scripts" / "count_iterations.py"


def count_iterations(*arguments):
    command = [sys.executable, SCRIPT, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_it_counts_what_a_solve_reports_and_tries_another_constant(tmp_path):
    write_mps(expansion_model(50), tmp_path / "small.mps")
    expected = ooclp.solve(tmp_path / "small.mps", method="barrier", threads=1).iterations
    done = count_iterations(tmp_path)
    assert done.returncode == 0 and done.stdout.split()[:2] == ["small", str(expected)]
    assert f"1 of 1 by the barrier alone, {expected} iterations" in done.stdout
    done = count_iterations(tmp_path, "--set", "barrier.method.MOST_ITERATIONS=2")
    assert done.returncode == 1 and "0 of 1 by the barrier alone, 2 iterations" in done.stdout
