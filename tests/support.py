"""Random models, a reference solver, and checks that share no code with ooclp's own."""

import functools
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.api.problem import store_problem
from ooclp.model.matrix import Matrix
from ooclp.model.named import NamedModel
from ooclp_storage.budget import Budget
from ooclp_storage.cache import PageCache
from ooclp_storage.sizes import MB
from ooclp_storage.store import opened, read_attributes
from ooclp_storage.workspace import Workspace

INF = np.inf
SHARED_MODELS = Path(__file__).parents[2] / "shared" / "models"
COMMAND = [sys.executable, "-m", "ooclp"]

TINY_MPS = """\
NAME tiny
ROWS
 N cost
 G need
 L cap
COLUMNS
 x cost 2 need 1
 x cap 1
 y cost 3 need 1
RHS
 rhs need 7 cap 4
ENDATA
"""

TINY_LP = """\
Minimize
 cost: 2 x + 3 y
Subject To
 need: x + y >= 7
 cap: x <= 4
End
"""


def effort(usual, thorough):
    """The size or the stride of a sample of cases: the second with OOCLP_THOROUGH=1."""
    return thorough if os.environ.get("OOCLP_THOROUGH") == "1" else usual


def make_workspace(cache_size=None, folder=None, page_bytes=0):
    return Workspace(PageCache(Budget(256 * MB), cache_size, page_bytes), folder)


def stored(problem, store):
    named = NamedModel(store)
    store_problem(problem, named)
    return named


def paged_matrix(matrix, store):
    matrix, result = sp.csc_array(matrix), Matrix(store)
    for array, values in zip(
        result.arrays(), (matrix.indptr, matrix.indices, matrix.data), strict=True
    ):
        array.replace(values)
    return result


