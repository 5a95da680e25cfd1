import numpy as np
import pytest

import ooclp
from ooclp.control.monitor import Monitor
from ooclp.model.solution import BasisStatus, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from support import INF, stored


@pytest.mark.parametrize(
    ("second", "verdict"), [(-5e-5, Verdict.OPTIMAL), (-1, Verdict.INFEASIBLE)]
)
def test_an_equation_moved_within_the_tolerance_proves_nothing(store, second, verdict):
    """The first pivot moves the first equation to 0, and the second is a multiple of it."""
    matrix = [[1, -1], [1000, -1000], [5000, 0]]
    problem = ooclp.Problem([1, 1], matrix, [-5e-8, second, 5000], [-5e-8, second, INF])
    simplex = Simplex(stored(problem, store).model, SimplexOptions(), Monitor(), store, store)
    simplex.state.status.replace(np.repeat([BasisStatus.LOWER, BasisStatus.BASIC], [2, 3]))
    assert simplex.solve("primal") == verdict
