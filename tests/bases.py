"""A factor beside a dense copy of [A −I], to pivot at random and compare."""

import numpy as np

from ooclp.factor.basis import Basis
from ooclp.factor.choice import make_factor
from ooclp.factor.vector import SparseVector
from support import paged_matrix, random_staircase


class Bench:
    def __init__(self, kind, matrix, basic, store, prepare=lambda factor: None):
        self.rng = np.random.default_rng(0)
        self.rows, self.columns = matrix.shape
        self.full = np.hstack([matrix, -np.eye(self.rows)])
        self.cost = self.rng.normal(size=self.full.shape[1])
        self.basis = Basis(paged_matrix(matrix, store), store, store)
        self.basis.basic.replace(basic)
        self.basis.cost.replace(self.cost)
        self.vector, self.rho = SparseVector(store), SparseVector(store)
        self.vector.reset(self.rows)
        self.factor = make_factor(kind, self.basis, store, store)
        prepare(self.factor)
        self.factor.study(self.rows)
        self.factor.factorize()

    @classmethod
    def staircase(cls, kind, store, periods=40, lag=1, **options):
        """A basis of a staircase that is far from the logical one, freshly factored."""
        matrix = random_staircase(2, periods, lag).matrix.toarray()
        bench = cls(kind, matrix, matrix.shape[1] + np.arange(len(matrix)), store, **options)
        bench.pivot(3 * len(matrix))
        bench.factor.factorize()
        return bench

    @property
    def basic(self):
        return self.basis.basic.read()

    def dense(self):
        return self.full[:, self.basic]

    def solve(self, method, right_hand_side, vector=None, pivoting=False):
        vector = vector or self.vector
        vector.load(right_hand_side)
        method(vector, pivoting)
        result = vector.values.read()
        assert sorted(vector.nonzeros.read(0, vector.count)) == list(np.flatnonzero(result))
        return result

    def assert_solves(self):
        for b in (self.rng.normal(size=self.rows), np.eye(self.rows)[self.rng.integers(self.rows)]):
            for density in (0.0, 1.0):  # the hypersparse path and the dense one
                self.vector.density = density
                assert np.allclose(self.dense() @ self.solve(self.factor.ftran, b), b, atol=1e-7)
                self.vector.density = density
                assert np.allclose(self.dense().T @ self.solve(self.factor.btran, b), b, atol=1e-7)
        self.factor.begin_prices(self.vector)
        self.factor.extend_prices(self.vector, 0)
        assert np.allclose(
            self.dense().T @ self.vector.values.read(), self.cost[self.basic], atol=1e-7
        )

    def pivot(self, times=1, refactor=True):
        for _ in range(times):
            entering = self.rng.choice(np.setdiff1d(np.arange(self.full.shape[1]), self.basic))
            column = self.solve(self.factor.ftran, self.full[:, entering], pivoting=True)
            if abs(column).max() > 0.5:
                position = int(abs(column).argmax())
                self.solve(self.factor.btran, np.eye(self.rows)[position], self.rho, pivoting=True)
                leaving, self.basis.basic[position] = self.basis.basic[position], entering
                self.factor.update(position, leaving, self.vector)
                if refactor and self.factor.needs_refactoring(10**9):
                    self.factor.factorize()
