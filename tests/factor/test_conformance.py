"""What every factorization must do, in core and at the smallest cache."""

import numpy as np
import pytest
import scipy.sparse as sp

from ooclp.factor.lu import LuFactor
from ooclp.factor.vector import SparseVector
from ooclp_storage.arrays import Ints
from support import paged_matrix, random_entries


class Basis:
    """A factor beside a dense copy of [A −I]."""

    def __init__(self, matrix, basic, store):
        self.full = np.hstack([matrix, -np.eye(len(matrix))])
        self.matrix = paged_matrix(matrix, store)
        self.basic, self.vector, self.rho = Ints(store), SparseVector(store), SparseVector(store)
        self.basic.replace(basic)
        self.factor = LuFactor(store, store)
        self.factor.factorize(self.matrix, self.basic)

    def dense(self):
        return self.full[:, self.basic.read()]

    def solve(self, method, right_hand_side, vector=None, pivoting=False):
        vector = vector or self.vector
        vector.load(right_hand_side)
        method(vector, pivoting)
        result = vector.values.read()
        assert sorted(vector.nonzeros.read(0, vector.count)) == list(np.flatnonzero(result))
        return result

    def assert_solves(self, rng):
        size = self.basic.size
        for b in (rng.normal(size=size), np.eye(size)[rng.integers(size)]):
            self.vector.density = 0.0  # so that the unit vector takes the hypersparse path
            assert np.allclose(self.dense() @ self.solve(self.factor.ftran, b), b, atol=1e-7)
            self.vector.density = 0.0
            assert np.allclose(self.dense().T @ self.solve(self.factor.btran, b), b, atol=1e-7)

    def pivot(self, rng):
        entering = rng.choice(np.setdiff1d(np.arange(self.full.shape[1]), self.basic.read()))
        column = self.solve(self.factor.ftran, self.full[:, entering], pivoting=True)
        if column.any():
            position = int(abs(column).argmax())
            self.solve(self.factor.btran, np.eye(len(column))[position], self.rho, pivoting=True)
            self.basic[position] = entering
            self.factor.update(position, entering, self.vector)


@pytest.mark.parametrize("seed", range(6))
def test_solves_before_and_after_updates(store, seed):
    rng = np.random.default_rng(seed)
    rows, columns = 70, 120
    matrix = random_entries(rng, (rows, columns), 0.03 * (1 + seed), integral=seed % 2)
    basis = Basis(matrix, rng.choice(rows + columns, rows, replace=False), store)
    for _ in range(4):
        basis.assert_solves(rng)
        for _ in range(35):
            basis.pivot(rng)
    basis.assert_solves(rng)
    assert basis.factor.is_worn(0)
    basis.factor.factorize(basis.matrix, basis.basic)
    assert basis.factor.rejected.size == basis.factor.updates == 0
    basis.assert_solves(rng)


def test_logicals_replace_dependent_columns(store):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(6, 6))
    matrix[:, 4], matrix[:, 5] = matrix[:, 0] - 2 * matrix[:, 1], 0
    basis = Basis(matrix, range(6), store)
    assert basis.factor.rejected.size == np.count_nonzero(basis.basic.read() >= 6) == 2
    assert set(basis.factor.rejected.read()).isdisjoint(basis.basic.read())
    basis.assert_solves(rng)


def test_a_chain_longer_than_the_bitmap_summary(store):
    size = 9000
    matrix = paged_matrix(sp.eye_array(size) - sp.eye_array(size, k=-1), store)
    basic, vector, factor = Ints(store), SparseVector(store), LuFactor(store, store)
    basic.replace(np.arange(size))
    factor.factorize(matrix, basic)
    for solve, expected in (
        (factor.ftran, np.arange(size) >= 4500),
        (factor.btran, np.arange(size) <= 4500),
    ):
        vector.load(np.arange(size) == 4500)
        solve(vector, False)
        assert np.array_equal(vector.values.read(), expected)
