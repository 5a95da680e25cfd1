"""What keeps the full presolve to a few pages at a time, on models that are made to need it."""

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
import planting
from ooclp.presolve.graph import Graph
from ooclp.presolve.reduction import Reduction
from ooclp.presolve.stretch import Stretch
from ooclp.presolve.tape import Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.sizes import KB
from support import INF, assert_right, make_workspace, stored


def chain(periods):
    """Each period has two like plants, a dearer one and a stock, and meets a long column."""
    stock = sp.eye_array(periods, k=-1) - sp.eye_array(periods)
    plants = sp.kron(sp.eye_array(periods), [[1, 1, 1, 0]])
    matrix = sp.hstack([plants + sp.kron(stock, [[0, 0, 0, 1]]), np.ones((periods, 1))]).tocsc()
    matrix.eliminate_zeros()
    demand = np.random.default_rng(0).uniform(1, 3, periods)
    cost = np.r_[np.tile([1, 1, 2, 0.1], periods), 1.5 * periods]
    return ooclp.Problem(cost, matrix, demand, demand, 0, np.r_[np.full(4 * periods, 1.0), 9])


def reduce(problem, cache_size=None):
    """Returns the columns that are left, and the bytes that were read."""
    with make_workspace(cache_size) as workspace:
        store, pool = workspace.store(), workspace.cache.pool
        step = Reduction(stored(problem, store).model, store)
        before = pool.bytes_read
        with workspace.cache.favouring_pages():
            assert step.reduce(0, store)
        return step.model.column_count, pool.bytes_read - before


def stretches_of(problem, workspace):
    store = workspace.store()
    stretch = Stretch(WorkingModel(stored(problem, store).model, Tape(store), store), store)
    stretch.rewind()
    return [(stretch.column_end, stretch.row_end) for _ in iter(stretch.advance, False)]


def test_stretches_follow_the_periods_if_the_model_is_in_their_order(monkeypatch, workspace):
    monkeypatch.setattr("ooclp.presolve.stretch.COLUMNS", 80)
    problem = chain(100)
    by_periods = [(80, 422), (160, 442), (240, 462), (320, 482), (400, 501), (401, 501)]
    assert stretches_of(problem, workspace) == by_periods
    backward = ooclp.Problem(problem.cost, problem.matrix.tocsr()[::-1], 0, 1)
    assert stretches_of(backward, workspace) == [(401, 501)]


def test_stretches_find_as_much_with_less_traffic(monkeypatch):
    problem = chain(2000)
    left, read = reduce(problem, 128 * KB)
    monkeypatch.setattr("ooclp.presolve.stretch.COLUMNS", 128)
    left_by_stretches, read_by_stretches = reduce(problem, 128 * KB)
    assert left_by_stretches == left <= 3 * 2000 + 1 and read_by_stretches < 0.7 * read


def test_a_table_that_is_emptied_loses_few_parallel_columns(monkeypatch):
    problem = chain(2000)
    left, _ = reduce(problem)
    monkeypatch.setattr("ooclp.presolve.parallels.MOST_LINES", 256)
    assert reduce(problem)[0] <= 1.01 * left


def test_long_columns_are_loaded_by_stretches_of_rows(monkeypatch, store):
    monkeypatch.setattr("ooclp.presolve.graph.LOADED_ROWS", 7)
    problem, graph = chain(60), Graph(store)
    graph.load(stored(problem, store).model.matrix, 60)
    found = np.zeros((301, 301))
    for variable, (start, count) in enumerate(
        zip(graph.start.read(), graph.count.read(), strict=True)
    ):
        found[variable, graph.other.read(start, start + count)] = graph.value.read(
            start, start + count
        )
    assert np.array_equal(
        found, sp.block_array([[None, problem.matrix.T], [problem.matrix, None]]).toarray()
    )


@pytest.mark.parametrize(("many_rows", "is_fixed"), [(2000, True), (1000, False)])
def test_a_very_long_column_is_not_priced_in_a_large_model(monkeypatch, many_rows, is_fixed):
    """The last column costs more than the slacks that it would replace."""
    monkeypatch.setattr("ooclp.presolve.rules.dominated_column.MANY_ROWS", many_rows)
    rows = 1500
    ring = sp.eye_array(rows) + sp.eye_array(rows, k=1) + sp.eye_array(rows, k=1 - rows)
    matrix = sp.hstack([ring, np.ones((rows, 1))])
    problem = ooclp.Problem(np.r_[np.ones(rows), 2 * rows], matrix, 1, INF)
    assert reduce(problem)[0] == rows + (not is_fixed)


@pytest.mark.parametrize(
    "plant", [planting.parallel_rows, planting.parallel_columns, planting.free_singletons]
)
def test_answers_come_back_from_the_shortest_stretches(monkeypatch, plant):
    monkeypatch.setattr("ooclp.presolve.steps.SMALLEST_REDUCED", 0)
    monkeypatch.setattr("ooclp.presolve.stretch.COLUMNS", 2)
    monkeypatch.setattr("ooclp.presolve.stretch.TALLEST", 1)
    for seed in range(1, 12):
        sketch = planting.Sketch(seed)
        plant(sketch)
        problem = sketch.problem()
        with ooclp.solve(problem) as result:
            assert_right(problem, result)
