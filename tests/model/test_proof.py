"""The final check must refuse every wrong answer."""

import numpy as np
import pytest

import ooclp
from ooclp.model.proof import Proof
from ooclp.model.solution import Solution, Verdict
from support import INF, make_workspace, stored

# min 2x + 3y,  x + y >= 7,  x <= 4
TINY = ooclp.Problem([2, 3], [[1, 1], [1, 0]], [7, -INF], [INF, 4])
CLASH = ooclp.Problem([0, 0], [[1, 1], [1, 1]], [3, -INF], [INF, 2])
OPEN = ooclp.Problem([-1, 0], [[1, -1]], row_upper=1)


def confirms(store, problem, verdict, x=0.0, y=0.0, primal_ray=(), dual_ray=(), interior=False):
    with make_workspace() as workspace, workspace.store() as own:
        model, solution = stored(problem, own).model, Solution(own, own)
        solution.reset(model)
        solution.columns.value.write(0, np.broadcast_to(x, model.column_count))
        solution.rows.dual.write(0, np.broadcast_to(y, model.row_count))
        solution.primal_ray.replace(primal_ray)
        solution.dual_ray.replace(dual_ray)
        return Proof(model, solution, 1e-7, store).confirms(verdict, interior)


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


@pytest.mark.parametrize("interior", [False, True])
@pytest.mark.parametrize("room", [1e9, INF])
@pytest.mark.parametrize("cost", [-1e-7, -1e-10])
def test_a_tiny_cost_counts_if_its_column_can_go_far(store, cost, room, interior):
    problem = ooclp.Problem([1000, cost], [[1, 0], [1, 1]], [1, -INF], [INF, room])
    assert not confirms(store, problem, Verdict.OPTIMAL, [1, 0], [1000, 0], interior=interior)


@pytest.mark.parametrize(("room", "right"), [(1e2, True), (1e9, False)])
def test_a_tiny_difference_of_costs_is_judged_by_the_distance_that_rows_allow(store, room, right):
    """b may follow a, and a may follow c, which has the only bound."""
    rows = [[-1, 1, 0], [1, 0, -1]]
    problem = ooclp.Problem([1, -1 - 1e-10, 0], rows, -INF, 0, 0, [INF, INF, room], offset=1)
    assert confirms(store, problem, Verdict.OPTIMAL, 0, [-1, 0]) == right


def test_a_column_that_drifts_far_does_not_magnify_the_noise_of_another(store):
    """The second column has a reduced cost of the wrong sign. It counts if that one is large."""
    problem = ooclp.Problem([1, 0, 0], [[1, 0, 0], [0, 1, -1]], [1e3, 0], [INF, 0])
    drifted = ooclp.Problem(
        [1, 0, 0, 0], np.c_[problem.matrix.toarray(), [0, 0]], [1e3, 0], [INF, 0]
    )
    assert confirms(store, drifted, Verdict.OPTIMAL, [1e3, 1, 1, 1e9], [1, 1e-10], interior=True)
    assert not confirms(store, problem, Verdict.OPTIMAL, [1e3, 1e9, 1e9], [1, 1e-10], interior=True)


def test_a_small_error_counts_as_much_as_its_entries_make_of_it(store):
    primal = ooclp.Problem([0, 0], [[-1e9, 1]], 5, INF, 0, [INF, 1])
    assert not confirms(store, primal, Verdict.OPTIMAL, [-1e-8, 0])
    dual = ooclp.Problem([-1], [[1e9]], 0, INF)
    assert not confirms(store, dual, Verdict.OPTIMAL, 0, -1e-9)


def test_a_model_of_small_numbers_is_judged_on_its_own_scale(store):
    problem = ooclp.Problem([2e-6, 3e-6], [[1, 1], [1, 0]], [7e-9, -INF], [INF, 4e-9])
    assert confirms(store, problem, Verdict.OPTIMAL, [4e-9, 3e-9], [3e-6, -1e-6])
    assert not confirms(store, problem, Verdict.OPTIMAL, [3e-9, 4e-9], [3e-6, -1e-6])
    assert not confirms(store, problem, Verdict.OPTIMAL, [0, 0], [0, 0])


def test_a_ray_may_not_leak_through_a_tiny_entry(store):
    capped = ooclp.Problem([-1], [[1e-12]], row_upper=1)
    assert not confirms(store, capped, Verdict.UNBOUNDED, primal_ray=[1])
    needed = ooclp.Problem([0], [[1e-12]], row_lower=1)
    assert not confirms(store, needed, Verdict.INFEASIBLE, dual_ray=[1])


def test_noise_in_a_ray_is_left_out(store):
    problem = ooclp.Problem([-1, 0], [[0, 1]], row_upper=1)
    assert confirms(store, problem, Verdict.UNBOUNDED, primal_ray=[1, 1e-13])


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

        def confirms(self, *_):
            return False

    monkeypatch.setattr("ooclp.driver.task.Proof", Sceptic)
    with pytest.raises(ooclp.SolveError, match="final check; the best had a primal error of 1e"):
        ooclp.solve(TINY)
