import numpy as np
import pytest

from bases import Bench
from ooclp.factor.lu.meter import Pass
from ooclp.model.structure.periods import Periods

pytestmark = pytest.mark.parametrize("kind", ["staircase-spike", "staircase-markowitz"])


@pytest.fixture
def bench(kind, store):
    return Bench.staircase(kind, store, 120, prepare=lambda factor: factor.meter.switch_on())


@pytest.fixture
def periods(bench, store):
    periods = Periods(store)
    periods.find(bench.basis.matrix, bench.rows, higher_order=True)
    return periods


def trail(bench):
    return list(bench.factor.meter.trail.read(0, bench.factor.meter.visited))


def test_rows_are_pivoted_period_by_period(bench, periods):
    """Reduced standard form may move a row back, but by one period only."""
    order = np.array([periods.of_row(row) for row in bench.factor.triangles.row_of.read()])
    assert np.all(order >= np.maximum.accumulate(order) - 1)
    assert bench.factor.statistics()["interperiod_spikes"] > 0


def test_balance_counts_follow_the_pivots(bench, periods):
    bench.pivot(40, refactor=False)
    basic = np.bincount([periods.of_variable(v) for v in bench.basic], minlength=len(periods))
    balance = np.cumsum(basic - np.diff(periods.row_start.read()))
    assert np.array_equal(bench.factor.partitions.balance.read(1), balance)
    assert balance.min() == 0 < balance.max()


def test_a_late_column_is_solved_without_the_early_periods(bench, periods):
    row = periods.row_start[len(periods) - 10]
    start = bench.factor.partitions.solution_start(row)
    x = bench.solve(bench.factor.ftran, np.arange(bench.rows) >= row)
    assert np.allclose(bench.dense() @ x, np.arange(bench.rows) >= row)
    first_entry = bench.factor.triangles.upper.start[start]
    assert start > bench.rows // 2
    assert min(trail(bench)) >= first_entry // bench.factor.meter.record_entries


def test_a_partial_btran_reads_no_record_before_its_period_and_resumes(bench, periods):
    factor, prices = bench.factor, bench.vector
    bench.pivot(10, refactor=False)
    y = np.linalg.solve(bench.dense().T, bench.cost[bench.basic])
    rows_of_lower = np.sort(factor.triangles.lower.index.read())
    factor.begin_prices(prices)
    visited = []
    for period in (3 * len(periods) // 4, len(periods) // 3, 0):
        row = periods.row_start[period]
        factor.extend_prices(prices, row)
        assert np.allclose(prices.values.read(row), y[row:])
        first_entry = np.searchsorted(rows_of_lower, factor.partitions.row_pivot[period])
        assert factor.meter.entries[Pass.BTRANL] > 0
        assert min(trail(bench)) >= first_entry // factor.meter.record_entries
        assert not prices.values.read(0, periods.row_start[max(period - 1, 0)]).any()
        visited += trail(bench)
    assert visited == sorted(visited, reverse=True)


def test_ftran_streams_the_records_of_u_backward(bench):
    bench.solve(bench.factor.ftran, np.ones(bench.rows))
    assert trail(bench) == sorted(set(trail(bench)), reverse=True) != []


def test_btran_streams_the_records_of_u_forward(bench):
    bench.factor.begin_prices(bench.vector)
    assert trail(bench) == sorted(set(trail(bench))) != []
