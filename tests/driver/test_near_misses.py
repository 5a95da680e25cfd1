"""A model is infeasible only if it misses by more than the tolerance, by whichever method."""

import logging

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import ooclp
from support import INF, assert_right

METHODS = ["forward", "barrier", "dual", "primal"]
KINDS = ["bound", "row", "floor"]


def plant(periods, peaks, miss, unit=1700.0, kind="bound"):
    """Two plants meet a demand, which at the peaks is `miss` more than they can give, relatively.

    Per period the columns are the plants' outputs, and a level that only links the periods. The
    first plant's capacity is a bound or a row. With "floor", the demand is a column's lower bound.
    """
    demand = unit * (0.6 + 0.2 * np.sin(np.arange(periods)))
    demand[peaks] = unit * (1 + miss)
    own = [[1, 1, 0, -1], [1, 0, 0, 0], [0, -0.1, 1, 0]]
    link = np.zeros((3, 4))
    link[2, 2] = -0.5
    matrix = sp.kron(sp.eye_array(periods), own) + sp.kron(sp.eye_array(periods, k=-1), link)
    zero, endless = np.zeros(periods), np.full(periods, INF)
    load, least = (zero, demand) if kind == "floor" else (demand, zero)
    capacity = [0.75 * unit + zero, endless][:: 1 if kind == "row" else -1]
    return ooclp.Problem(
        np.tile([20, 50, 1, 0], periods),
        matrix,
        np.c_[load, -endless, zero].ravel(),
        np.c_[load, capacity[0], zero].ravel(),
        np.c_[zero, zero, zero, least].ravel(),
        np.c_[capacity[1], 0.25 * unit + zero, endless, endless].ravel(),
    )


def solve(problem, method, **options):
    windows = {"window": 8, "lookahead": 2} if method == "forward" else {}
    return ooclp.solve(problem, method=method, **windows, **options)


@given(
    periods=st.integers(12, 150),
    stride=st.sampled_from([1, 7, 1000]),
    exponent=st.floats(-5, -0.7) | st.floats(0.7, 4),
    tolerance=st.sampled_from([1e-7, 1e-5]),
    unit=st.sampled_from([3.0, 1700.0, 1e6]),
    kind=st.sampled_from(KINDS),
    presolve=st.booleans(),
)
def test_all_methods_agree_on_both_sides_of_the_tolerance(
    periods, stride, exponent, tolerance, unit, kind, presolve
):
    peaks, miss = slice(periods - 3, None, -stride), tolerance * 10**exponent
    problem = plant(periods, peaks, miss, unit, kind)
    exact = ooclp.solve(plant(periods, peaks, 0, unit, kind)).objective
    for method in METHODS:
        result = solve(problem, method, tolerance=tolerance, presolve=presolve)
        assert result.status == ("infeasible" if exponent > 0 else "optimal"), method
        assert method != "barrier" or result.methods == ["barrier"]
        if exponent < 0:
            assert result.primal_error <= tolerance
            assert result.objective == pytest.approx(exact, rel=3 * tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("periods", [20, 1000])
def test_the_length_of_the_horizon_does_not_matter(method, periods):
    near, far = (plant(periods, [periods // 2], miss / 1700) for miss in (1e-6, 1e-3))
    result = solve(near, method)
    assert (result.status, result.methods) == ("optimal", [method])
    result = solve(far, method)
    assert_right(far, result)
    assert (result.status, result.methods) == ("infeasible", [method])


def test_one_near_miss_moves_no_other_row(caplog):
    problem = plant(50, [25], 1e-8)
    with caplog.at_level(logging.INFO):
        result = solve(problem, "dual", presolve=False)
    misses = np.maximum(problem.row_lower - result.row_activities, 0)
    assert np.flatnonzero(misses > 1e-10).tolist() == [75] and "widening" in caplog.text
    assert result.has_basis and 0.9e-8 < result.primal_error < 1.3e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_near_miss_hides_no_real_one(method):
    problem = plant(60, [10], 1e-9)
    lower = problem.row_lower.copy()
    lower[150] = 1800
    upper = np.maximum(problem.row_upper, lower)
    bounds = (lower, upper, problem.column_lower, problem.column_upper)
    problem = ooclp.Problem(problem.cost, problem.matrix, *bounds)
    result = solve(problem, method)
    assert_right(problem, result)
    assert result.dual_ray[150] > 0


@pytest.mark.parametrize("is_row", [False, True])
def test_bounds_that_cross_by_rounding_are_met(is_row):
    def crossed(by):
        bounds = [(-INF, INF), (1700 + by, 1700)][:: -1 if is_row else 1]
        return ooclp.Problem([2.0], [[1.0]], *bounds[0], *bounds[1])

    result = ooclp.solve(crossed(1e-9))
    assert result.status == "optimal" and result.objective == pytest.approx(3400)
    with pytest.warns(ooclp.OoclpWarning, match="above its upper bound"):
        assert ooclp.solve(crossed(1e-3)).status == "infeasible"