def run(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def run_json(*arguments):
    done = run("solve", *arguments, "--json")
    return done.returncode, json.loads(done.stdout)


def assert_sound(folder):
    """The folder holds nothing but whole record files. Returns their names."""
    for path in folder.iterdir():
        assert path.suffix == ".h5"
        kind = read_attributes(path)["format"].removeprefix("ooclp-")
        with opened(path, kind, Budget(256 * MB)) as store:
            for array in store.attach_all().values():
                array.read()
    return {path.name for path in folder.iterdir()}


# Models


def bounds_around(rng, point, integral):
    """Bounds of every type that the point meets, many of them tightly."""
    gaps = rng.integers(0, 3, (2, len(point))) if integral else rng.uniform(0, 3, (2, len(point)))
    kind = rng.choice(
        ["lower", "upper", "boxed", "fixed", "free"], len(point), p=[0.3, 0.15, 0.3, 0.15, 0.1]
    )
    lower = np.select(
        [kind == "fixed", np.isin(kind, ["upper", "free"])], [point, -INF], point - gaps[0]
    )
    upper = np.select(
        [kind == "fixed", np.isin(kind, ["lower", "free"])], [point, INF], point + gaps[1]
    )
    return lower, upper


def multipliers_for(rng, lower, upper, integral):
    """Multipliers that press only on finite bounds."""
    values = rng.integers(-2, 3, len(lower)) if integral else rng.normal(size=len(lower))
    return np.where(np.isfinite(np.where(values > 0, lower, upper)), values, 0.0)


def problem_on(rng, matrix, integral, wild):
    """Feasible and bounded by construction; if `wild`, then spoiled in a few places."""
    rows, columns = matrix.shape
    point = rng.integers(-3, 4, columns) if integral else rng.normal(size=columns)
    lower, upper = bounds_around(rng, point, integral)
    row_lower, row_upper = bounds_around(rng, matrix @ point, integral)
    y = multipliers_for(rng, row_lower, row_upper, integral)
    cost = matrix.T @ y + multipliers_for(rng, lower, upper, integral)
    if wild and rng.random() < 0.5:
        shift = rng.integers(-9, 10, rows) * (rng.random(rows) < 4 / rows)
        row_lower, row_upper = row_lower + shift, row_upper + shift
    elif wild:
        cost = cost + rng.integers(-9, 10, columns) * (rng.random(columns) < 6 / columns)
    sense = rng.choice([1, -1])
    return ooclp.Problem(
        sense * cost, matrix, row_lower, row_upper, lower, upper, maximize=sense < 0, offset=2.5
    )


def random_entries(rng, shape, density, integral):
    values = (
        rng.integers(-3, 4, shape)
        if integral
        else rng.uniform(0.2, 3, shape) * rng.choice([-1, 1], shape)
    )
    return values * (rng.random(shape) < density).astype(float)


def random_problem(seed, size=40):
    """Odd seeds have integer data and are degenerate. Every third may have no optimum."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, size, 2)
    integral = seed % 2 == 1
    matrix = random_entries(rng, (rows, columns), min(1, 4 / rows), integral)
    return problem_on(rng, sp.csc_array(matrix), integral, wild=seed % 3 == 0)


def random_staircase(seed, periods=30, lag=1):
    return staircase_parts(seed, periods, lag)[0]


def staircase_parts(seed, periods, lag):
    """Periods of different sizes, whose last columns reach up to `lag` periods on."""
    rng = np.random.default_rng(seed)
    integral = seed % 2 == 1
    heights, widths = rng.integers(2, 5, periods), rng.integers(4, 8, periods)
    row_start, column_start = np.append(0, np.cumsum(heights)), np.append(0, np.cumsum(widths))
    matrix = np.zeros((row_start[-1], column_start[-1]))
    for t in range(periods):
        for ahead in range(min(lag + 1, periods - t)):
            rows = slice(row_start[t + ahead], row_start[t + ahead + 1])
            columns = slice(
                column_start[t + 1] - 2 if ahead else column_start[t], column_start[t + 1]
            )
            block = matrix[rows, columns]
            block[:] = random_entries(rng, block.shape, 0.4 if ahead else 0.7, integral)
    return (
        problem_on(rng, sp.csc_array(matrix), integral, wild=seed % 3 == 0),
        row_start,
        column_start,
    )


def stock_model(demand, capacity, make_cost=1.0):
    """Per period: make, then stock; and one row, make + last stock − stock = demand."""
    periods = len(demand)
    matrix = sp.kron(sp.eye_array(periods), [[1, -1]]) + sp.kron(
        sp.eye_array(periods, k=-1), [[0, 1]]
    )
    cost = np.c_[np.broadcast_to(make_cost, periods), np.full(periods, 0.01)].ravel()
    return ooclp.Problem(cost, matrix, demand, demand, 0, np.tile([capacity, INF], periods))


def seasonal_stock(periods):
    """Its memory is a few periods."""
    return stock_model(1 + 0.5 * np.sin(np.arange(periods) / 3 - 3), 1.2)


def expansion_model(periods, cap=0.3):
    """Three capacities serve every period, under one emission cap, with a cyclic store.

    Per period the columns are gas, wind, charge, discharge and level. The rows are the balance, the
    store, and one for each capacity.
    """
    rng, eye = np.random.default_rng(periods), sp.eye_array(periods)
    demand, wind = 1 + 0.3 * np.sin(np.arange(periods) / 4), rng.uniform(0, 1, periods)
    own = [[1, 1, -1, 1, 0], [0, 0, 0.9, -1, -1], [1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 0, 0, 1]]
    link = np.zeros((5, 5))
    link[1, 4] = 1
    ring = sp.eye_array(periods, k=-1) + sp.eye_array(periods, k=periods - 1)
    capacities = np.zeros((periods, 5, 3))
    capacities[:, 2, 0], capacities[:, 3, 1], capacities[:, 4, 2] = -1, -wind, -1
    emissions = np.tile([1.0, 0, 0, 0, 0], periods)[None]
    operation = sp.kron(eye, own) + sp.kron(ring, link)
    matrix = sp.block_array([[operation, capacities.reshape(-1, 3)], [emissions, None]])
    upper = np.c_[demand, np.zeros((periods, 4))]
    lower = np.c_[upper[:, :2], np.full((periods, 3), -INF)]
    cost = np.r_[np.tile([50, 0, 0.1, 0.1, 0], periods), periods * np.array([10, 25, 2])]
    return ooclp.Problem(
        cost, matrix, np.r_[lower.ravel(), -INF], np.r_[upper.ravel(), cap * demand.sum()]
    )


def with_costs(plain, cost):
    bounds = (plain.row_lower, plain.row_upper, plain.column_lower, plain.column_upper)
    return ooclp.Problem(cost, plain.matrix, *bounds)


def with_rows(plain, rows, lower, upper):
    bounds = (np.r_[plain.row_lower, lower], np.r_[plain.row_upper, upper])
    matrix = sp.vstack([plain.matrix, sp.csr_array(rows)])
    return ooclp.Problem(plain.cost, matrix, *bounds, plain.column_lower, plain.column_upper)


# The reference


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    return highs


def highs_holding(problem, cost=None):
    highs, matrix = quiet_highs(), problem.matrix
    vectors = (
        problem.cost if cost is None else cost,
        problem.column_lower,
        problem.column_upper,
        problem.row_lower,
        problem.row_upper,
    )
    highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        1,
        -1 if problem.maximize else 1,
        problem.offset,
        *map(np.array, vectors),
        matrix.indptr.astype("i4"),
        matrix.indices.astype("i4"),
        matrix.data,
        np.zeros(matrix.shape[1], "i4"),
    )
    return highs


def write_mps(problem, path):
    highs_holding(problem).writeModel(str(path))


def highs_problem(path):
    """The model as HiGHS reads it."""
    highs = quiet_highs()
    highs.readModel(str(path))
    lp = highs.getLp()
    a = lp.a_matrix_
    matrix = sp.csc_array((a.value_, a.index_, a.start_), (lp.num_row_, lp.num_col_))
    bounds = (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
    return ooclp.Problem(
        lp.col_cost_, matrix, *bounds, maximize=int(lp.sense_) < 0, offset=lp.offset_
    )


def reference(problem):
    """HiGHS's status and objective. A model that was asked about lately is not solved again."""
    return _reference(pickle.dumps(problem))


@functools.lru_cache(maxsize=16)
def _reference(pickled):
    """Without an optimum, feasibility is settled with no objective."""
    problem = pickle.loads(pickled)
    highs = highs_holding(problem)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return "optimal", highs.getInfo().objective_function_value
    highs = highs_holding(problem, np.zeros(len(problem.cost)))
    highs.run()
    is_infeasible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    return ("infeasible" if is_infeasible else "unbounded"), None


# Checks


def assert_right(problem, result):
    """The result agrees with HiGHS, and proves its own status."""
    status, objective = reference(problem)
    assert result.status == status
    lower = np.r_[problem.column_lower, problem.row_lower]
    upper = np.r_[problem.column_upper, problem.row_upper]
    if status == "infeasible":
        _assert_dual_ray(problem, result.dual_ray[:], lower, upper)
        return
    values = np.r_[result.x[:], problem.matrix @ result.x[:]]
    assert np.allclose(values[len(result.x) :], result.row_activities, atol=1e-7)
    assert np.all(values >= lower - 1e-6 * (1 + abs(values)))
    assert np.all(values <= upper + 1e-6 * (1 + abs(values)))
    if status == "unbounded":
        _assert_primal_ray(problem, result.primal_ray[:], lower, upper)
    else:
        assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)
        _assert_optimal(problem, result, values, lower, upper)


