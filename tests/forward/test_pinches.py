import numpy as np
import pytest

import ooclp
from ooclp.control.monitor import Monitor
from ooclp.forward.pinches import Pinches
from ooclp.model.solution import BasisStatus, Solution
from ooclp.model.structure.periods import Periods
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from support import random_staircase, run, run_json, stock_model, stored


def seasonal_stock(periods=600):
    rng = np.random.default_rng(0)
    demand = 1 + 0.6 * np.sin(2 * np.pi * np.arange(periods) / 12) * (np.arange(periods) > 5)
    return stock_model(demand, 1.3, rng.uniform(1, 1.005, periods))


def pinches_of_the_dense_tableau(problem, places, row_start, column_start):
    rows, columns = problem.matrix.shape
    full = np.hstack([problem.matrix.toarray(), -np.eye(rows)])
    period = np.r_[
        np.searchsorted(column_start, np.arange(columns), "right") - 1,
        np.searchsorted(row_start, np.arange(rows), "right") - 1,
    ]
    basic, moving = (
        places == BasisStatus.BASIC,
        (places != BasisStatus.BASIC) & (places != BasisStatus.FIXED),
    )
    i, j = np.nonzero(abs(np.linalg.solve(full[:, basic], full[:, moving])) > 1e-9)
    early, late = np.sort([period[basic][i], period[moving][j]], axis=0)
    starts, block_start = [], 0
    for t in range(1, len(row_start) - 1):
        if (reach := early[late >= t].min(initial=t)) > block_start:
            starts.append(reach)
            block_start = t
    return starts


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_pinch_blocks_are_those_of_the_tableau(store, workspace, seed):
    problem = random_staircase(seed, 40)
    model, periods = stored(problem, workspace.store()).model, Periods(store)
    model.cost.write(0, -problem.cost if problem.maximize else problem.cost)
    periods.find(model.matrix, model.row_count)
    simplex, solution = (
        Simplex(model, SimplexOptions(), Monitor(), store, store),
        Solution(store, store),
    )
    solution.reset(model)
    simplex.read_basis(solution)
    simplex.solve("dual")
    finder = Pinches(simplex, store)
    finder.planning_horizon(periods, len(periods), 1)
    starts = (periods.row_start.read(), periods.column_start.read())
    expected = pinches_of_the_dense_tableau(problem, simplex.state.status.read(), *starts)
    assert list(finder.starts.read()) == expected != []


def test_stopping_early_gives_the_first_decisions_as_a_heuristic():
    problem = seasonal_stock()
    exact, few, many = (ooclp.solve(problem, stop_after_pinches=n) for n in (None, 3, 12))
    assert (many.status, many.objective, many.duals) == ("heuristic", None, None)
    assert 0 < few.planning_horizon < few.forecast_horizon < many.forecast_horizon < 200
    assert len(many.x) == 2 * many.planning_horizon == 2 * len(many.row_activities)
    assert np.allclose(many.x, exact.x[: len(many.x)])


def test_too_few_pinches_give_the_exact_optimum():
    problem = seasonal_stock(30)
    result = ooclp.solve(problem, stop_after_pinches=100)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(ooclp.solve(problem).objective),
    )


def test_the_command_marks_the_plan_as_heuristic(tmp_path):
    run("generate", "inventory", "--periods", 2000, tmp_path / "m.mps", check=True)
    code, report = run_json(
        tmp_path / "m.mps", "--stop-after-pinches", 4, "--solution", tmp_path / "m.sol"
    )
    assert (code, report["status"], report["objective"]) == (5, "heuristic", None)
    assert "not proven optimal" in report["message"]
    text = (tmp_path / "m.sol").read_text()
    assert "Heuristic" in text and f"# Columns {7 * report['planning_horizon']}\n" in text
