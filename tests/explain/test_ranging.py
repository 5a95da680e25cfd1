import csv

import numpy as np
import pytest

import ooclp
from ooclp import BasisStatus
from support import INF, TINY_LP, expansion_model, highs_holding, run


def dense_problem(seed):
    """Badly scaled, with every kind of bound, and one optimal basis."""
    rng = np.random.default_rng(seed)
    rows, columns = 10.0 ** rng.integers(-2, 3, 12), 10.0 ** rng.integers(-2, 3, 20)
    matrix = rng.normal(size=(12, 20)) * rows[:, None] / columns
    activity, gaps = matrix @ (columns * rng.uniform(0, 1, 20)), rows * rng.uniform(0, 1, (2, 12))
    gaps[:, :2], gaps[0, 2:5], gaps[1, 5:8] = 0, INF, INF
    lower, upper = np.r_[-INF, np.zeros(19)], columns * np.r_[INF, INF, np.full(18, 2)]
    bounds = (activity - gaps[0], activity + gaps[1], lower, upper)
    return ooclp.Problem(rng.normal(size=20) / columns, matrix, *bounds, maximize=seed % 2 == 1)


@pytest.mark.parametrize("seed", range(6))
def test_ranges_are_those_of_highs(seed, cache_size):
    """HiGHS tells of the bound that holds, and of the next basis for a basic variable."""
    problem = dense_problem(seed)
    highs = highs_holding(problem)
    highs.run()
    theirs = highs.getRanging()[1]
    with ooclp.solve(problem, cache_size=cache_size) as result:
        found = result.ranging(columns=range(20), rows=range(12))
        statuses = [*result.column_basis, *result.row_basis]
    costs = np.c_[theirs.col_cost_dn.value_, theirs.col_cost_up.value_][:20]
    np.testing.assert_allclose([each.cost for each in found[:20]], costs, rtol=1e-7)
    ends = (
        [*theirs.col_bound_dn.value_, *theirs.row_bound_dn.value_],
        [*theirs.col_bound_up.value_, *theirs.row_bound_up.value_],
    )
    for each, status, *expected in zip(found, statuses, *ends, strict=True):
        if status == BasisStatus.BASIC:
            assert (each.lower, each.upper) == ((-INF, each.value), (each.value, INF))
        else:
            ours = each.lower if status == BasisStatus.LOWER else each.upper
            assert ours == pytest.approx(expected, rel=1e-7)


def test_a_price_holds_over_its_range_after_crossover():
    problem = expansion_model(48, cap=0.1)
    with ooclp.solve(problem, method="barrier", crossover=True) as result:
        (cap,) = result.ranging(rows=-1)
    limit = problem.row_upper[-1]
    assert cap.upper[0] < limit < cap.upper[1] and cap.dual < 0
    for end in cap.upper:
        problem.row_upper = np.r_[problem.row_upper[:-1], end]
        expected = result.objective + cap.dual * (end - limit)
        assert ooclp.solve(problem, method="dual").objective == pytest.approx(expected, rel=1e-9)


def test_the_choice_is_by_name_or_number_and_is_checked(tmp_path):
    (tmp_path / "m.lp").write_text(TINY_LP)
    result = ooclp.solve(tmp_path / "m.lp")
    assert result.ranging(columns=["y", np.int32(0)], rows="need") == [
        ("column", 1, "y", 3, 0, (2, INF), (-INF, 3), (3, INF)),
        ("column", 0, "x", 4, 0, (-INF, 3), (-INF, 4), (4, INF)),
        ("row", 0, "need", 7, 3, None, (4, INF), (7, INF)),
    ]
    assert [each.name for each in result.ranging()] == ["x", "y", "need", "cap"]
    for choice, cause in (("z", "no column 'z'"), (2, "no column 2"), (0.5, "number or its name")):
        with pytest.raises(ooclp.InputError, match=cause):
            result.ranging(columns=[choice])
    with pytest.raises(ooclp.InputError, match="crossover=True"):
        ooclp.solve(expansion_model(48), method="barrier").ranging(rows=0)


def test_the_command_writes_a_table(tmp_path):
    (tmp_path / "m.lp").write_text(TINY_LP)
    chosen = [f"--ranging-of={name}" for name in ("c*", "y", "z[1]")]
    done = run("solve", "m.lp", "--method=barrier", "--ranging", "r.csv", *chosen, cwd=tmp_path)
    assert done.returncode == 0 and "no row or column is named z[1]" in done.stderr
    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        column, row = csv.DictReader(file)
    assert (column["name"], column["cost_from"], column["cost_to"]) == ("y", "2.0", "inf")
    assert (row["name"], row["dual"], row["upper_from"], row["upper_to"]) == (
        "cap",
        "-1.0",
        "0.0",
        "7.0",
    )
    run("solve", "m.lp", "--ranging", "r.csv", "--time-limit", 0, cwd=tmp_path)
    assert len((tmp_path / "r.csv").read_text().splitlines()) == 1
    assert "needs --ranging" in run("solve", "m.lp", chosen[0], cwd=tmp_path).stderr
