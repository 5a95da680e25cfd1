"""Fronts that are factored in panels, and long columns wherever they are eliminated."""

import logging

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from networks import grid_model
from support import assert_right, problem_on, random_entries, run


def dense_problem(rows):
    rng = np.random.default_rng(0)
    matrix = sp.csc_array(random_entries(rng, (rows, 3 * rows // 2), 0.1, integral=False))
    return problem_on(rng, matrix, integral=False, wild=False)


@pytest.mark.parametrize("share", [0, 5e-4, 2e-3], ids=["fewest", "narrow", "wide"])
@pytest.mark.parametrize("problem", [dense_problem(260), grid_model(7, 42)], ids=["dense", "grid"])
def test_panels_take_the_same_path_as_whole_fronts(monkeypatch, caplog, problem, share):
    options = {"method": "barrier", "presolve": False, "memory_limit": "96MB", "cache_size": "1MB"}
    whole = ooclp.solve(problem, **options)
    monkeypatch.setattr("ooclp.barrier.resources.PANEL_SHARE", share)
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, **options)
    assert "in panels" in caplog.text and result.methods == ["barrier"]
    assert result.objective == pytest.approx(whole.objective, rel=1e-8)
    assert abs(result.iterations - whole.iterations) <= 1


def test_a_dense_front_goes_through_blas():
    problem = dense_problem(300)
    result = ooclp.solve(problem, method="barrier", presolve=False)
    assert_right(problem, result)
    assert result.methods == ["barrier"] and 280 <= result.largest_front <= 300
    assert result.factor_entries == pytest.approx(300**2 / 2, rel=0.1)
    assert result.factor_flops == pytest.approx(300**3 / 3, rel=0.1)


def test_long_columns_that_are_eliminated_among_the_rows(monkeypatch, tmp_path):
    monkeypatch.setattr("ooclp.factor.ordering.search.BORDER_FLOPS_PER_ENTRY", 1)
    problem = grid_model(2, 600, season=50)
    result = ooclp.solve(problem, method="barrier", workdir=tmp_path, cache_size="256KB")
    assert_right(problem, result)
    assert result.methods == ["barrier"]
    with h5py.File(tmp_path / "normal.h5") as file:
        assert file["node_row"][0] < file.attrs["rows"] / 2
    assert run("inspect", tmp_path, "--verify").returncode == 0
