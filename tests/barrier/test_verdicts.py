"""Models with a slip in them. The barrier method must give their rays with no other's help."""

import logging

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from networks import grid_model
from ooclp.driver import preparation
from support import (
    INF,
    assert_right,
    expansion_model,
    reference,
    stock_model,
    with_costs,
    with_rows,
)


def under_budget(plain, share):
    """Its cost must stay below this share of the optimum."""
    return with_rows(plain, plain.cost[None], [-INF], [share * reference(plain)[1]])


def paid_capacity(plain):
    return with_costs(plain, np.r_[plain.cost[:-1], -1])


def paid_losses():
    """Charging earns more than the wind that the store's losses burn. The ray has every period."""
    plain = expansion_model(100)
    cost = plain.cost.copy()
    cost[2:-3:5] = -200
    return with_costs(plain, cost)


def short_of_stock():
    demand = np.ones(300)
    demand[250] = 200
    return stock_model(demand, 1.5)


def unbalanced_transport():
    """Its equations depend on each other, and the demand is 1% more than the supply."""
    rng, eye, ones = np.random.default_rng(0), sp.eye_array(20), np.ones((1, 20))
    supply = rng.uniform(1, 2, 20)
    totals = np.r_[supply, 1.01 * rng.permutation(supply)]
    matrix = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)])
    return ooclp.Problem(rng.uniform(1, 9, 400), matrix, totals, totals)


SLIPS = {
    "unbalanced totals": (unbalanced_transport, "infeasible"),
    "an impossible cap": (lambda: expansion_model(200, cap=-0.1), "infeasible"),
    "a budget": (lambda: under_budget(grid_model(3, 60), 0.99), "infeasible"),
    "a close budget": (lambda: under_budget(expansion_model(200), 0.99999), "infeasible"),
    "a late peak": (short_of_stock, "infeasible"),
    "both slips": (lambda: paid_capacity(expansion_model(100, cap=-0.1)), "infeasible"),
    "a paid capacity": (lambda: paid_capacity(expansion_model(200)), "unbounded"),
    "a paid line": (lambda: paid_capacity(grid_model(3, 60)), "unbounded"),
    "paid losses": (paid_losses, "unbounded"),
}


def assert_proven_alone(slip, **options):
    make, status = SLIPS[slip]
    problem = make()
    result = ooclp.solve(problem, method="barrier", **options)
    assert_right(problem, result)
    assert (result.status, result.methods) == (status, ["barrier"])
    assert result.iterations < 60


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_gets_its_ray(slip, presolve):
    assert_proven_alone(slip, presolve=presolve)


@pytest.mark.parametrize("slip", ["a budget", "a paid line"])
def test_a_slip_gets_its_ray_on_threads_and_out_of_core(slip, monkeypatch):
    monkeypatch.setattr("ooclp.factor.symmetric.branches.BRANCH_FLOPS", 0)
    assert_proven_alone(slip, threads=2, cache_size="400KB")


def test_a_false_alarm_finds_a_feasible_point_and_goes_on_to_the_optimum(monkeypatch, caplog):
    monkeypatch.setattr("ooclp.driver.verdicts.RUNAWAY_CROSSING", -1e300)
    monkeypatch.setattr("ooclp.driver.verdicts.RUNAWAY_WORTH", 0)
    problem = grid_model(3, 60)
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert result.methods == ["barrier"] and "looking for a feasible point" in caplog.text


def test_contradicting_equations_of_free_columns_get_a_ray():
    problem = ooclp.Problem([1, 1], sp.csc_array([[1.0, 1], [2, 2]]), [1, 3], [1, 3], -INF, INF)
    result = ooclp.solve(problem, method="barrier", presolve=False)
    assert_right(problem, result)
    assert result.methods == ["barrier"]


def test_a_ray_that_only_presolve_brought_about_starts_the_method_again(monkeypatch, caplog):
    """Presolve's dual reductions may make an unbounded model infeasible. Here one is made to."""
    reduce_fully = preparation.reduce_fully

    def spoil(*arguments):
        step = reduce_fully(*arguments)
        step.model.columns.upper.reset(step.model.column_count, 1e-3)
        return step

    monkeypatch.setattr(preparation, "reduce_fully", spoil)
    monkeypatch.setattr("ooclp.presolve.steps.SMALLEST_REDUCED", 0)
    plain = paid_capacity(expansion_model(100))
    problem = with_rows(
        plain, plain.matrix.tocsr()[:500], plain.row_lower[:500], plain.row_upper[:500]
    )
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem, method="barrier")
    assert_right(problem, result)
    assert result.methods == ["barrier"] and "holds only after presolve" in caplog.text
