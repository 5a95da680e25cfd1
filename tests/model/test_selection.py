import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.model.selection import Selection
from ooclp_storage.arrays import Doubles
from support import stored


@pytest.mark.parametrize("sorted_rows", [False, True])
@pytest.mark.parametrize("sorted_columns", [False, True])
def test_a_selection_in_any_order(store, sorted_rows, sorted_columns):
    rng = np.random.default_rng(0)
    matrix, cost = sp.random_array((90, 120), density=0.1, rng=rng).toarray(), rng.random(120)
    rows, columns = rng.permutation(90)[:60], rng.permutation(120)[:70]
    rows = np.sort(rows) if sorted_rows else rows
    columns = np.sort(columns) if sorted_columns else columns
    selection = Selection(stored(ooclp.Problem(cost, matrix, row_upper=1), store).model, store)
    selection.rows.old.replace(rows)
    selection.columns.old.replace(columns)
    selection.build()
    assert selection.rows.keeps_order == sorted_rows
    assert selection.columns.keeps_order == sorted_columns
    start, index, value = (array.read() for array in selection.model.matrix.arrays())
    selected = sp.csc_array((value, index, start), shape=(60, 70)).toarray()
    assert np.array_equal(selected, matrix[np.ix_(rows, columns)])
    restored = Doubles(store)
    selection.columns.restore(selection.model.cost, restored)
    assert np.array_equal(restored.read(), np.where(np.isin(np.arange(120), columns), cost, 0))
