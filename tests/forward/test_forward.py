import logging

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.formats.generators import KINDS
from ooclp.formats.periodic import write_periodic_mps
from ooclp_storage.cache import SMALLEST_CACHE
from support import INF, assert_right, effort, highs_problem, random_staircase, stock_model


def solve_in_tiny_windows(problem):
    """At the smallest cache a block is a period or two, so that violations are the rule."""
    return ooclp.solve(problem, method="forward", cache_size=SMALLEST_CACHE)


@pytest.mark.parametrize("first", range(0, effort(20, 60), 20))
def test_random_staircases(first):
    """In such windows a few have violations all over, and are left to the whole-model simplex."""
    methods = []
    for seed in range(first, first + 20):
        problem = random_staircase(seed, lag=1 + seed // 6 % 3)
        with solve_in_tiny_windows(problem) as result:
            assert_right(problem, result)
            methods.append(result.methods)
    assert methods.count(["forward"]) >= 17


@pytest.mark.parametrize("kind", KINDS)
def test_long_staircases_need_no_whole_model_simplex(tmp_path, kind, caplog):
    path = tmp_path / "model.mps"
    write_periodic_mps(path, KINDS[kind], 6000, 1)
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(path)
    assert_right(highs_problem(path), result)
    assert result.method == "forward" and result.blocks_spilled >= 8
    assert "whole model" not in caplog.text and "failed" not in caplog.text


def test_a_price_spike_beyond_the_window_is_repaired_locally(caplog):
    make_cost = np.ones(600)
    make_cost[300:330] = 3
    problem = stock_model(np.ones(600), 2, make_cost)
    with caplog.at_level(logging.INFO):
        result = solve_in_tiny_windows(problem)
    assert_right(problem, result)
    assert result.horizon_violations > 0
    assert "whole model" not in caplog.text


def test_an_infeasible_window_recalls_blocks():
    demand = np.ones(300)
    demand[200] = 80
    problem = stock_model(demand, 2)
    result = solve_in_tiny_windows(problem)
    assert_right(problem, result)
    assert result.status == "optimal" and result.horizon_violations > 0


def test_an_infeasible_model_gets_a_ray_for_the_whole_horizon():
    demand = np.ones(300)
    demand[200] = 500
    problem = stock_model(demand, 2)
    result = solve_in_tiny_windows(problem)
    assert_right(problem, result)
    assert (result.status, result.methods) == ("infeasible", ["forward"])


def test_a_cut_off_horizon_may_be_unbounded(caplog):
    """A loan is repaid with interest a period later, which the end of a window does not see."""
    periods = 200
    matrix = sp.kron(sp.eye_array(periods), [[1, -1]]) + sp.kron(
        sp.eye_array(periods, k=-1), [[0, 1.5]]
    )
    upper = np.r_[np.full(2 * periods - 1, INF), 0]
    problem = ooclp.Problem(np.tile([1, 0], periods), matrix, 5, 5, 0, upper, maximize=True)
    with caplog.at_level(logging.INFO):
        result = solve_in_tiny_windows(problem)
    assert result.objective == pytest.approx(5 * periods)
    assert "whole model" not in caplog.text


def test_forward_is_refused_without_periods():
    with pytest.raises(ooclp.InputError, match="no periods"):
        ooclp.solve(ooclp.Problem(np.ones(5), np.ones((4, 5))), method="forward")


def test_auto_leaves_a_short_staircase_to_the_dual_method():
    assert ooclp.solve(random_staircase(1)).method == "dual"
