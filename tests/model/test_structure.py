"""Periods are found whatever the order of rows and columns."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ooclp
from ooclp.control.monitor import Monitor
from ooclp.control.options import Options
from ooclp.driver.preparation import Preparation
from support import assert_right, random_staircase, seasonal_stock, stock_model, stored


def shuffled(problem, seed=0):
    rng = np.random.default_rng(seed)
    p, q = (rng.permutation(size) for size in problem.matrix.shape)
    return ooclp.Problem(
        problem.cost[q],
        problem.matrix[p][:, q],
        problem.row_lower[p],
        problem.row_upper[p],
        problem.column_lower[q],
        problem.column_upper[q],
        maximize=problem.maximize,
        row_names=[f"r{i}" for i in p],
        column_names=[f"c{j}" for j in q],
    )


def prepared(problem, workspace, **options):
    named = stored(problem, workspace.store())
    preparation = Preparation(named, Options(**options), Monitor(), workspace, workspace.store())
    preparation.find_periods()
    return preparation


def with_matrix(problem, matrix):
    extra = np.full(matrix.shape[0] - problem.matrix.shape[0], 1e6)
    bounds = (np.r_[problem.row_lower, -extra], np.r_[problem.row_upper, extra])
    return ooclp.Problem(problem.cost, matrix, *bounds, 0, problem.column_upper)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(1, 2))
def test_a_shuffled_staircase_is_found_again_and_solved(workspace, seed, lag):
    problem = shuffled(random_staircase(seed, 80 * lag, lag), seed)
    found = prepared(problem, workspace)
    assert found.reordered and found.periods.tallest() <= 16 * lag
    workspace.close_all_but()
    assert_right(problem, ooclp.solve(problem, window=6))


def test_a_cyclic_horizon_is_opened_at_one_closing_row(workspace):
    plain = seasonal_stock(400)
    ring = plain.matrix.tolil()
    ring[0, -1] = 1
    problem = shuffled(with_matrix(plain, ring))
    periods = prepared(problem, workspace).periods
    assert (len(periods), periods.closing_rows, periods.widest_link) == (400, 1, 1)
    assert_right(problem, ooclp.solve(problem, window=20))


def test_independent_parts_follow_one_another(workspace):
    part = seasonal_stock(100)
    vectors = (
        np.tile(v, 3)
        for v in (part.row_lower, part.row_upper, part.column_lower, part.column_upper)
    )
    problem = shuffled(
        ooclp.Problem(np.tile(part.cost, 3), sp.block_diag([part.matrix] * 3), *vectors)
    )
    assert len(prepared(problem, workspace).periods) >= 290
    assert_right(problem, ooclp.solve(problem, window=20))


def test_a_row_that_spans_the_horizon_is_a_border(workspace):
    plain = seasonal_stock(400)
    problem = with_matrix(plain, sp.vstack([plain.matrix, np.tile([1, 0], 400)[None]]))
    found = prepared(shuffled(problem), workspace)
    assert (found.border.rows, found.border.columns, found.levels) == (1, 0, 400)
    with pytest.raises(ooclp.InputError, match="span the horizon"):
        ooclp.solve(problem, method="forward")


def test_a_ray_comes_back_in_the_users_names():
    demand = np.ones(300)
    demand[120] = 3
    plain = stock_model(demand, 2)
    problem = shuffled(
        ooclp.Problem(plain.cost, plain.matrix, demand, demand, 0, np.tile([2, 0], 300))
    )
    result = ooclp.solve(problem, window=8)
    assert_right(problem, result)
    assert result.message.endswith(": r120")


IMPLICIT = (
    "TIME t\nPERIODS\n" + "".join(f"    c{2 * t} r{t} T{t}\n" for t in range(0, 60, 5)) + "ENDATA\n"
)
EXPLICIT = (
    "TIME t\nPERIODS EXPLICIT\n"
    + "".join(f"    T{t}\n" for t in range(12))
    + "ROWS\n    cost T0\n"
    + "".join(f"    r{t} T{t // 5}\n" for t in range(60))
    + "COLUMNS\n    c0 T0\nENDATA\n"
)


@pytest.mark.parametrize(
    ("text", "arrange"),
    [(IMPLICIT, lambda p: p), (EXPLICIT, shuffled)],
    ids=["implicit", "explicit"],
)
def test_a_time_file_states_the_periods(tmp_path, workspace, text, arrange):
    path, problem = tmp_path / "model.tim", arrange(seasonal_stock(60))
    path.write_text(text)
    assert list(prepared(problem, workspace, periods=path).periods.row_start.read()) == list(
        range(0, 61, 5)
    )
    result = ooclp.solve(problem, periods=path, window=3)
    assert_right(problem, result)
    assert result.method == "forward"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IMPLICIT.replace("r10 ", "typo "), "line 5: there is no row typo"),
        (EXPLICIT.replace("    r7 T1\n", ""), "row r7 has no period"),
    ],
    ids=["implicit", "explicit"],
)
def test_a_time_file_of_another_model(tmp_path, text, message):
    (tmp_path / "model.tim").write_text(text)
    with pytest.raises(ooclp.InputError, match=message):
        ooclp.solve(seasonal_stock(60), periods=tmp_path / "model.tim")
