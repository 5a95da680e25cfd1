"""The AMPL protocol, by hand and as Pyomo speaks it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ooclp import __version__
from support import run

TINY_NL = """\
g3 1 1 0
 2 2 1 0 0
 0 0
 0 0
 0 0 0
 0 0 0 1
 0 0 0 0 0
 3 2
 0 0
 0 0 0 0 0
O0 0
n0
r
2 7
1 4
b
2 0
2 0
J0 2
0 1
1 1
J1 1
0 1
G0 2
0 2
1 3
"""
WITH_NO_IMPORT = """
import sys
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
model.need = pyo.Constraint(expr=(7, model.x + model.y, 20))
model.cap = pyo.Constraint(expr=model.x <= 4)
model.gain = pyo.Objective(expr=1 - 2 * model.x - 3 * model.y, sense=pyo.maximize)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
solver = pyo.SolverFactory("ooclp")
results = solver.solve(model, options={"memory_limit": "96MB", "presolve": False})
print(results.solver.termination_condition, model.gain(), *model.dual.values())
model.y.setub(1)
results = solver.solve(model, symbolic_solver_labels=True, load_solutions=False)
outcome = results.solver
print(outcome.termination_condition, "need" in outcome.message, "ooclp" in sys.modules)
"""


@pytest.fixture
def ampl(tmp_path):
    def ampl(*words, model=TINY_NL, options=""):
        (tmp_path / "stub.nl").write_text(model)
        (tmp_path / "stub.sol").unlink(missing_ok=True)
        done = run(
            "stub", "-AMPL", *words, cwd=tmp_path, env=os.environ | {"ooclp_options": options}
        )
        answer = tmp_path / "stub.sol"
        return done, answer.read_text().splitlines() if answer.exists() else None

    return ampl


def test_the_sol_file_has_options_counts_duals_and_values(ampl):
    done, lines = ampl("outlev=0")
    assert (done.returncode, done.stderr) == (0, "")
    assert lines[:3] == [f"ooclp {__version__}: optimal 17", "", "Options"]
    assert " ".join(lines[3:]) == "3 1 1 0 2 2 2 2 3 -1 4 3 objno 0 0"


def test_a_limit_has_its_code_and_ampls_tolerance_goes_back(ampl):
    done, lines = ampl(
        "iteration_limit=0", "presolve=0", model=TINY_NL.replace("1 1 0", "1 3 0 0.5", 1)
    )
    assert done.returncode == 0 and " ".join(lines[3:]) == "5 1 3 0 2 0 2 0 0.5 objno 0 400"


def test_options_come_from_the_environment_and_then_the_command(ampl, tmp_path):
    options = "memory_limit 1MB crossover log_file = 'a b.log' method=barrier"
    done, lines = ampl("memory_limit=96MB", options=options)
    assert lines[-1] == "objno 0 0" and "of a 96MB limit" in done.stderr
    assert "of them the barrier's" in (tmp_path / "a b.log").read_text()


@pytest.mark.parametrize(
    "word, cause",
    [
        ("mipgap=0.1", "unknown option 'mipgap'"),
        ("crossover=2", "0 or 1"),
        ("threads=x", "--threads"),
    ],
)
def test_a_bad_option_is_named(ampl, word, cause):
    done, lines = ampl(word)
    assert (done.returncode, lines) == (2, None) and cause in done.stderr


def test_integers_are_refused_unless_relaxed(ampl):
    model = TINY_NL.replace(" 0 0 0 0 0\n 3", " 0 1 0 0 0\n 3")
    done, lines = ampl(model=model)
    assert (done.returncode, lines) == (2, None) and "relax_integers=1" in done.stderr
    assert ampl("relax_integers=1", model=model)[1][-1] == "objno 0 0"


def test_pyomo_finds_the_command_by_its_name():
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-c", WITH_NO_IMPORT]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["optimal -16.0 -3.0 1.0", "infeasible True False"]
