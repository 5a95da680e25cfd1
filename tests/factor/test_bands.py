"""A large nucleus is eliminated band by band, where its rows follow a horizon."""

import numpy as np
import pytest
import scipy.sparse as sp

from ooclp.factor.basis import Basis
from ooclp.factor.choice import make_lu
from ooclp.factor.lu.bands import SHORTEST_BAND
from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from support import make_workspace

SIZE = 3 * SHORTEST_BAND + 100


def chain(diagonal=4.0):
    """It has no singleton."""
    return sp.diags_array([-1.0, diagonal, 2.0], offsets=[-1, 0, 1], shape=(SIZE, SIZE)).tolil()


def factored(entries, store):
    matrix, entries = Matrix(store), entries.tocsc()
    for array, part in zip(matrix.arrays(), ("indptr", "indices", "data"), strict=True):
        array.replace(getattr(entries, part))
    basis = Basis(matrix, store, store)
    basis.basic.replace(np.arange(SIZE))
    factor = make_lu("lu", basis, store, store)
    factor.factorize()
    return factor


def assert_solves(factor, entries, store):
    basis = sp.hstack([entries, -sp.eye_array(SIZE)]).tocsc()[:, factor.basis.basic.read()]
    vector, x = SparseVector(store), np.random.default_rng(0).normal(size=SIZE)
    for solve, product in ((factor.ftran, basis), (factor.btran, basis.T)):
        vector.load(product @ x)
        solve(vector, False)
        assert np.allclose(product @ vector.values.read(), product @ x, atol=1e-8)


def bands_followed(factor):
    """How many of the runs of pivots keep to their own run of rows, give or take a few."""
    rows = factor.triangles.row_of.read(0, 3 * SHORTEST_BAND).reshape(3, -1)
    return sum(np.mean(rows[k] // SHORTEST_BAND == k) > 0.99 for k in range(3))


@pytest.mark.parametrize("diagonal", [4.0, 1e-3], ids=["dominant", "rows left at the cuts"])
def test_bands_with_a_border(diagonal):
    entries = chain(diagonal)
    entries[::50, SIZE - 1] = entries[SIZE - 2, ::40] = 0.5
    with make_workspace() as workspace:
        factor = factored(entries, workspace.store())
        assert factor.rejected.size == 0 and bands_followed(factor) == 3
        assert_solves(factor, entries, workspace.store())


def test_dependent_columns_in_an_early_band_are_rejected():
    entries = chain()
    entries[99:103, 99:103] = [[4, 0, 0, 0], [0, 1, 2, 0], [0, 2, 4, 0], [0, 0, 0, 4]]
    with make_workspace() as workspace:
        factor = factored(entries, workspace.store())
        assert list(factor.rejected.read()) in ([100], [101])
        assert_solves(factor, entries, workspace.store())


def test_shuffled_rows_are_not_cut():
    entries = chain().tocsr()[np.random.default_rng(0).permutation(SIZE)]
    with make_workspace() as workspace:
        factor = factored(entries, workspace.store())
        assert bands_followed(factor) == 0 and factor.entries() <= 5 * SIZE
        assert_solves(factor, entries, workspace.store())
