"""Answers against exact arithmetic, and the tolerance that the user asks for."""

from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from exact import solve_exactly, spread_problem
from ooclp.control.options import FACTORS
from support import (
    INF,
    TINY_LP,
    expansion_model,
    random_problem,
    reference,
    run,
    run_json,
    seasonal_stock,
)

WAYS = [
    {},
    {"presolve": False},
    {"method": "primal", "presolve": False},
    {"method": "barrier"},
    {"method": "barrier", "presolve": False},
]
SPREADS = {
    "costs": {"entries": (0, 1), "bounds": (0, 9)},
    "everything": {},
    "all small": {"costs": (-14, -6), "bounds": (-12, -4), "entries": (-1, 1)},
}


@cache
def spread_and_solved(spread, seed):
    problem = spread_problem(seed, **SPREADS[spread])
    return problem, *solve_exactly(problem)


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize("spread", SPREADS)
def test_numbers_of_many_orders_give_the_exact_answer(spread, way):
    statuses = set()
    for seed in range(60):
        problem, status, objective = spread_and_solved(spread, seed)
        with ooclp.solve(problem, **way) as result:
            assert result.status == status, seed
            allowed = {"rel": 1e-9, "abs": 0} if result.has_basis else {"rel": 1e-6, "abs": 1e-7}
            if status == "optimal":
                assert result.objective == pytest.approx(objective, **allowed), seed
        statuses.add(status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_the_units_of_rows_columns_and_costs_do_not_matter(way):
    for seed in range(30):
        rng, plain = np.random.default_rng(seed), random_problem(seed)
        row, column = (2.0 ** rng.integers(-20, 21, size) for size in plain.matrix.shape)
        weight = 2.0 ** rng.integers(-30, 31)
        problem = ooclp.Problem(
            plain.cost * column * weight,
            sp.diags_array(row) @ plain.matrix @ sp.diags_array(column),
            *(bound * row for bound in (plain.row_lower, plain.row_upper)),
            *(bound / column for bound in (plain.column_lower, plain.column_upper)),
            maximize=plain.maximize,
            offset=plain.offset * weight,
        )
        (status, objective), result = reference(plain), ooclp.solve(problem, **way)
        assert result.status == status, seed
        if status == "optimal":
            assert result.objective / weight == pytest.approx(objective, rel=1e-6), seed


@pytest.mark.parametrize("seed", [1, 4, 7, 106, 140, 280, 486])
def test_huge_bounds_that_stand_for_none_change_nothing(seed):
    """In the last four, the simplex method comes to rest on them."""
    plain = random_problem(seed)
    bounds = (plain.row_lower, plain.row_upper, plain.column_lower, plain.column_upper)
    clipped = (np.clip(bound, -1e14, 1e14) for bound in bounds)
    problem = ooclp.Problem(
        plain.cost, plain.matrix, *clipped, maximize=plain.maximize, offset=plain.offset
    )
    assert ooclp.solve(problem).objective == pytest.approx(reference(plain)[1], rel=1e-7)


def far_column(cost, room):
    return ooclp.Problem([1000, cost], [[1, 0], [1, 1]], [1, 2], [INF, room])


@pytest.mark.parametrize(
    "way", [*WAYS, *({"factor": factor, "presolve": False} for factor in FACTORS[2:])], ids=str
)
@pytest.mark.parametrize("size", [1e-7, 1e-9, 1e-12])
def test_a_tiny_cost_on_a_column_that_can_go_far(size, way):
    result = ooclp.solve(far_column(-size, 100 / size + 1), **way)
    assert result.objective == pytest.approx(900, rel=1e-7)
    assert ooclp.solve(far_column(-size, INF), **way).status == "unbounded"


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_a_tiny_margin_on_a_large_trade(way):
    """Buy a and sell b."""
    problem = ooclp.Problem([1, -1 - 2**-30], [[-1, 1], [1, 1]], -INF, [0, 2**31], offset=5)
    assert ooclp.solve(problem, **way).objective == pytest.approx(4, rel=1e-6)


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_a_tiny_need_that_is_dear(way):
    problem = ooclp.Problem([1e12, 2e12, 1], [[1, 1, 0], [0, 1, 1]], [1e-10, 1], INF)
    assert ooclp.solve(problem, **way).objective == pytest.approx(101, rel=1e-6)


@pytest.mark.parametrize("room", [1e12, INF])
def test_a_tiny_cost_in_one_period_of_the_forward_method(room):
    stock = seasonal_stock(300)
    row = sp.csr_array(([1.0, 1.0], ([0, 0], [598, 600])), (1, 601))
    problem = ooclp.Problem(
        np.r_[stock.cost, -1e-10],
        sp.vstack([sp.hstack([stock.matrix, np.zeros((300, 1))]), row]),
        np.r_[stock.row_lower, 0],
        np.r_[stock.row_upper, room],
        0,
        np.r_[stock.column_upper, INF],
    )
    result = ooclp.solve(problem, method="forward", presolve=False, window=40, lookahead=10)
    if room < INF:
        assert result.objective == pytest.approx(ooclp.solve(stock).objective - 100, rel=1e-9)
    else:
        assert result.status == "unbounded"


def test_noise_in_the_data_is_forgiven_up_to_the_tolerance():
    """A store that starts a hair below empty, and cannot be filled."""
    rows = [[1, 0, 0], [1, 1, 1]]
    problem = ooclp.Problem([1, 1, 2], rows, [-1e-9, 5000], [-1e-9, INF], 0, [800, 6000, 900])
    result = ooclp.solve(problem)
    assert result.objective == pytest.approx(5000)
    assert result.primal_error == pytest.approx(1e-9)
    assert ooclp.solve(problem, tolerance=1e-10).status == "infeasible"


@pytest.mark.parametrize("method", ["dual", "primal", "forward", "barrier"])
@pytest.mark.parametrize("tolerance", [1e-10, 1e-7, 1e-4])
def test_every_method_meets_the_tolerance(method, tolerance):
    problem = seasonal_stock(500)
    result = ooclp.solve(problem, method=method, tolerance=tolerance)
    assert result.methods == [method]
    assert max(result.primal_error, result.dual_error, result.gap) <= tolerance
    assert result.objective == pytest.approx(ooclp.solve(problem).objective, rel=tolerance)


def test_the_barrier_method_stops_sooner_for_a_looser_tolerance():
    problem = expansion_model(200)
    loose, tight = (ooclp.solve(problem, method="barrier", tolerance=t) for t in (1e-4, 1e-10))
    assert loose.barrier_iterations < tight.barrier_iterations
    assert tight.gap < abs(loose.objective / tight.objective - 1) <= loose.gap


@pytest.mark.parametrize("tolerance", [0, 1e-11, 1e-3, -1e-7, float("nan"), "1e-7", None])
def test_a_tolerance_out_of_range_is_refused(tolerance):
    with pytest.raises(ooclp.InputError, match="from 1e-10 to 1e-04"):
        ooclp.solve(far_column(1, 5), tolerance=tolerance)


def test_the_command_takes_a_tolerance_and_reports_the_errors(tmp_path):
    path = tmp_path / "tiny.lp"
    path.write_text(TINY_LP)
    _, report = run_json(path, "--tolerance", "1e-10", "--method", "barrier", "--presolve", "off")
    assert all(0 <= report[key] <= 1e-10 for key in ("primal_error", "dual_error", "gap"))
    _, report = run_json(path, "--iteration-limit", "0", "--presolve", "off")
    assert report["primal_error"] is report["dual_error"] is report["gap"] is None
    refused = run("solve", path, "--tolerance", "0.1")
    assert refused.returncode == 2 and "tolerance" in refused.stderr
