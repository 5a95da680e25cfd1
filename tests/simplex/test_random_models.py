import numpy as np
import pytest

import ooclp
from ooclp_storage.cache import SMALLEST_CACHE
from support import assert_right, effort, random_problem, reference

METHODS = ["dual", "primal"]
SEEDS = range(150)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", SEEDS)
def test_agrees_with_highs_and_proves_it(seed, method):
    problem = random_problem(seed)
    assert_right(problem, ooclp.solve(problem, method=method))


def test_the_seeds_cover_every_status():
    statuses = [reference(random_problem(seed))[0] for seed in SEEDS]
    assert min(map(statuses.count, ["optimal", "infeasible", "unbounded"])) >= 8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(effort(5, 12)))
def test_the_smallest_cache_changes_nothing(seed, method):
    problem = random_problem(seed, size=250)
    in_core = ooclp.solve(problem, method=method)
    paged = ooclp.solve(problem, method=method, cache_size=SMALLEST_CACHE)
    assert_right(problem, paged)
    assert (paged.objective, paged.iterations) == (in_core.objective, in_core.iterations)
    assert in_core.bytes_read == 0 < paged.bytes_read


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_badly_scaled(seed, method):
    plain, rng = random_problem(seed), np.random.default_rng(seed)
    r, c = (10.0 ** rng.integers(-4, 5, size) for size in plain.matrix.shape)
    problem = ooclp.Problem(
        plain.cost * c,
        plain.matrix.toarray() * r[:, None] * c,
        plain.row_lower * r,
        plain.row_upper * r,
        plain.column_lower / c,
        plain.column_upper / c,
        maximize=plain.maximize,
        offset=plain.offset,
    )
    assert ooclp.solve(problem, method=method).objective == pytest.approx(reference(plain)[1])
