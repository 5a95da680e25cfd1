import csv
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.cli.main import main
from ooclp.driver.run import Run
from support import (
    INF,
    TINY_LP,
    assert_sound,
    expansion_model,
    highs_problem,
    random_problem,
    reference,
    run,
    stock_model,
    write_mps,
)

INFEASIBLE = [
    seed for seed in range(0, 90, 3) if reference(random_problem(seed))[0] == "infeasible"
]


def least_total(problem):
    """By HiGHS."""
    rows, columns = problem.matrix.shape
    matrix = sp.hstack([problem.matrix, sp.eye_array(rows), -sp.eye_array(rows)])
    lower = np.r_[problem.column_lower, np.zeros(2 * rows)]
    upper = np.r_[problem.column_upper, np.full(2 * rows, INF)]
    cost = np.r_[np.zeros(columns), np.ones(2 * rows)]
    bounds = (problem.row_lower, problem.row_upper, lower, upper)
    return reference(ooclp.Problem(cost, matrix, *bounds))[1]


def mended(problem, violations):
    names = [f"{kind}_{side}" for kind in ("row", "column") for side in ("lower", "upper")]
    bounds = {name: getattr(problem, name).copy() for name in names}
    for each in violations:
        assert bounds[f"{each.kind}_{each.side}"][each.number] == each.bound
        bounds[f"{each.kind}_{each.side}"][each.number] += each.change
    return ooclp.Problem(0 * problem.cost, problem.matrix, *bounds.values())


def assert_least(problem, violations):
    sizes = [abs(each.change) for each in violations]
    assert violations.total == pytest.approx(least_total(problem), rel=1e-6)
    assert sizes == sorted(sizes, reverse=True) and len(sizes) == len(violations)
    assert sum(sizes) == pytest.approx(violations.total)
    assert ooclp.solve(mended(problem, violations), method="dual").status == "optimal"


@pytest.mark.parametrize("method", ["dual", "barrier"])
@pytest.mark.parametrize("seed", INFEASIBLE)
def test_random_models(seed, method):
    problem = random_problem(seed)
    assert_least(problem, ooclp.solve(problem, method=method).least_violation())


def test_a_horizon_out_of_core_leaves_the_kept_files_as_they_are(tmp_path):
    problem = expansion_model(200, cap=-0.1)
    with ooclp.solve(problem, method="barrier", cache_size="256KB", workdir=tmp_path) as result:
        kept = {path: path.read_bytes() for path in tmp_path.glob("*.h5")}
        assert_least(problem, result.least_violation())
        assert [each.number for each in result.least_violation()] == [1000]
    assert {path: path.read_bytes() for path in kept} == kept
    assert assert_sound(tmp_path) == {path.name for path in kept}


def test_more_violations_than_one_pass_sorts(monkeypatch):
    monkeypatch.setattr("ooclp.explain.violations.BATCH", 7)
    shortage = np.resize([3.0, 1, 2, 2], 50)
    problem = ooclp.Problem(np.ones(50), sp.eye_array(50), 1 + shortage, INF, 0, 1)
    numbers = [each.number for each in ooclp.solve(problem).least_violation()]
    assert numbers == np.argsort(-shortage, kind="stable").tolist()


@pytest.mark.filterwarnings("ignore:.*above its upper bound")
def test_crossed_bounds_are_changes_too():
    problem = ooclp.Problem([1, 1], [[1.0, 0], [0, 1]], [-INF, 4], [INF, 1], [5, 0], [3, INF])
    violations = ooclp.solve(problem).least_violation()
    assert violations.total == pytest.approx(2 + 3)
    assert {each.kind for each in violations} == {"row", "column"}
    assert ooclp.solve(mended(problem, violations)).status == "optimal"


def test_it_needs_an_infeasible_result_that_is_open():
    with pytest.raises(ooclp.InputError, match="no violation to find: the status is optimal"):
        ooclp.solve(stock_model(np.ones(3), 2)).least_violation()
    with ooclp.solve(stock_model(np.ones(3), 0.5)) as result:
        assert pickle.loads(pickle.dumps(result)).least_violation().total == pytest.approx(1.5)
        with pytest.raises(ooclp.SolveError, match="time limit"):
            result.least_violation(time_limit=0)
        violations = result.least_violation()
    with pytest.raises(ValueError, match="closed"):
        list(violations)


def read_table(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def test_the_command_writes_a_table(tmp_path):
    model, table = tmp_path / "short.lp", tmp_path / "least.csv"
    model.write_text(TINY_LP.replace("cap: x <= 4", "cap: 2 x + 2 y <= 9"))
    assert run("solve", model, "--least-violation", table).returncode == 3
    assert read_table(table) == [
        ["kind", "name", "side", "bound", "change"],
        ["row", "need", "lower", "7.0", "-2.5"],
    ]
    model.write_text(TINY_LP)
    done = run("solve", model, "--least-violation", table)
    assert done.returncode == 0 and "no violation to write" in done.stderr
    done = run("solve", model, "--least-violation", tmp_path / "least.lp")
    assert done.returncode == 2 and "ends in .csv" in done.stderr


def test_the_adapters_write_the_table(tmp_path):
    answer = ooclp.linprog([1], [[-2]], [-6], bounds=(0, 1), least_violation=tmp_path / "v.csv")
    assert answer.status == 2 and read_table(tmp_path / "v.csv")[1][2:] == ["upper", "-6.0", "4.0"]


def test_a_time_limit_that_ends_after_the_solve_keeps_the_verdict(tmp_path, monkeypatch, capsys):
    write_mps(stock_model(np.ones(30), 0.5), tmp_path / "short.mps")
    report = Run.report

    def late(run):
        figures = report(run)
        figures.seconds = 100
        return figures

    monkeypatch.setattr(Run, "report", late)
    files = ["--least-violation", tmp_path / "v.csv", "--conflict", tmp_path / "why.lp"]
    assert main(["solve", str(tmp_path / "short.mps"), "--time-limit", "60", *map(str, files)]) == 3
    said = capsys.readouterr().err
    assert "v.csv is not written" in said and "not irreducible" in said
    assert "not irreducible" in (tmp_path / "why.lp").read_text()
    assert reference(highs_problem(tmp_path / "why.lp"))[0] == "infeasible"
