import numpy as np
import pytest

import ooclp
from ooclp.control.monitor import Monitor
from ooclp.crossover.method import Crossover
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from support import stored


def pivots_of_pushes(problem, x, y, workspace):
    store = workspace.store()
    model, monitor = stored(problem, store).model, Monitor()
    point = Solution(workspace.store(), workspace.store())
    point.reset(model)
    point.columns.value.replace(np.array(x, float))
    point.rows.dual.replace(np.array(y, float))
    simplex = Simplex(model, SimplexOptions(), monitor, workspace.store(), store)
    crossover = Crossover(simplex, point, monitor, store)
    crossover.start_in_one_piece()
    crossover.finish()
    pivots = monitor.iterations
    assert simplex.solve() == Verdict.OPTIMAL and monitor.iterations == pivots
    return pivots


def test_the_longest_push_goes_first(workspace):
    """In their own order, each would be blocked by the one before it."""
    x = [*3.0 ** np.arange(10), 0.5]
    signs = np.array([(-1) ** k for k in range(10)] + [-1])
    problem = ooclp.Problem(np.r_[np.full(10, 1e-12), 0], [signs], signs @ x, signs @ x)
    assert pivots_of_pushes(problem, x, [0], workspace) == 0


@pytest.mark.parametrize(("dual", "pivots"), [(-1e-10, 0), (-1.0, 1)])
def test_a_negligible_reduced_cost_is_not_pushed(workspace, dual, pivots):
    problem = ooclp.Problem([100 * dual * (1 - 1e-3)], [[100]], 0, 0)
    assert pivots_of_pushes(problem, [0], [dual], workspace) == pivots
