import csv

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import ooclp
from support import INF, SHARED_MODELS, assert_right

pytestmark = pytest.mark.parametrize("method", ["dual", "primal"])


def test_beales_cycling_example(method):
    matrix = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    problem = ooclp.Problem([-0.75, 150, -0.02, 6], matrix, row_upper=[0, 0, 1])
    assert ooclp.solve(problem, method=method).objective == pytest.approx(-0.05)


def test_a_wholly_degenerate_assignment(method):
    size, rng = 40, np.random.default_rng(0)
    ones, identity = np.ones((1, size)), sp.eye_array(size)
    matrix = sp.vstack([sp.kron(identity, ones), sp.kron(ones, identity)])
    problem = ooclp.Problem(rng.integers(0, 3, size**2), matrix, 1, 1)
    assert_right(problem, ooclp.solve(problem, method=method))


def test_a_ratio_test_with_thousands_of_breakpoints(method):
    rng = np.random.default_rng(0)
    problem = ooclp.Problem(rng.random(3000), rng.random((2, 3000)), 700, column_upper=1)
    assert_right(problem, ooclp.solve(problem, method=method))


def test_infeasible_in_both_primal_and_dual(method):
    problem = ooclp.Problem([-1, -1], [[1, -1], [-1, 1]], row_lower=[1, 1])
    assert ooclp.solve(problem, method=method).status == "infeasible"


@pytest.mark.parametrize(
    ("problem", "status", "objective"),
    [
        (ooclp.Problem([], np.zeros((0, 0)), offset=3), "optimal", 3),
        (ooclp.Problem([1, -1], np.zeros((0, 2)), column_upper=4), "optimal", -4),
        (ooclp.Problem([-1], np.zeros((0, 1))), "unbounded", None),
        (ooclp.Problem([], np.zeros((1, 0)), row_lower=1), "infeasible", None),
        (ooclp.Problem([1], [[1e-10]], row_lower=1), "optimal", 1e10),
        (ooclp.Problem([-1e-10], [[1]], row_upper=1e12), "optimal", -100),
        (ooclp.Problem([1], [[1]], -INF, INF, -INF), "unbounded", None),
    ],
)
def test_edges(problem, status, objective, method):
    result = ooclp.solve(problem, method=method)
    assert (result.status, result.objective) == (status, pytest.approx(objective))


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=1, max_size=30),
    st.integers(0, 60),
)
def test_knapsack_takes_the_best_ratios_first(method, items, capacity):
    worth, weight = np.transpose(items)
    order = np.argsort(-worth / weight)
    room = capacity - np.cumsum(weight[order]) + weight[order]
    greedy = np.clip(room / weight[order], 0, 1) @ worth[order]
    problem = ooclp.Problem(worth, [weight], row_upper=capacity, column_upper=1, maximize=True)
    assert ooclp.solve(problem, method=method).objective == pytest.approx(greedy)


@pytest.mark.skipif(not SHARED_MODELS.exists(), reason="the Netlib models are not at hand")
def test_netlib(method):
    with (SHARED_MODELS / "index.csv").open() as index:
        cases = [
            case
            for case in csv.DictReader(index)
            if {"papers", "infeasible"} & set(case["suites"].split())
        ]
    assert cases
    for case in cases:
        result = ooclp.solve(SHARED_MODELS / case["model"], method=method)
        expected = pytest.approx(float(case["objective"])) if case["objective"] else None
        assert (result.status, result.objective) == (case["status"], expected), case["model"]
