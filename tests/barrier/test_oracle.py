"""The fused visits against a plain iteration in NumPy, on dense arrays and with no factor.

The oracle is told only the numbers that the method's control has chosen: targets, weights and
step lengths. From those it makes its own direction, its own ratio tests and its own next point.
"""

import numpy as np
import pytest

import ooclp
from networks import grid_model
from ooclp.barrier.correction import Correction
from ooclp.barrier.form import Kind
from ooclp.barrier.iterate import HIGHEST_PRODUCT, LOWEST_PRODUCT
from ooclp.barrier.newton import Newton
from ooclp.barrier.target import CorrectionKind, CorrectionTarget
from ooclp.barrier.weights import FREEDOM
from support import dense, expansion_model, random_staircase


def assert_close(actual, expected):
    scale = np.abs(expected).max(initial=0)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6 * scale + 1e-9)


class Oracle:
    """All bounds are in one list: the lower ones, and then the upper ones."""

    def __init__(self, part):
        form, self.part = part.form, part
        self.rows = form.position.read()[: form.model.row_count]
        variables, signs = form.variable.read(), []
        for variable in variables:
            form.look_at(variable)
            signs.append(form.sign)
        self.a = np.c_[dense(form.model), -np.eye(len(self.rows))][:, variables] * signs
        self.rhs, self.cost = form.rhs.read()[self.rows], form.cost.read()
        kind, eye = form.kind.read(), np.eye(len(variables))
        self.is_free = kind == Kind.FREE
        self.bounds = np.r_[eye[~self.is_free], -eye[kind == Kind.BOXED]]
        self.widths = np.r_[np.zeros(np.count_nonzero(~self.is_free)), form.width.read()]

    def read(self, point):
        """Return its x, slacks, duals and y."""
        x, z, s, w, y = (array.read() for array in point.arrays())
        return x, np.r_[x[~self.is_free], s], np.r_[z[~self.is_free], w], y[self.rows]

    def predict(self, share):
        self.x, self.slack, self.dual, self.y = self.read(self.part.point)
        weighting, order = self.part.weighting, self.part.step
        cost = order.cost_weight * self.cost + order.pull * ~self.is_free
        spread = FREEDOM * (self.x**2 + weighting.typical_slack**2)
        links = np.diff(self.part.form.matrix.start.read()) > 1
        self.proximal = links * weighting.regularization + self.is_free * weighting.mean / spread
        self.residual = share * (self.rhs - self.a @ self.x)
        self.dx, self.dy = np.zeros_like(self.x), np.zeros_like(self.y)
        self.dslack = share * (self.widths + self.bounds @ self.x - self.slack)
        reduced = cost - self.a.T @ self.y - self.bounds.T @ self.dual
        self.free_residual = reduced * self.is_free
        self.ddual = np.zeros_like(self.dual)
        self.ddual[: np.count_nonzero(~self.is_free)] = reduced[~self.is_free]
        self.correct(CorrectionTarget(CorrectionKind.PREDICTOR), 1, 1)

    def changes(self, target):
        """Return what is to be added to each dual · dslack + slack · ddual."""
        if target.kind == CorrectionKind.PREDICTOR:
            return -(self.slack * self.dual + self.dual * self.dslack + self.slack * self.ddual)
        if target.kind == CorrectionKind.MEHROTRA:
            return target.mu - self.dslack * self.ddual
        slack = self.slack + target.primal_trial * self.dslack
        product = slack * (self.dual + target.dual_trial * self.ddual)
        lowest, highest = LOWEST_PRODUCT * target.mu, HIGHEST_PRODUCT * target.mu
        return np.maximum(np.clip(product, lowest, highest) - product, -highest)

    def correct(self, target, primal, dual):
        change, a, bounds = self.changes(target), self.a, self.bounds
        hessian = np.diag(abs(bounds).T @ (self.dual / self.slack) + self.proximal)
        system = np.block([[-hessian, a.T], [a, np.zeros((len(a), len(a)))]])
        rhs = np.r_[self.free_residual - bounds.T @ (change / self.slack), self.residual]
        dx, dy = np.split(np.linalg.solve(system, rhs), [len(self.x)])
        self.dx, self.dy = self.dx + primal * dx, self.dy + dual * dy
        self.dslack = self.dslack + primal * bounds @ dx
        self.ddual = self.ddual + dual * (change - self.dual * (bounds @ dx)) / self.slack
        self.residual = self.residual - primal * a @ dx
        self.free_residual = self.free_residual - dual * self.is_free * (a.T @ dy)

    def assert_same_direction(self, tally):
        own = (self.dx, self.dslack, self.ddual, self.dy)
        for actual, expected in zip(self.read(self.part.direction), own, strict=True):
            assert_close(actual, expected)
        sides = ((self.slack, self.dslack), (self.dual, self.ddual))
        steps = [1 / max((-change / value).max(), 1) for value, change in sides]
        assert tally.steps() == pytest.approx(steps, rel=1e-5)

    def assert_same_step(self, primal, dual, measures):
        slack = np.maximum(self.slack + primal.length * self.dslack, primal.floor * self.slack)
        duals = np.maximum(self.dual + dual.length * self.ddual, dual.floor * self.dual)
        x, y = self.x + primal.length * self.dx, self.y + dual.length * self.dy
        x[~self.is_free] = slack[: np.count_nonzero(~self.is_free)]
        for actual, expected in zip(self.read(self.part.point), (x, slack, duals, y), strict=True):
            assert_close(actual, expected)
        weight, residual = self.part.step.cost_weight, self.rhs - self.a @ x
        box_residual = self.widths + self.bounds @ x - slack
        assert_close(
            [measures.complementarity, measures.primal_objective, measures.dual_objective],
            [slack @ duals, weight * self.cost @ x, self.rhs @ y - self.widths @ duals],
        )
        worth = abs(residual) @ abs(y) + abs(box_residual) @ duals
        assert measures.primal_worth == pytest.approx(worth, abs=1e-6 * (slack @ duals))


