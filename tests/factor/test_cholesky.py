import numpy as np
import pytest

import ooclp
from bases import Bench
from ooclp.factor.cholesky.columns import RECORD_ELEMENTS
from ooclp.factor.interface import FactorFailure
from ooclp_storage.arrays import Bytes
from support import assert_right, random_entries, random_problem, stored


def dense_lower(columns):
    lower = np.diag(columns.diagonal.read())
    for j in range(len(lower)):
        first = RECORD_ELEMENTS * columns.record_start[j]
        on_disk = (first, first + columns.disk_count[j])
        lower[columns.disk_index.read(*on_disk), j] = columns.disk_value.read(*on_disk)
        if count := columns.core.count[j]:
            in_core = (columns.core.start[j], columns.core.start[j] + count)
            lower[columns.core.index.read(*in_core), j] = columns.core.value.read(*in_core)
    return lower


def random_bench(store, allowance):
    matrix = random_entries(np.random.default_rng(1), (90, 200), 0.025, integral=False)
    bench = Bench("cholesky", matrix, 200 + np.arange(90), store)
    bench.factor.lower.allowance = allowance
    bench.pivot(40)
    bench.factor.factorize()
    return bench


def test_the_factor_stays_exact_on_disk_and_in_core(store):
    bench = random_bench(store, allowance=50)
    factor, columns = bench.factor, bench.factor.lower
    while factor.updates < 300:
        bench.pivot(refactor=False)
    lower, basis = dense_lower(columns), bench.dense()[factor.order.row_at.read()]
    assert np.array_equal(lower, np.tril(lower))
    assert np.allclose(lower @ lower.T, basis @ basis.T, atol=1e-9)
    assert np.allclose(lower @ factor.rotations.d.read(), basis @ bench.cost[bench.basic])
    assert np.any((columns.disk_count.read() > 0) & (columns.core.count.read() > 0))
    assert columns.disk_value.is_paged


def test_records_go_to_the_densest_columns_and_only_when_needed(store):
    bench = random_bench(store, allowance=10**6)
    columns = bench.factor.lower
    assert columns.disk_value.size == 0
    lengths, columns.allowance = columns.core.count.read(), columns.elements // 2
    bench.factor.factorize()
    has_records = np.diff(columns.record_start.read()) > 0
    assert lengths[has_records].min() > lengths[~has_records].max()
    assert columns.core_elements <= columns.allowance


def test_an_update_rewrites_only_the_columns_that_it_changes(store):
    bench = Bench.staircase("cholesky", store, 60)
    columns = bench.factor.lower
    columns.allowance = 0
    bench.factor.factorize()
    before, written = dense_lower(columns), columns.records_written
    bench.pivot(5, refactor=False)
    assert not np.array_equal(before, dense_lower(columns))
    assert 0 < columns.records_written - written < 2 * columns.record_start[bench.rows]


def test_a_damaged_factor_triggers_reinversion(store):
    bench = random_bench(store, allowance=10**6)
    diagonal = bench.factor.lower.diagonal
    bench.pivot(5, refactor=False)
    assert not bench.factor.needs_refactoring(0)
    diagonal.write(0, diagonal.read() * (1 + 1e-6))
    bench.pivot(5)
    assert bench.factor.statistics()["trigger_deletion"] == 1
    bench.assert_solves()


def test_coupling_rows_go_last_and_blocks_stay_together(store):
    blocks = np.kron(np.eye(12), np.ones((2, 3)))
    shuffle = np.random.default_rng(0).permutation(25)
    matrix = np.vstack([blocks, np.ones((1, 36))])[shuffle]
    order = shuffle[Bench("cholesky", matrix, 36 + np.arange(25), store).factor.order.row_at.read()]
    assert order[-1] == 24
    assert np.array_equal(order[:-1:2] // 2, order[1::2] // 2)


def test_the_cold_start_is_triangular(store):
    problem = random_problem(4, size=120)
    rows, columns = problem.matrix.shape
    bench = Bench("cholesky", problem.matrix.toarray(), columns + np.arange(rows), store)
    place = Bytes(store)
    place.replace(np.arange(columns + rows) >= columns)
    bench.factor.cold_start(stored(problem, store).model, place)
    basic = np.flatnonzero(place.read() == ooclp.BasisStatus.BASIC)
    leading = (bench.full[bench.factor.order.row_at.read()][:, basic] != 0).argmax(axis=0)
    assert sorted(leading) == list(range(rows)) and np.any(basic < columns)


def test_a_failure_falls_back_with_a_warning(monkeypatch):
    from ooclp.simplex import engine

    make_factor = engine.make_factor

    def failing(kind, *arguments):
        if kind == "cholesky":
            raise FactorFailure
        return make_factor(kind, *arguments)

    monkeypatch.setattr(engine, "make_factor", failing)
    problem = random_problem(1)
    with pytest.warns(ooclp.OoclpWarning, match="cholesky factors lost accuracy"):
        result = ooclp.solve(problem, factor="cholesky")
    assert_right(problem, result)
    assert (result.factor, result.factor_fallbacks) == ("lu", 1)
