"""Solves with the barrier method's equations, however the tree is shared out and cut up."""

from contextlib import contextmanager

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from networks import grid_model
from ooclp.barrier.analysis import Analysis
from ooclp.barrier.resources import working_on
from ooclp.factor.ordering.search import OrderSearch
from ooclp.factor.symmetric import blas
from ooclp.factor.symmetric.team import Team
from ooclp_storage.arrays import Doubles
from ooclp_storage.sizes import KB
from support import make_workspace, stock_model, stored


def random_model(rows, columns, density):
    matrix = sp.random_array((rows, columns), density=density, rng=np.random.default_rng(0))
    return ooclp.Problem(np.ones(columns), matrix.tocsc(), 0, 1)


MODELS = {
    "network": grid_model(4, 60),
    "seasons": grid_model(2, 300, season=50),
    "chain": stock_model(np.ones(2000), 3),
    "few-rows": random_model(30, 3000, 0.2),
    "dense": random_model(330, 500, 0.08),
}


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr("ooclp.factor.symmetric.branches.BRANCH_FLOPS", 0)
    monkeypatch.setattr("ooclp.factor.ordering.search.LEAST_STRETCH", 10)


@contextmanager
def factored(problem, threads, cache_size=None):
    """With random weights. Yields the equations, and their matrix as SciPy has it."""
    with make_workspace(cache_size) as workspace:
        model, store = stored(problem, workspace.store()).model, workspace.store()
        order = OrderSearch(model, workspace, lambda: None, threads).run()
        analysis = Analysis(model, order, threads, workspace, workspace.store(), store)
        system = analysis.system
        with working_on(system, threads, workspace.cache) as equations:
            system.allocate(analysis.size.entries)
            system.weight.write(0, np.random.default_rng(1).uniform(0.1, 10, system.weight.size))
            equations.factorize()
            yield equations, matrix_of(system), store


def matrix_of(system):
    constraints, size = system.constraints, system.segments.rows
    start, index, value = (array.read() for array in constraints.matrix.arrays())
    a = sp.csc_array((value, index, start), (size, len(start) - 1))
    weight, long = system.weight.read(), constraints.node_column.read()
    weight[long] = -1 / weight[long]
    places = constraints.long_row.read(), constraints.long_node.read()
    b = sp.coo_array((constraints.long_value.read(), places), (size, size))
    return a @ sp.diags_array(weight) @ a.T + b + b.T


def assert_solves(equations, matrix, store, error=1e-9):
    size = matrix.shape[0]
    vector, product = Doubles(store), Doubles(store)
    rhs = matrix @ np.random.default_rng(2).normal(size=size)
    for each in (vector, product):
        each.replace(np.r_[rhs, np.zeros(equations.system.segments.vector_size - size)])
    equations.forward(equations.forward_sweeps(vector), [vector])
    equations.backward(equations.backward_sweeps(vector))
    assert matrix @ vector.read(0, size) == pytest.approx(rhs, abs=error * abs(rhs).max())
    product.wipe()
    equations.forward(equations.products(vector, product), [product])
    rhs[equations.system.constraints.node_row.read()] = 0
    assert product.read(0, size) == pytest.approx(rhs, abs=error * abs(rhs).max())


@pytest.mark.parametrize("cache_size", [None, 64 * KB], ids=["in-core", "paged"])
@pytest.mark.parametrize("threads", [1, 2, 4])
@pytest.mark.parametrize("name", MODELS)
def test_solves_and_products(name, threads, cache_size):
    with factored(MODELS[name], threads, cache_size) as (equations, matrix, store):
        assert_solves(equations, matrix, store)
        segments = equations.system.segments
        if name in ("network", "chain"):
            assert (segments.branches > 1) == (threads > 1)
        if name == "few-rows":
            assert segments.has_feeders == bool(cache_size)


def test_a_chain_is_shared_evenly_among_four_threads():
    with factored(MODELS["chain"], 4, 64 * KB) as (equations, *_):
        *branches, trunk = map(len, equations.system.segments.by_branch())
        assert len(branches) == 4 and trunk == 1 and max(branches) <= 1.3 * min(branches)


@pytest.mark.parametrize("names", [blas.NAMES, ()], ids=["blas", "none-found"])
@pytest.mark.parametrize("panel_share", [0.3, 1e-3, 0], ids=["whole", "panels", "fewest"])
def test_a_large_front(monkeypatch, names, panel_share):
    monkeypatch.setattr(blas, "NAMES", names)
    monkeypatch.setattr("ooclp.barrier.resources.PANEL_SHARE", panel_share)
    with factored(MODELS["dense"], 1) as (equations, matrix, store):
        assert bool(equations.visitors[0].fronts.panel.blas.dgemm) == bool(names)
        assert_solves(equations, matrix, store)


@pytest.mark.parametrize("name", ["network", "dense"])
def test_a_factor_in_single_precision_is_only_rounded(monkeypatch, name):
    """The dense one is factored in panels, which read back pivots with all their digits."""
    monkeypatch.setattr("ooclp.barrier.resources.PANEL_SHARE", 0)
    with factored(MODELS[name], 2, 64 * KB) as (equations, matrix, store):
        values = equations.system.values
        exact = values.doubles.read()
        equations.begin_factor(1e-15, in_single=True)
        visits = [each.factorize for each in equations.visitors]
        equations.forward(visits, [equations.system.diagonal])
        assert np.array_equal(values.singles.read().view(np.float32), np.float32(exact))
        assert_solves(equations, matrix, store, 1e-5)
        equations.factorize()
        assert_solves(equations, matrix, store)


def test_threads_share_the_products_of_the_trunk(monkeypatch):
    widths, run = [], Team.run
    monkeypatch.setattr(Team, "run", lambda team, jobs: (widths.append(len(jobs)), run(team, jobs)))
    monkeypatch.setattr("ooclp.factor.symmetric.branches.BRANCH_FLOPS", 1e30)
    with factored(random_model(800, 1200, 0.03), 2) as (equations, matrix, store):
        assert equations.system.segments.branches == 0 and 2 in widths
        assert_solves(equations, matrix, store)


def test_blas_gets_its_threads_back():
    from threadpoolctl import threadpool_info, threadpool_limits

    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        first, second = blas.numpy_dgemm(), blas.numpy_dgemm()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert counts() == {1}
        second.__exit__(None, None, None)
        assert counts() == {2}
