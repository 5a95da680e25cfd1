import logging
import re
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from networks import grid_model
from ooclp.barrier.form import Kind
from ooclp.barrier.method import Barrier
from ooclp.barrier.step import PASSED_SHARE, Stepper
from support import INF, assert_right, expansion_model, stock_model, with_rows


@pytest.mark.parametrize("unit", [1e-3, 1, 1e5])
@pytest.mark.parametrize("line_cost", [3, 0])
def test_free_columns_long_columns_and_bad_scales(unit, line_cost):
    """Lines that cost nothing have no finite optimum."""
    problem = grid_model(3, 100, line_cost=line_cost, unit=unit)
    result = ooclp.solve(problem, method="barrier", presolve=False)
    assert result.methods == ["barrier"] and result.iterations < 40
    reference = ooclp.solve(grid_model(3, 100, line_cost=line_cost), method="dual")
    assert result.objective == pytest.approx(reference.objective, rel=1e-7)


def assert_quickly_solved_with(plain, rows, rhs):
    problem = with_rows(plain, rows, rhs, rhs)
    result = ooclp.solve(problem, method="barrier", presolve=False)
    assert_right(problem, result)
    assert result.methods == ["barrier"] and result.iterations < 30


def test_a_row_of_long_columns_alone():
    """Two capacities must be equal, and a third has a given size."""
    plain = grid_model(3, 100)
    ties = np.zeros((2, len(plain.cost)))
    ties[0, -2:], ties[1, -3] = (1, -1), 1
    assert_quickly_solved_with(plain, ties, [0, 2.5])


def test_rows_that_only_long_columns_keep_independent():
    """Each of the first balances stands twice, once with the difference of two capacities."""
    plain, count = grid_model(3, 100), 8
    twins = plain.matrix.tocsr()[:count].tolil()
    for k in range(count):
        twins[k, -1 - k], twins[k, -2 - k] = 1, -1
    assert_quickly_solved_with(plain, twins, plain.row_lower[:count])


def test_an_optimum_far_beyond_the_starting_point():
    """The stock reaches a thousand times any demand."""
    problem = stock_model(
        np.ones(3000), 3, 20 + 15 * np.sin(2 * np.pi * np.arange(3000) / 3000 - 3)
    )
    result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert result.methods == ["barrier"] and result.iterations < 40


def break_steps(monkeypatch, fault, steps):
    real, counter = Stepper.step, iter(range(1, 1000))

    def step(stepper, error):
        real(stepper, error)
        if next(counter) in steps:
            fault(stepper)

    monkeypatch.setattr(Stepper, "step", step)


def ruin_the_point(stepper):
    stepper._parts.part.point.x[0] = np.nan
    stepper.restart()


def test_a_ruined_point_gives_way_to_the_best_one(monkeypatch, caplog):
    problem = expansion_model(200)
    whole = ooclp.solve(problem, method="barrier").iterations
    break_steps(monkeypatch, ruin_the_point, [whole - 2])
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert "recentring" in caplog.text
    assert result.methods == ["barrier"] and result.iterations < whole + 6


def test_a_lasting_stall_ends_in_crossover_from_the_best_point(monkeypatch):
    problem = expansion_model(300)
    whole = ooclp.solve(problem, method="barrier").iterations
    break_steps(monkeypatch, ruin_the_point, range(whole - 3, 1000))
    result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert result.methods == ["barrier", "crossover"]
    assert result.iterations < ooclp.solve(problem, method="dual").iterations / 2


def test_a_wrong_direction_is_not_taken_and_the_regularization_grows(monkeypatch):
    seen, real_step = [], Stepper.step

    def fail_once(stepper):
        real = stepper.accuracy._refinement

        def spoil(*_):
            stepper.newton.tally.residual = np.inf

        stepper.accuracy._refinement = SimpleNamespace(refine=spoil, steps=0)
        objective = stepper.newton.primal_objective
        real_step(stepper, 1.0)
        seen.append((stepper.newton.primal_objective - objective, stepper.newton.regularization))
        stepper.accuracy._refinement = real

    break_steps(monkeypatch, fail_once, [9])
    problem = expansion_model(200)
    result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert result.methods == ["barrier"] and seen[0][0] == 0 < seen[0][1]


