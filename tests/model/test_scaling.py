import numpy as np
import scipy.sparse as sp

import ooclp
from ooclp.model.scaling import Scaling
from support import make_workspace, stored

ROWS = 20_000


def with_capacities(count):
    """A staircase, and columns that each have an entry in one of fifty rows, all over it."""
    rng = np.random.default_rng(0)
    stairs = sp.eye_array(ROWS) + sp.eye_array(ROWS, k=-1)
    matrix = sp.hstack([stairs, sp.random_array((ROWS, count), density=0.02, rng=rng)], "csc")
    matrix.data = rng.choice([-1, 1], matrix.nnz) * 10 ** rng.uniform(-1, 1, matrix.nnz)
    matrix = sp.diags_array(10 ** rng.uniform(-2, 2, ROWS)) @ matrix
    matrix = matrix @ sp.diags_array(10 ** rng.uniform(-2, 2, ROWS + count))
    return ooclp.Problem(np.ones(ROWS + count), matrix, 0, 1)


def fitted(problem, cache_size, times=1):
    """The scales of the rows and then of the columns, and the bytes read to find them."""
    with make_workspace(cache_size) as workspace:
        store, pool = workspace.store(), workspace.cache.pool
        model, scaling = stored(problem, store).model, Scaling(store)
        before = pool.bytes_read
        for _ in range(times):
            scaling.fit(model)
        read = pool.bytes_read - before
        return np.r_[scaling.row_scale.read(), scaling.column_scale.read()], read


def test_every_column_gets_a_largest_entry_near_one():
    problem = with_capacities(5)
    scales, _ = fitted(problem, None)
    scaled = sp.diags_array(scales[:ROWS]) @ problem.matrix @ sp.diags_array(scales[ROWS:])
    assert np.all(np.log2(scales) % 1 == 0)
    assert np.all(abs(np.log2(abs(scaled).max(axis=0).toarray())) <= 0.5)


def test_the_scales_do_not_depend_on_the_cache():
    problem = with_capacities(30)
    assert np.array_equal(fitted(problem, None)[0], fitted(problem, 128_000, times=2)[0])


def test_long_columns_do_not_each_read_all_rows():
    few, many = (fitted(with_capacities(count), 128_000)[1] for count in (1, 60))
    assert 0 < many < 3 * few
