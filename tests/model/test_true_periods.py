"""Minimum cuts find the hours of a network, where levels would cut across them."""

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_flow

import ooclp
from model.test_structure import prepared, shuffled
from networks import dispatch_model
from ooclp.model.matrix import Matrix
from ooclp.model.pattern import transpose_pattern
from ooclp.model.structure.link_flow import LinkFlow
from ooclp.model.structure.region import Region
from ooclp_storage.arrays import Ints
from support import make_workspace, paged_matrix


def hours_of_rows(preparation, buses):
    rows = Ints(preparation.store)
    preparation.number_as_user(rows, Ints(preparation.store))
    return rows.read() // buses


@pytest.mark.parametrize("is_cyclic", [False, True])
def test_each_period_is_one_hour_in_its_turn(workspace, is_cyclic):
    found = prepared(dispatch_model(9, 150, is_cyclic), workspace)
    periods, stores = found.periods, 12
    assert (len(periods), periods.widest_link, periods.lag) == (150, stores, 1)
    assert periods.closing_rows == stores * is_cyclic
    hours = np.repeat(np.arange(150), np.diff(periods.row_start.read()))
    hours[len(hours) - periods.closing_rows :] = 0
    assert np.array_equal(hours_of_rows(found, 81), hours)


def test_a_network_wider_than_its_horizon_is_long_in_any_order():
    with make_workspace() as workspace:
        periods = prepared(shuffled(dispatch_model(18, 24, False)), workspace).periods
        assert periods.widest_link == 47 and len(periods) >= 22


def test_the_periods_before_a_narrower_cut_are_not_lost():
    problem = dispatch_model(9, 150, False)
    kept = np.ones(problem.matrix.shape[1], bool)
    kept[-12 * 70 :][:5] = False  # five stores must be empty after one hour
    bounds = problem.row_lower, problem.row_upper, problem.column_lower[kept]
    problem = ooclp.Problem(problem.cost[kept], problem.matrix[:, kept], *bounds)
    with make_workspace() as workspace:
        periods = prepared(problem, workspace).periods
        assert periods.widest_link == 12 and periods.tallest() <= 2 * 81


def test_small_independent_parts_run_beside_the_main_one():
    main = dispatch_model(9, 60, True)
    matrix = sp.block_diag([main.matrix, sp.kron(sp.eye_array(90), [[1, 2], [2, 1]])])
    problem = ooclp.Problem(np.ones(matrix.shape[1]), matrix, 0, 1)
    with make_workspace() as workspace:
        periods = prepared(problem, workspace).periods
        assert (len(periods), periods.lag, periods.closing_rows) == (60, 1, 12)
        assert periods.tallest() <= 81 + 12 + 4


@pytest.mark.parametrize("seed", range(12))
def test_the_cut_has_as_many_columns_as_scipy_finds_paths(store, seed):
    rng, rows, columns = np.random.default_rng(seed), 40, 130
    dense = np.zeros((rows, columns))
    for column in range(columns):
        near = rng.integers(0, rows - 5) + rng.choice(6, rng.integers(2, 4), replace=False)
        dense[near, column] = 1
    matrix, by_row, sources = paged_matrix(dense, store), Matrix(store), Ints(store)
    transpose_pattern(matrix, rows, by_row)
    region = Region(matrix, by_row, store)
    sources.replace(range(6))
    region.explore(sources)
    flow = LinkFlow(region, store)
    flow.begin(6)
    flow.is_sink.replace(region.rows.read() >= rows - 6)
    flow.advance(rows)

    ends = np.r_[np.zeros(6, int), np.arange(1, rows - 11), np.full(6, rows - 11)]
    merged = sp.csr_array((np.full(rows, columns), (ends, np.arange(rows)))) @ dense
    network = sp.block_array(
        [[None, merged, None], [None, None, sp.eye_array(columns)], [merged.T, None, None]]
    )
    paths = maximum_flow(sp.csr_array(network, dtype=np.int32), 0, rows - 11).flow_value
    assert flow.links.size == paths


def test_a_checkpoint_of_format_1_keeps_the_folded_levels_that_number_it(tmp_path):
    problem = dispatch_model(4, 80, True)
    ooclp.solve(problem, window=8, iteration_limit=200, workdir=tmp_path).close()
    counts = []
    for version in (2, 1):
        with h5py.File(tmp_path / "checkpoint.h5", "r+") as file:
            file.attrs["format_version"] = version
        with make_workspace(folder=tmp_path) as workspace:
            counts.append(len(prepared(problem, workspace, workdir=tmp_path, resume=True).periods))
    assert counts[0] == 80 and counts[1] < 50