def _assert_optimal(problem, result, values, lower, upper):
    y = result.duals[:]
    assert np.allclose(result.reduced_costs, problem.cost - problem.matrix.T @ y, atol=1e-6)
    multipliers = (-1 if problem.maximize else 1) * np.r_[result.reduced_costs[:], y]
    if not result.has_basis:
        pressed = np.where(multipliers > 0, lower, upper)
        gaps = np.where(np.isfinite(pressed), values - pressed, 1.0)
        assert abs(multipliers * gaps).max() <= 1e-6 * (1 + abs(result.objective))
        assert result.method == "barrier" and result.column_basis is result.row_basis is None
        return
    basis = np.r_[result.column_basis[:], result.row_basis[:]]
    assert np.count_nonzero(basis == ooclp.BasisStatus.BASIC) == len(y)
    for status, bound, sign in (
        (ooclp.BasisStatus.LOWER, lower, 1),
        (ooclp.BasisStatus.UPPER, upper, -1),
    ):
        assert np.allclose(values[basis == status], bound[basis == status], atol=1e-6)
        assert np.all(basis[sign * multipliers > 1e-6] == status)


def _assert_dual_ray(problem, ray, lower, upper):
    multipliers = np.r_[-(problem.matrix.T @ ray), ray]
    used = abs(multipliers) > 1e-9
    assert multipliers[used] @ np.where(multipliers > 0, lower, upper)[used] > 0


def _assert_primal_ray(problem, ray, lower, upper):
    motion = np.r_[ray, problem.matrix @ ray]
    assert np.all(upper[motion > 1e-9] == INF) and np.all(lower[motion < -1e-9] == -INF)
    assert (-1 if problem.maximize else 1) * problem.cost @ ray < 0


# Models as read


def dense(model):
    start, index, value = (array.read() for array in model.matrix.arrays())
    return sp.csc_array((value, index, start), (model.row_count, model.column_count)).toarray()


def limits(bounds):
    return list(zip(bounds.lower.read(), bounds.upper.read(), strict=True))


def assert_is_tiny(named):
    assert dense(named.model).tolist() == [[1, 1], [1, 0]]
    assert list(named.model.cost.read()) == [2, 3]
    assert limits(named.model.rows) == [(7, INF), (-INF, 4)]
