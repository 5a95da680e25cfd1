import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.control.options import PRICINGS
from support import assert_right, problem_on, random_entries, random_problem, random_staircase


@pytest.mark.parametrize("factor", ["lu", "staircase-spike", "cholesky"])
@pytest.mark.parametrize("pricing", PRICINGS)
def test_every_rule_finds_the_answer(pricing, factor):
    for problem in [*map(random_problem, range(12)), *map(random_staircase, range(6))]:
        assert_right(problem, ooclp.solve(problem, method="primal", pricing=pricing, factor=factor))


@pytest.mark.parametrize(("pricing", "iterations"), [("dantzig", 1), ("sparse", 2)])
def test_hos_rule_prefers_the_short_column(pricing, iterations):
    """The long column is the optimum, and has the greater reduced cost."""
    problem = ooclp.Problem([-3, -2], [[1, 1], [1, 0], [1, 0]], row_upper=[1, 5, 5])
    result = ooclp.solve(problem, pricing=pricing)
    assert (result.method, result.objective, result.iterations) == ("primal", -3, iterations)


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_model_is_suboptimized(seed):
    rng = np.random.default_rng(seed)
    problem = problem_on(
        rng, sp.csc_array(random_entries(rng, (15, 200), 0.2, seed % 2)), seed % 2, False
    )
    assert_right(problem, ooclp.solve(problem, factor="cholesky", pricing="dantzig"))


def test_a_rule_is_refused_for_another_method():
    with pytest.raises(ooclp.InputError, match="for the primal method"):
        ooclp.solve(random_problem(1), method="dual", pricing="sparse")
