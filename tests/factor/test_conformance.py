"""What every factorization must do, in core and at the smallest cache."""

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from bases import Bench
from ooclp.control.options import FACTORS
from ooclp.factor.basis import Basis
from ooclp.factor.choice import make_factor
from ooclp.factor.vector import SparseVector
from support import (
    assert_right,
    effort,
    paged_matrix,
    random_entries,
    random_problem,
    random_staircase,
)

pytestmark = pytest.mark.parametrize("kind", FACTORS[1:])


@pytest.mark.parametrize("seed", range(4))
def test_solves_before_and_after_updates(store, kind, seed):
    rng = np.random.default_rng(seed)
    rows, columns = 50, 80
    matrix = random_entries(rng, (rows, columns), 0.04 * (1 + seed), integral=seed % 2)
    bench = Bench(kind, matrix, rng.choice(rows + columns, rows, replace=False), store)
    for _ in range(5):
        bench.assert_solves()
        bench.pivot(30)
    bench.factor.factorize()
    assert bench.factor.rejected.size == bench.factor.updates == 0
    bench.assert_solves()


@pytest.mark.parametrize("lag", [1, 3])
def test_staircases_of_any_order(store, kind, lag):
    bench = Bench.staircase(kind, store, 25, lag)
    for _ in range(4):
        bench.assert_solves()
        bench.pivot(10)


@pytest.mark.parametrize("density", [0.0, 1.0])
def test_pivots_with_one_whole_solve(store, kind, density):
    bench = Bench.staircase(kind, store, 12)
    factor, column, rho = bench.factor, bench.vector, bench.rho
    for turn in range(24):
        entering = bench.rng.choice(np.setdiff1d(np.arange(bench.full.shape[1]), bench.basic))
        expected = np.linalg.solve(bench.dense(), bench.full[:, entering])
        position = int(abs(expected).argmax())
        if abs(expected[position]) < 0.5:
            continue
        column.load(bench.full[:, entering])
        rho.load(np.eye(bench.rows)[position])
        column.density = rho.density = density
        if turn % 2:
            factor.btran(rho, True)
            factor.pivot_by_column(column, position)
        else:
            factor.ftran(column, True)
            assert factor.pivot_by_row(rho, entering) == pytest.approx(expected[position])
        assert column.values[position] == pytest.approx(expected[position])
        leaving, bench.basis.basic[position] = bench.basis.basic[position], entering
        factor.update(position, leaving, column)
        if factor.needs_refactoring(10**9):
            factor.factorize()
        bench.assert_solves()


def test_logicals_replace_dependent_columns(store, kind):
    matrix = np.random.default_rng(0).normal(size=(6, 6))
    matrix[:, 4], matrix[:, 5] = matrix[:, 0] - 2 * matrix[:, 1], 0
    bench = Bench(kind, matrix, range(6), store)
    assert bench.factor.rejected.size == np.count_nonzero(bench.basic >= 6) == 2
    assert set(bench.factor.rejected.read()).isdisjoint(bench.basic)
    bench.assert_solves()


def test_a_chain_of_thousands(store, kind):
    size = 9000
    matrix = paged_matrix(sp.eye_array(size) - sp.eye_array(size, k=-1), store)
    basis, vector = Basis(matrix, store, store), SparseVector(store)
    basis.basic.replace(np.arange(size))
    basis.cost.reset(2 * size, 0.0)
    factor = make_factor(kind, basis, store, store)
    factor.study(size)
    factor.factorize()
    index = np.arange(size)
    for solve, expected in ((factor.ftran, index >= 4500), (factor.btran, index <= 4500)):
        vector.load(index == 4500)
        solve(vector, False)
        assert np.allclose(vector.values.read(), expected)


@pytest.mark.parametrize("method", ["dual", "primal", "forward"])
def test_whole_solves(kind, method, cache_size):
    share = effort(1, 4) if cache_size else 4
    problems = [random_staircase(seed) for seed in range(share)]
    problems += [random_problem(seed) for seed in range(3 * share) if method != "forward"]
    for problem in problems:
        result = ooclp.solve(problem, method=method, factor=kind, cache_size=cache_size)
        assert_right(problem, result)
        assert (result.factor, result.factor_fallbacks) == (kind, 0)
