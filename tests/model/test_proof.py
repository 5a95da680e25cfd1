"""The final check must refuse every wrong answer."""

import numpy as np
import pytest

import ooclp
from ooclp.model.proof import Proof
from ooclp.model.solution import Solution, Verdict
from support import INF, stored

# min 2x + 3y,  x + y >= 7,  x <= 4
TINY = ooclp.Problem([2, 3], [[1, 1], [1, 0]], [7, -INF], [INF, 4])
CLASH = ooclp.Problem([0, 0], [[1, 1], [1, 1]], [3, -INF], [INF, 2])
OPEN = ooclp.Problem([-1, 0], [[1, -1]], row_upper=1)


def confirms(store, problem, verdict, x=0.0, y=0.0, primal_ray=(), dual_ray=()):
    model, solution = stored(problem, store).model, Solution(store, store)
    solution.reset(model)
    solution.columns.value.write(0, np.broadcast_to(x, model.column_count))
    solution.rows.dual.write(0, np.broadcast_to(y, model.row_count))
    solution.primal_ray.replace(primal_ray)
    solution.dual_ray.replace(dual_ray)
    return Proof(model, solution, store).confirms(verdict)


@pytest.mark.parametrize(
    ("x", "y", "right"),
    [
        ([4, 3], [3, -1], True),
        ([4.001, 2.999], [3, -1], False),  # a row is violated
        ([3, 4], [3, -1], False),  # feasible, with a gap
        ([4, 3], [4, -2], False),  # a reduced cost presses on no bound
        ([4, np.nan], [3, -1], False),
        ([4, 3], [np.nan, -1], False),
    ],
)
def test_optimal(store, x, y, right):
    assert confirms(store, TINY, Verdict.OPTIMAL, x, y) == right


@pytest.mark.parametrize(
    ("ray", "right"),
    [([1, -1], True), ([-1, 1], False), ([1, -0.9], False), ([0, 0], False), ([np.nan, -1], False)],
)
def test_infeasible(store, ray, right):
    assert confirms(store, CLASH, Verdict.INFEASIBLE, dual_ray=ray) == right


@pytest.mark.parametrize(
    ("x", "ray", "right"),
    [
        (0, [1, 1], True),
        (0, [1, 0.9], False),
        (0, [0, 1], False),
        ([5, 0], [1, 1], False),
        (0, [np.nan, 1], False),
    ],
)
def test_unbounded(store, x, ray, right):
    assert confirms(store, OPEN, Verdict.UNBOUNDED, x, primal_ray=ray) == right


def test_an_unproven_answer_is_an_error(monkeypatch):
    class Sceptic:
        primal_error = dual_error = gap = 1.0

        def __init__(self, *_):
            pass

        def confirms(self, _):
            return False

    monkeypatch.setattr("ooclp.driver.task.Proof", Sceptic)
    with pytest.raises(ooclp.SolveError, match="final check"):
        ooclp.solve(TINY)
