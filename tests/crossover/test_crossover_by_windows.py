import logging

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.crossover import method
from ooclp.crossover.method import Crossover
from ooclp.driver.simplex import SimplexMethod
from ooclp_storage.sizes import KB
from support import INF, assert_right, expansion_model, highs_holding, random_staircase, stock_model


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(method, "WINDOW_BYTES", 100 * KB)


@pytest.fixture
def pivots(monkeypatch):
    """By step."""
    counts = {}

    def count(owner, name):
        original = getattr(owner, name)

        def counting(self, *arguments):
            before = self._monitor.iterations
            result = original(self, *arguments)
            counts[name] = self._monitor.iterations - before
            return result

        monkeypatch.setattr(owner, name, counting)

    for name in ("start_by_windows", "start_in_one_piece", "finish"):
        count(Crossover, name)
    return counts


def tied_plants(periods, cap=None):
    """Two like plants and a cyclic store meet a demand that often equals what they can give.

    So both x and y have many optima. With a cap, a row limits the cleaner plant's whole output.
    """
    rng, eye = np.random.default_rng(periods), sp.eye_array(periods)
    ring = sp.eye_array(periods, k=-1) + sp.eye_array(periods, k=periods - 1)
    own = [[1, 1, 1, -1, 0], [0, 0, 0, 1, -1], [1, 1, 0, 0, 0]]
    link = np.zeros((3, 5))
    link[1, 4] = 1
    matrix = sp.kron(eye, own) + sp.kron(ring, link)
    upper = np.c_[rng.integers(0, 4, periods), np.zeros(periods), np.full(periods, 2)]
    lower = np.c_[upper[:, :2], np.full(periods, -INF)].ravel()
    upper = upper.ravel()
    if cap:
        matrix = sp.vstack([matrix, np.tile([1.0, 0, 0, 0, 0], periods)[None]])
        lower, upper = np.r_[lower, -INF], np.r_[upper, cap * periods]
    cost = np.tile([1 if cap else 2, 2, 5, 0, 0], periods)
    bounds = np.tile([0, 0, 0, -1, 0], periods), np.tile([1, 1, INF, 1, 2], periods)
    return ooclp.Problem(cost, matrix, lower, upper, *bounds)


def cross_over(problem, **options):
    result = ooclp.solve(problem, method="barrier", crossover=True, presolve=False, **options)
    assert_right(problem, result)
    assert result.has_basis and result.methods == ["barrier", "crossover"]
    return result


def pivots_of_highs(problem, result):
    codes = {
        ooclp.BasisStatus.LOWER: highspy.HighsBasisStatus.kLower,
        ooclp.BasisStatus.BASIC: highspy.HighsBasisStatus.kBasic,
        ooclp.BasisStatus.UPPER: highspy.HighsBasisStatus.kUpper,
        ooclp.BasisStatus.ZERO: highspy.HighsBasisStatus.kZero,
    }
    basis, highs = highspy.HighsBasis(), highs_holding(problem)
    basis.col_status = [codes[status] for status in result.column_basis[:]]
    basis.row_status = [codes[status] for status in result.row_basis[:]]
    assert highs.setBasis(basis) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getInfo().simplex_iteration_count


@pytest.mark.parametrize("cap", [None, 0.5], ids=["cyclic", "shared row"])
def test_the_windows_leave_a_few_pushes_and_the_simplex_method_none(cap, cache_size, pivots):
    problem = tied_plants(600, cap)
    result = cross_over(problem, cache_size=cache_size and 4 * cache_size)
    assert pivots["start_by_windows"] > 5 * pivots["finish"] > 0
    assert result.iterations == result.barrier_iterations + sum(pivots.values())
    assert pivots_of_highs(problem, result) == 0


def test_capacities_are_held_until_the_windows_are_done(pivots):
    problem = expansion_model(400)
    result = cross_over(problem)
    assert "start_in_one_piece" not in pivots
    assert result.iterations == result.barrier_iterations + sum(pivots.values())
    assert pivots_of_highs(problem, result) == 0


@pytest.mark.parametrize("seed", range(4))
def test_random_staircases(seed, pivots, monkeypatch):
    monkeypatch.setattr(method, "WINDOW_BYTES", 60 * KB)
    cross_over(random_staircase(4 * seed + 2, 150))
    assert "start_in_one_piece" not in pivots


def test_rows_in_no_order_are_crossed_over_in_one_piece(pivots):
    plain = tied_plants(600)
    order = np.random.default_rng(0).permutation(len(plain.row_lower))
    rows = plain.matrix.tocsr()[order], plain.row_lower[order], plain.row_upper[order]
    cross_over(ooclp.Problem(plain.cost, *rows, plain.column_lower, plain.column_upper))
    assert pivots["start_by_windows"] == 0 and "start_in_one_piece" in pivots


def test_far_beyond_the_cache_windows_need_no_warning(monkeypatch, recwarn):
    monkeypatch.setattr(SimplexMethod, "is_crowded", True)
    cross_over(tied_plants(600))
    assert not recwarn


def rising_costs(periods=3000):
    """The first third of the horizon makes what all the rest needs."""
    return stock_model(np.ones(periods), 3, 1 + 0.05 * np.arange(periods))


def test_a_long_memory_beyond_the_cache_gets_its_basis_from_the_barrier(caplog):
    problem = rising_costs()
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, method="forward", cache_size="600KB")
    assert_right(problem, result)
    assert result.methods == ["forward", "barrier", "crossover"] and result.method == "barrier"
    assert result.has_basis and "windows, with" in caplog.text


def test_that_repair_resumes_from_the_barrier_s_point(tmp_path, monkeypatch):
    problem = rising_costs()
    options = {"method": "forward", "cache_size": "600KB", "workdir": tmp_path}

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Crossover, "finish", interrupt)
        ooclp.solve(problem, **options)
    result = ooclp.solve(problem, resume=True, **options)
    assert_right(problem, result)
    assert result.resumed and result.has_basis and result.methods == ["barrier", "crossover"]
