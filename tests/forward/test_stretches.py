import logging
import threading

import numpy as np
import pytest

import ooclp
from ooclp.forward import stretch
from ooclp.forward.stretch import Stretch
from ooclp_storage.errors import BudgetError, StorageError
from support import assert_right, effort, random_staircase, seasonal_stock, stock_model


@pytest.mark.parametrize("seed", range(0, 24, effort(2, 1)))
def test_random_staircases_on_three_threads(seed, monkeypatch):
    monkeypatch.setattr(stretch, "FEWEST_BLOCKS", 1)
    lag = 1 + seed // 12
    problem = random_staircase(seed, 40 * lag, lag)
    assert_right(problem, ooclp.solve(problem, window=3, lookahead=2, threads=3))


def test_stretches_spare_the_pass_their_windows_and_a_run_is_repeatable(caplog):
    problem = seasonal_stock(2000)
    alone = ooclp.solve(problem, window=40, threads=1)
    with caplog.at_level(logging.INFO):
        first, second = (ooclp.solve(problem, window=40, threads=3) for _ in range(2))
    assert_right(problem, first)
    assert "3 stretches" in caplog.text and first.horizon_violations == 0
    assert alone.iterations < first.iterations < 1.2 * alone.iterations  # by the margins alone
    assert first.iterations == second.iterations and np.array_equal(first.x, second.x)


def test_a_join_inside_a_long_chain_is_repaired():
    """Stock is built up for 150 periods before a dear spell, right across the join."""
    make_cost = np.ones(800)
    make_cost[450:600] = 9
    problem = stock_model(np.ones(800), 2, make_cost)
    result = ooclp.solve(problem, window=20, threads=2)
    assert_right(problem, result)
    assert result.horizon_violations > 0


def test_a_small_budget_has_fewer_threads(caplog):
    with caplog.at_level(logging.INFO):
        ooclp.solve(seasonal_stock(2000), window=40, threads=8, cache_size="9MB")
    assert "2 stretches" in caplog.text


def test_an_early_verdict_stops_the_threads():
    demand = np.ones(4000)
    demand[5] = 100
    problem, before = stock_model(demand, 2), threading.active_count()
    assert_right(problem, ooclp.solve(problem, window=10, threads=2, presolve=False))
    assert threading.active_count() == before


def failing(error):
    def solve(*_):
        raise error

    return solve


def test_the_pass_does_without_a_thread_that_has_no_room(monkeypatch):
    monkeypatch.setattr(Stretch, "solve", failing(BudgetError(1, "a test")))
    problem = seasonal_stock(1000)
    assert_right(problem, ooclp.solve(problem, window=40, threads=2))


def test_a_threads_failed_file_fails_the_solve(monkeypatch):
    monkeypatch.setattr(Stretch, "solve", failing(StorageError("the disk is full")))
    with pytest.raises(ooclp.SolveError, match="disk is full"):
        ooclp.solve(seasonal_stock(1000), window=40, threads=2)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_a_count_that_makes_no_sense(threads):
    with pytest.raises(ooclp.InputError, match="threads"):
        ooclp.solve(seasonal_stock(10), threads=threads)
