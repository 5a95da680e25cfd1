"""Windows of two or three periods, in which violations are the rule."""

import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ooclp
from ooclp.control.options import Options
from ooclp.forward.plan import ForwardPlan
from ooclp.forward.window_size import LONGEST_LOOKAHEAD, SHORTEST_LOOKAHEAD
from ooclp.model.structure.periods import Periods
from ooclp_storage.sizes import GB, KB
from support import INF, assert_right, effort, random_staircase, reference, stock_model, stored

WINDOWS = [(2, 1), (3, 1), (3, 2), (2, 0)]


@settings(max_examples=effort(25, 60))
@given(st.integers(0, 10**6), st.integers(8, 40), st.integers(1, 4), st.sampled_from(WINDOWS))
def test_random_staircases_agree_with_highs(seed, periods, lag, lengths):
    problem = random_staircase(seed, periods * lag, lag)
    assert_right(problem, ooclp.solve(problem, window=lengths[0], lookahead=lengths[1]))


def test_such_staircases_have_every_status_and_many_violations():
    problems = [random_staircase(seed) for seed in range(24)]
    assert {reference(problem)[0] for problem in problems} == {"optimal", "infeasible", "unbounded"}
    assert sum(ooclp.solve(problem, window=2).horizon_violations > 0 for problem in problems) > 12


def plan_for(store, room=GB, **options):
    model, periods = stored(stock_model(np.ones(60_000), 2), store).model, Periods(store)
    periods.find(model.matrix, model.row_count)
    return ForwardPlan(model, periods, room, Options(**options))


@pytest.mark.parametrize(
    ("options", "window", "lookahead"),
    [
        ({"window": 30, "lookahead": 12}, 30, 12),
        ({"window": 7}, 7, 3),
        ({"lookahead": 50}, 100, 50),
    ],
)
def test_the_lengths_asked_for_are_used(store, options, window, lookahead):
    plan = plan_for(store, **options)
    starts = plan.blocks.period_start
    size = plan.window_size
    assert (starts[size.stride + size.lookahead], starts[size.lookahead]) == (
        window,
        lookahead,
    )
    assert not plan.window_size.adapts


def test_the_lengths_follow_the_violations_and_the_budget(workspace):
    plan = plan_for(workspace.store())
    for _ in range(2):
        plan.window_size.adapt(violations=5)
    assert plan.window_size.lookahead == LONGEST_LOOKAHEAD
    assert plan.window_size.stride == LONGEST_LOOKAHEAD // 2
    for _ in range(6):
        plan.window_size.adapt(violations=0)
    assert plan.window_size.lookahead == SHORTEST_LOOKAHEAD
    tight = plan_for(workspace.store(), room=200 * KB)
    tight.window_size.adapt(violations=5)
    assert tight.window_size.lookahead == SHORTEST_LOOKAHEAD
    assert len(tight.blocks) > 10 * len(plan.blocks)


def test_a_long_memory_is_repaired_over_the_whole_horizon(cache_size, caplog):
    """Making is cheap in one season and dear in the other, so stock ties the whole year."""
    season = np.arange(1500)
    problem = stock_model(np.ones(1500), 3, 20 + 15 * np.sin(2 * np.pi * season / 1500 - 3))
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, window=20, cache_size=cache_size)
    assert_right(problem, result)
    assert "recalling all blocks" in caplog.text


def test_the_message_names_the_periods_and_rows_that_clash():
    demand, stock_limit = np.ones(400), np.tile([2, INF], 400)
    demand[299], stock_limit[2 * 279 + 1] = 100, 0
    plain = stock_model(demand, 2)
    problem = ooclp.Problem(plain.cost, plain.matrix, demand, demand, 0, stock_limit)
    result = ooclp.solve(problem, window=6)
    assert_right(problem, result)
    assert "20 rows of periods 281 to 300" in result.message
    assert result.message.endswith("r280, r281, r282, ..., r297, r298, r299")


def test_an_unbounded_model_needs_no_whole_model_simplex(caplog):
    plain = stock_model(np.ones(400), INF)
    cost, row_upper = plain.cost.copy(), np.ones(400)
    cost[2 * 250], row_upper[250] = -1, INF
    problem = ooclp.Problem(cost, plain.matrix, 1, row_upper, 0, np.tile([INF, 5], 400))
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, window=6)
    assert_right(problem, result)
    assert result.message.endswith("1 column of period 251: c500") and result.methods == ["forward"]
    assert "whole model:" not in caplog.text and "recalling" not in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"window": 3, "lookahead": 3},
        {"window": 0},
        {"window": 4, "method": "dual"},
        {"stop_after_pinches": 0},
    ],
)
def test_lengths_that_make_no_sense(options):
    with pytest.raises(ooclp.InputError):
        ooclp.solve(random_staircase(1), **options)
