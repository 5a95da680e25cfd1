import json
import logging

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.driver import preparation
from support import (
    assert_right,
    expansion_model,
    random_problem,
    random_staircase,
    run,
    stock_model,
)


@pytest.mark.parametrize("crossover", [False, True])
@pytest.mark.parametrize("seed", range(48))
def test_random_models(seed, crossover):
    """They have every kind of bound, dependent rows, and every status."""
    problem = random_problem(seed)
    result = ooclp.solve(problem, method="barrier", crossover=crossover, presolve=seed % 4 == 0)
    assert_right(problem, result)
    if result.status == "optimal":
        assert result.methods == ["barrier", "crossover"][: 1 + crossover]
        assert result.has_basis == crossover
    else:
        assert result.methods == ["barrier"]


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_staircases_need_no_simplex_method(seed, cache_size):
    problem = random_staircase(seed, 60)
    result = ooclp.solve(problem, method="barrier", cache_size=cache_size)
    assert_right(problem, result)
    assert not result.has_basis and 0 < result.iterations == result.barrier_iterations < 40


def test_repeated_rows():
    plain = stock_model(1 + np.sin(np.arange(50)), 2.5)
    bounds = np.tile(plain.row_lower, 2)
    problem = ooclp.Problem(
        plain.cost, sp.vstack([plain.matrix] * 2), bounds, bounds, 0, plain.column_upper
    )
    result = ooclp.solve(problem, method="barrier", presolve=False)
    assert_right(problem, result)
    assert result.methods == ["barrier"]


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(preparation, "FEWEST_ROWS", 100)


@pytest.mark.usefixtures("small_is_large")
def test_auto_takes_a_bordered_staircase_and_says_why(caplog):
    problem = expansion_model(400)
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, cache_size="512KB")
    assert_right(problem, result)
    assert (result.method, result.has_basis) == ("barrier", False) and result.bytes_read > 0
    assert "1 row and 3 columns span the horizon" in caplog.text


@pytest.mark.usefixtures("small_is_large")
def test_auto_leaves_the_forward_method_when_the_memory_is_long(caplog):
    season = np.arange(3000)
    problem = stock_model(np.ones(3000), 3, 20 + 15 * np.sin(2 * np.pi * season / 3000 - 3))
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, cache_size="256KB")
    assert_right(problem, result)
    assert result.methods == ["forward", "barrier"] and "memory is too long" in caplog.text


def test_crossover_needs_fewer_pivots_than_a_cold_start():
    problem = expansion_model(300)
    result = ooclp.solve(problem, method="barrier", crossover=True)
    assert_right(problem, result)
    assert (
        result.has_basis and result.iterations < ooclp.solve(problem, method="dual").iterations / 3
    )


def test_without_crossover_there_is_no_basis_to_write(tmp_path):
    result = ooclp.solve(expansion_model(50), method="barrier")
    with pytest.raises(ooclp.InputError, match="crossover"):
        result.write_basis(tmp_path / "x.bas")
    result.write_solution(tmp_path / "x.sol")
    assert (tmp_path / "x.sol").read_text().endswith("HiGHS_basis_file v2\nNone\n")


def test_a_solve_resumes_from_its_iterate_and_its_files_verify(tmp_path):
    problem, options = expansion_model(200), {"method": "barrier", "workdir": tmp_path}
    whole = ooclp.solve(problem, **options).iterations
    assert ooclp.solve(problem, iteration_limit=whole - 4, **options).status == "iteration_limit"
    result = ooclp.solve(problem, resume=True, cache_size="256KB", **options)
    assert_right(problem, result)
    assert result.resumed and result.iterations <= 6
    done = run("inspect", tmp_path, "--verify", "--json", "--plot", tmp_path / "plot.png")
    assert done.returncode == 0 and json.loads(done.stdout)["normal.h5"]["border_columns"] == 3
    assert (tmp_path / "plot.png").stat().st_size > 0
