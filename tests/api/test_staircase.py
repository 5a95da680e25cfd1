import subprocess
import sys
from itertools import count, islice, pairwise
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from support import INF, assert_right, staircase_parts, stock_model

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


def as_staircase(problem, row_start, column_start, lag):
    matrix = problem.matrix.toarray()
    columns = [slice(*ends) for ends in pairwise(column_start)]

    def periods():
        for t, rows in enumerate(slice(*ends) for ends in pairwise(row_start)):
            links = [sp.csr_array(matrix[rows, columns[t - k]]) for k in range(1, min(lag, t) + 1)]
            bounds = (
                problem.row_lower[rows],
                problem.row_upper[rows],
                problem.column_lower[columns[t]],
                problem.column_upper[columns[t]],
            )
            yield ooclp.Period(
                problem.cost[columns[t]], matrix[rows, columns[t]], *bounds, links=links
            )

    return ooclp.Staircase(periods(), lag=lag, maximize=problem.maximize)


def stock_periods(demands, capacity=1.3):
    for demand in demands:
        yield ooclp.Period(
            [1, 0.01], [[1, -1]], demand, demand, 0, [capacity, INF], links=[[[0, 1]]]
        )


def seasons():
    return (1 + 0.6 * np.sin(2 * np.pi * t / 12) * (t > 11) for t in count())


@pytest.mark.parametrize("lag", [1, 2, 4])
@pytest.mark.parametrize("seed", range(9))
def test_periods_solve_to_the_optimum_of_the_whole(seed, lag):
    problem, *starts = staircase_parts(seed, 30, lag)
    problem.offset = 0.0
    assert_right(problem, ooclp.solve(as_staircase(problem, *starts, lag), window=3))


def test_an_endless_stream_draws_only_what_it_needs_and_is_near_the_optimum():
    drawn = count()
    demands = (demand for demand, _ in zip(seasons(), drawn, strict=False))
    decisions = list(
        islice(ooclp.stream(ooclp.Staircase(stock_periods(demands)), lookahead=12), 240)
    )
    assert [decision.period for decision in decisions] == list(range(240))
    assert next(drawn) == decisions[-1].forecast_horizon < 300
    assert min(decision.pinches for decision in decisions) >= 3
    exact = ooclp.solve(stock_model(np.fromiter(seasons(), float, 360), 1.3))
    assert np.allclose(np.concatenate([decision.x for decision in decisions]), exact.x[:480])


@pytest.mark.parametrize("lag", [1, 3])
def test_streamed_decisions_are_feasible_together(lag):
    problem, *starts = staircase_parts(2, 80, lag)
    decisions = list(ooclp.stream(as_staircase(problem, *starts, lag), lookahead=25))
    activities = problem.matrix @ np.concatenate([decision.x for decision in decisions])
    assert np.allclose(activities, np.concatenate([each.row_activities for each in decisions]))
    assert np.all(
        (problem.row_lower - 1e-6 <= activities) & (activities <= problem.row_upper + 1e-6)
    )
    assert decisions[0].forecast_horizon < 80


def test_a_stream_keeps_constant_memory():
    program = """
import itertools, numpy, ooclp, psutil
a, b = numpy.array([[1., -1]]), numpy.array([[0., 1]])
periods = (ooclp.Period([1 + t % 7, 1], a, 1, 1, links=[b]) for t in itertools.count())
decisions = ooclp.stream(ooclp.Staircase(periods), memory_limit="48MB")
for _ in range(2):
    sum(1 for _ in itertools.islice(decisions, 4000))
    print(psutil.Process().memory_info().rss)
"""
    first, second = map(int, subprocess.check_output([sys.executable, "-c", program]).split())
    assert second - first < 512 * 1024


def test_a_stream_that_runs_into_infeasibility_says_where():
    demands = [1.0] * 200 + [50.0]
    with pytest.raises(ooclp.SolveError, match=r"periods \d+ to 200 are infeasible after"):
        list(ooclp.stream(ooclp.Staircase(stock_periods(demands))))


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("text", "period 1 is a str"),
        (ooclp.Period([1], [[1]], links=[[[1, 1, 1]]]), r"period 1: links\[0\] has shape \(1, 3\)"),
        (ooclp.Period([1], [[1]], links=[None, [[1]]]), "more links than the lag"),
    ],
)
def test_periods_that_do_not_fit(second, message):
    with pytest.raises(ooclp.InputError, match=message):
        ooclp.solve(ooclp.Staircase([ooclp.Period([1], [[1]]), second]))


def test_an_iterator_that_is_used_up_is_refused():
    staircase = ooclp.Staircase(stock_periods([1, 1]))
    assert ooclp.solve(staircase).objective == 2
    with pytest.raises(ooclp.InputError, match="no periods"):
        ooclp.solve(staircase)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_run(example):
    output = subprocess.check_output([sys.executable, example], text=True)
    assert output.startswith(("optimal", "week  0"))
