import logging

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from support import INF, assert_right, random_problem


@pytest.fixture(autouse=True)
def presolve_everything(monkeypatch):
    monkeypatch.setattr("ooclp.presolve.steps.SMALLEST_STREAMED", 0)
    monkeypatch.setattr("ooclp.presolve.steps.STREAMED_SHARE", 0)


def with_bounds_as_rows(problem, rng):
    """As modelling tools write it: free columns, and each bound a scaled row of its own."""
    columns = len(problem.cost)
    scale = rng.choice([-2.0, 1.0, 4.0], 2 * columns)
    ends = scale * [
        np.r_[problem.column_lower, [-INF] * columns],
        np.r_[[INF] * columns, problem.column_upper],
    ]
    singletons = sp.diags_array(scale) @ sp.vstack([sp.eye_array(columns)] * 2)
    return ooclp.Problem(
        problem.cost,
        sp.vstack([problem.matrix, singletons]),
        np.r_[problem.row_lower, ends.min(0)],
        np.r_[problem.row_upper, ends.max(0)],
        -INF,
        INF,
        maximize=problem.maximize,
        offset=problem.offset,
    )


@pytest.mark.parametrize("seed", range(90))
def test_values_duals_basis_and_rays_come_back_exactly(seed, caplog):
    plain = random_problem(seed)
    for problem in (plain, with_bounds_as_rows(plain, np.random.default_rng(seed))):
        with caplog.at_level(logging.INFO):
            assert_right(problem, ooclp.solve(problem))
    assert "presolved to" in caplog.text and "failed the final check" not in caplog.text


def test_singleton_rows_that_contradict_each_other_are_in_the_ray():
    problem = ooclp.Problem([1, 1], [[1, 1], [2, 0], [-1, 0]], [0, 6, -2], INF, -INF)
    result = ooclp.solve(problem)
    assert_right(problem, result)
    assert result.message.endswith("r1, r2")


def test_a_model_that_presolve_solves_alone(cache_size):
    problem = ooclp.Problem([1, -1, 0], [[1, 0, 0], [0, 2, 0], [0, 0, 0]], [3, 0, -1], [INF, 8, 1])
    result = ooclp.solve(problem, cache_size=cache_size)
    assert_right(problem, result)
    assert (result.iterations, list(result.duals)) == (0, [1, -0.5, 0])
