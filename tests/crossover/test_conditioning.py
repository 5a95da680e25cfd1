import numpy as np
import scipy.sparse as sp

import ooclp
from ooclp.control.monitor import Monitor
from ooclp.crossover.conditioning import condition_basis
from ooclp.crossover.point import ComplementaryPoint
from ooclp.model.solution import BasisStatus
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from support import stored


def test_logicals_break_a_chain_whose_inverse_doubles_at_each_step(store):
    size = 100
    chain = sp.eye_array(size) - 2 * sp.eye_array(size, k=-1)
    model = stored(ooclp.Problem(np.zeros(size), chain, 0, 0, 0, 1), store).model
    simplex = Simplex(model, SimplexOptions("lu", "devex"), Monitor(), store, store)
    state, point = simplex.state, ComplementaryPoint(simplex.state, store)
    point.value.replace(np.full(2 * size, 0.9))
    state.status.replace(np.repeat([BasisStatus.BASIC, BasisStatus.FIXED], size))
    state.begin()
    simplex.tableau.begin()
    state.factor.study(size)
    condition_basis(point, simplex.tableau)
    basis = np.c_[chain.toarray(), -np.eye(size)][:, state.basic.read()]
    assert abs(np.linalg.inv(basis)).max() <= 1e6
    assert 0 < np.count_nonzero(state.status.read(0, size) == BasisStatus.UPPER) < 5
