"""With OOCLP_INTERPRET=1 the kernels run as Python, and must do just what they do compiled."""

import os
import subprocess
import sys
from pathlib import Path

from support import TINY_LP, random_problem, write_mps

HERE = Path(__file__).parent


def output(*arguments, interpreted, **options):
    environment = os.environ | {"PYTHONPATH": str(HERE.parent), "OOCLP_INTERPRET": str(interpreted)}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=environment, text=True, **options)


def test_both_ways_take_the_same_pivots(tmp_path):
    write_mps(random_problem(4, size=14), tmp_path / "model.mps")
    write_mps(random_problem(5, size=14), tmp_path / "model.lp")
    compiled, interpreted = (
        output(HERE / "pivot_log.py", tmp_path, interpreted=each).splitlines() for each in (0, 1)
    )
    assert interpreted == compiled
    assert len(compiled) == 24


def test_a_debugger_stops_in_a_kernel_and_sees_its_fields(tmp_path):
    (tmp_path / "tiny.lp").write_text(TINY_LP)
    commands = """
        from ooclp.simplex.dual import DualSimplex
        break DualSimplex._iterate
        continue
        p "rows", self._state.m
        import sys; print("extensions", [name for name in sys.modules if name.endswith("_kernels")])
    """
    solve = ["-m", "ooclp", "solve", tmp_path / "tiny.lp", "--presolve", "off"]
    shown = output("-m", "pdb", *solve, interpreted=1, input=commands.strip())
    assert "('rows', 2)" in shown and "extensions []" in shown
