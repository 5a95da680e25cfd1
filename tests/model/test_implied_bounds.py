import numpy as np
import scipy.sparse as sp

import ooclp
from ooclp.model.implied_bounds import ImpliedBounds
from ooclp.model.model import Bounds
from ooclp_storage.arrays import Doubles
from ooclp_storage.sizes import KB, MB
from support import INF, make_workspace, stored

# x <= 4,  y <= x,  z <= y: each pass bounds one more column
CHAIN = ooclp.Problem([0, 0, 0], [[1, 0, 0], [-1, 1, 0], [0, -1, 1]], row_upper=[4, 0, 0])


def found(model, store, kept=None):
    implied = ImpliedBounds(model, store, kept)
    implied.find()
    return implied.columns.upper.read().round(6).tolist()


def test_passes_go_on_while_bounds_move(store):
    assert found(stored(CHAIN, store).model, store) == [4, 4, 4]


def test_kept_bounds_are_found_once(store):
    model, kept = stored(CHAIN, store).model, Bounds(store, "")
    assert found(model, store, kept) == [4, 4, 4]
    model.rows.upper[0] = INF
    assert found(model, store, kept) == [4, 4, 4]
    assert found(model, store) == [INF, INF, INF]


def test_whole_arrays_make_way_for_columns_that_stride_over_the_rows():
    units, periods = 200, 100
    rows = np.arange(units * periods).reshape(periods, units).T.ravel()
    matrix = sp.csc_array((np.ones(rows.size), rows, np.arange(rows.size + 1)))
    with make_workspace(MB, page_bytes=KB) as workspace:
        store = workspace.store()
        model = stored(ooclp.Problem(np.zeros(rows.size), matrix, row_upper=1), store).model
        store.page_out()
        for _ in range(24):
            Doubles(store).reset(4000, 0.0)
        assert found(model, store) == [1] * rows.size
        assert workspace.cache.pool.bytes_read < 10 * MB
