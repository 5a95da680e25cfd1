import gc

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp_storage.cache import SMALLEST_CACHE
from support import INF, random_problem, random_staircase

TINY = ooclp.Problem([2, 3], [[1, 1], [1, 0]], [7, -INF], [INF, 4], column_names=["x", "y"])


def test_a_result_carries_everything():
    with ooclp.solve(TINY, memory_limit="64MB") as result:
        assert (result.status, result.objective) == (ooclp.Status.OPTIMAL, 17)
        assert (list(result.x), list(result.row_activities)) == ([4, 3], [7, 4])
        assert (list(result.duals), list(result.reduced_costs)) == ([3, -1], [0, 0])
        assert list(result.row_basis) == [ooclp.BasisStatus.LOWER, ooclp.BasisStatus.UPPER]
        assert (list(result.column_names), result.row_names[-1]) == (["x", "y"], "r1")
        assert result.primal_ray is result.dual_ray is None
        assert TINY.cost @ result.x == (result.x * TINY.cost).sum() == 17
    with pytest.raises(ValueError, match="closed"):
        result.x[0]


@pytest.fixture
def counting():
    """A result whose x is 0, 1, 2, ..., and far larger than its cache."""
    values = np.arange(50_000.0)
    problem = ooclp.Problem(0, sp.csc_array((0, len(values))), column_lower=values)
    return ooclp.solve(problem, cache_size=SMALLEST_CACHE), values


@pytest.mark.parametrize(
    "key",
    [
        7,
        -1,
        slice(40_000, 40_010),
        slice(None, None, -7),
        slice(5, 5),
        slice(3, None, 9000),
        [4, 2],
    ],
)
def test_vectors_index_like_numpy(counting, key):
    result, values = counting
    assert np.array_equal(result.x[key], values[key])


def test_scratch_files_last_as_long_as_a_view(scratch_folder):
    x = ooclp.solve(random_problem(1, size=300), cache_size=SMALLEST_CACHE).x
    gc.collect()
    assert np.isfinite(x[:]).all() and list(scratch_folder.iterdir())
    del x
    gc.collect()
    assert not list(scratch_folder.iterdir())


def test_limits_stop_the_solve():
    problem = random_problem(1, size=300)
    result = ooclp.solve(problem, iteration_limit=5)
    assert (result.status, result.iterations, result.objective, result.x) == (
        "iteration_limit",
        5,
        None,
        None,
    )
    assert ooclp.solve(problem, time_limit=0).status == "time_limit"


def test_crossed_bounds_are_named():
    with pytest.warns(ooclp.OoclpWarning, match="column c1 has lower bound 3"):
        result = ooclp.solve(ooclp.Problem([1, 1], [[1, 1]], 0, 9, [0, 3], [1, 2]))
    assert result.status == "infeasible"


def test_the_callers_matrix_is_left_alone():
    matrix = sp.csc_array(([1.0, 1.0, 0.0], [0, 0, 0], [0, 2, 3]), (1, 2))
    assert ooclp.solve(ooclp.Problem([1, 1], matrix, row_lower=6)).objective == 3
    assert matrix.nnz == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": [1, 2, 3]}, "cost has shape"),
        ({"cost": [1, np.nan]}, r"cost\[1\] cannot be nan"),
        ({"matrix": [[1, INF]]}, "NaN or infinite"),
        ({"matrix": [1, 2]}, "two-dimensional"),
        ({"matrix": [[1j, 2]]}, "real numbers"),
        ({"row_lower": INF}, "row_lower cannot be inf"),
        ({"column_names": ["a"]}, "1 name,"),
        ({"row_names": ["a\nb"]}, "line of text"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(ooclp.InputError, match=message):
        ooclp.Problem(**{"cost": [1, 2], "matrix": [[1, 1]]} | arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "unknown method"),
        ({"memory_limit": "lots"}, "not a size"),
        ({"memory_limit": "1MB"}, r"use \d+MB or more"),
        ({"cache_size": 100}, "at least 32KB"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"iteration_limit": 2.5}, "whole number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ooclp.InputError, match=message):
        ooclp.solve(TINY, **options)


def test_a_ram_disk_is_warned_of(monkeypatch, scratch_folder, tmp_path):
    mounts = tmp_path / "mounts"
    mounts.write_text(f"sda / ext4 rw 0 0\nnone {scratch_folder.resolve().parent} tmpfs rw 0 0\n")
    monkeypatch.setattr("ooclp_storage.system.MOUNTS", mounts)
    with pytest.warns(ooclp.OoclpWarning, match="RAM disk"):
        ooclp.solve(TINY)


def read_matrix(file, name, shape):
    return sp.csc_array(
        tuple(file[f"{name}_{part}"][:] for part in ("value", "index", "start")), shape
    )


def test_the_kept_factors_multiply_to_the_basis(tmp_path, cache_size):
    problem = random_problem(2, size=200)
    result = ooclp.solve(problem, workdir=tmp_path, cache_size=cache_size)
    assert {path.name for path in tmp_path.iterdir()} == {
        "problem.h5",
        "checkpoint.h5",
        "factors.h5",
        "primal.h5",
        "dual.h5",
    }
    with h5py.File(tmp_path / "primal.h5") as primal, h5py.File(tmp_path / "dual.h5") as dual:
        assert np.array_equal(primal["column_value"], result.x)
        assert np.array_equal(dual["row_dual"], result.duals)
    m = problem.matrix.shape[0]
    with h5py.File(tmp_path / "problem.h5") as model, h5py.File(tmp_path / "factors.h5") as file:
        a = read_matrix(model, "matrix", problem.matrix.shape).toarray()
        scaled = file["row_scale"][:][:, None] * a * file["column_scale"][:]
        basis = np.hstack([scaled, -np.eye(m)])[:, file["basic"][:]]
        lower = read_matrix(file, "lower", (m, m)) + np.eye(m)
        upper = read_matrix(file, "upper", (m, m)) + np.diag(file["diagonal"][:])
        assert np.allclose(lower @ upper, basis[file["pivot_row"][:]][:, file["pivot_position"][:]])


def test_a_second_run_replaces_only_our_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    ooclp.solve(TINY, workdir=tmp_path)
    ooclp.solve(random_staircase(2), workdir=tmp_path, method="forward")
    assert {path.stem for path in tmp_path.iterdir()} - {"checkpoint"} == {
        "notes",
        "problem",
        "blocks",
        "primal",
        "dual",
    }
    (tmp_path / "dual.h5").write_text("mine too")
    with pytest.raises(ooclp.InputError, match=r"dual\.h5 is in the way"):
        ooclp.solve(TINY, workdir=tmp_path)
    assert (tmp_path / "dual.h5").read_text() == "mine too"
    assert (tmp_path / "primal.h5").exists()


def test_a_result_has_no_methods_but_the_documented_ones():
    methods = {name for name in dir(ooclp.Result) if callable(getattr(ooclp.Result, name))}
    public = {name for name in methods if not name.startswith("_")}
    assert public == {
        "close",
        "conflict",
        "least_violation",
        "ranging",
        "write_basis",
        "write_solution",
    }