@pytest.mark.parametrize("sign", [1, -1])
def test_each_iteration_logs_both_objectives_as_the_user_has_them(caplog, sign):
    plain = grid_model(3, 100)
    lower = np.where(np.arange(len(plain.cost)) % 7 == 0, 0.5, plain.column_lower)
    upper = np.where(np.arange(len(plain.cost)) % 49 == 0, 0.5, plain.column_upper)
    bounds = (plain.row_lower, plain.row_upper, lower, upper)
    problem = ooclp.Problem(
        1e4 * sign * plain.cost, plain.matrix, *bounds, maximize=sign < 0, offset=1e7
    )
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, method="barrier")
    lines = [text.split() for text in caplog.messages if re.match(r" +\d+ ", text)]
    assert "presolved to" in caplog.text
    assert [int(line[0]) for line in lines] == list(range(result.barrier_iterations + 1))
    assert list(map(float, lines[-1][1:3])) == pytest.approx([result.objective] * 2, rel=1e-7)


def test_a_short_step_passes_a_few_bounds_and_leaves_the_point_inside(monkeypatch):
    passed, advance = [], Stepper._advance

    def spy(stepper, primal, dual):
        point, direction = stepper._parts.part.point, stepper._parts.part.direction
        bounded = stepper.newton._form.kind.read() != Kind.FREE
        x = np.r_[point.x.read()[bounded], point.s.read()]
        dx = np.r_[direction.x.read()[bounded], direction.s.read()]
        passed.append(np.mean(x + primal.length * dx < 0))
        advance(stepper, primal, dual)
        assert min(point.x.read()[bounded].min(), point.z.read()[bounded].min()) > 0

    monkeypatch.setattr(Stepper, "_advance", spy)
    problem = grid_model(3, 400)
    result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert result.methods == ["barrier"] and 0 < max(passed) <= PASSED_SHARE


def test_a_point_near_the_optimum_stays_near_it_through_a_recovery(monkeypatch):
    """The steps from an error of 1e-6 on are refused, until the point has been recentred."""
    errors, recoveries = [], []
    step, recentre = Stepper.step, Barrier.recentre

    def stubborn(stepper, error):
        if recoveries:
            errors.append(error)
        return stepper.restart() if error < 1e-6 and not recoveries else step(stepper, error)

    monkeypatch.setattr(Stepper, "step", stubborn)
    monkeypatch.setattr(Barrier, "recentre", lambda self: recoveries.append(recentre(self)))
    problem = grid_model(3, 100)
    result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert result.methods == ["barrier"] and len(recoveries) == 1
    assert max(errors) < 1e-3 and len(errors) <= 6


def test_a_dense_equation_whose_first_column_ends_at_zero():
    """A portfolio, whose weights add up to 1. That row has dense columns alone."""
    rng, scenarios, assets = np.random.default_rng(0), 250, 60
    mean = np.r_[-0.01, rng.uniform(0, 0.01, assets - 1)]
    returns = mean + rng.normal(0, 0.02, (scenarios, assets))
    shortfall = [returns, np.ones((scenarios, 1)), sp.eye_array(scenarios)]
    matrix = sp.block_array([shortfall, [np.ones((1, assets)), None, None]])
    cost = np.r_[np.zeros(assets), 1, np.full(scenarios, 20 / scenarios)]
    lower = np.r_[np.zeros(assets), -INF, np.zeros(scenarios)]
    bounds = np.r_[np.zeros(scenarios), 1], np.r_[np.full(scenarios, INF), 1]
    problem = ooclp.Problem(cost, matrix, *bounds, lower, INF)
    result = ooclp.solve(problem, method="barrier", presolve=False)
    assert_right(problem, result)
    assert result.methods == ["barrier"] and result.iterations < 20