@pytest.fixture
def checked(monkeypatch):
    """Hold every correction and step against the oracle. The list names those that were held."""
    seen, oracles = [], []
    predict, make, advance = Correction.predict, Correction.make, Newton.advance

    def checked_predict(correction, share, *rest):
        oracles[:] = [Oracle(correction._parts.part)]
        oracles[0].predict(share)
        predict(correction, share, *rest)
        oracles[0].assert_same_direction(correction._newton.tally)
        seen.append("share" if share < 0.9 else "predictor")

    def checked_make(correction, primal, dual, following):
        target = correction._parts.part.order.target
        oracles[0].correct(target, primal, dual)
        make(correction, primal, dual, following)
        oracles[0].assert_same_direction(correction._newton.tally)
        seen.append(CorrectionKind(target.kind))

    def checked_advance(newton, primal, dual):
        advance(newton, primal, dual)
        if primal.length:
            oracles[0].assert_same_step(primal, dual, newton.measures)
            seen.append("overstep" if primal.floor or dual.floor else "step")

    monkeypatch.setattr(Correction, "predict", checked_predict)
    monkeypatch.setattr(Correction, "make", checked_make)
    monkeypatch.setattr(Newton, "advance", checked_advance)
    monkeypatch.setattr("ooclp.barrier.step.PASSED_SHARE", 0.1)
    monkeypatch.setattr("ooclp.barrier.step.GOOD_STEP", 0.9)
    monkeypatch.setattr("ooclp.barrier.step.LONGEST_OVERSTEP", 0.95)
    monkeypatch.setattr("ooclp.barrier.step.HARMLESS_WORTH", np.inf)
    monkeypatch.setattr("ooclp.barrier.accuracy.LEAST_SINGLE_ERROR", np.inf)
    return seen


def iterate(problem, iterations, **options):
    ooclp.solve(problem, method="barrier", presolve=False, iteration_limit=iterations, **options)


@pytest.mark.parametrize("threads", [1, 2])
def test_free_boxed_and_dense_columns(checked, monkeypatch, cache_size, threads):
    monkeypatch.setattr("ooclp.factor.symmetric.branches.BRANCH_FLOPS", 0)
    iterate(grid_model(2, 42), 6, cache_size=cache_size, threads=threads)
    assert checked.count("predictor") == 6
    assert {CorrectionKind.MEHROTRA, CorrectionKind.GONDZIO, "overstep"} <= set(checked)


def test_every_kind_of_bound(checked):
    iterate(random_staircase(2, 12), 5)
    assert checked.count("predictor") == 5 and "step" in checked


def test_the_search_without_costs_removes_a_share_of_the_residual(checked):
    iterate(expansion_model(45, cap=-0.1), 6)
    assert "share" in checked
