import numpy as np
import pytest

import ooclp
from ooclp.formats.generators import KINDS
from ooclp.formats.periodic import write_periodic_mps
from ooclp.model.structure.periods import Periods
from support import highs_problem, random_staircase, stored


def periods_of(problem, store):
    periods = Periods(store)
    periods.find(stored(problem, store).model.matrix, problem.matrix.shape[0])
    return periods.row_start.read(), periods.column_start.read()


@pytest.mark.parametrize("lag", [1, 2, 4])
@pytest.mark.parametrize("seed", range(5))
def test_a_column_reaches_only_the_next_period(store, seed, lag):
    problem = random_staircase(seed, 60, lag)
    row_start, column_start = periods_of(problem, store)
    entries = problem.matrix.tocoo()
    ahead = np.searchsorted(row_start, entries.row, "right") - np.searchsorted(
        column_start, entries.col, "right"
    )
    assert set(ahead) == {0, 1}
    assert len(row_start) > 30 / (lag + 1)


@pytest.mark.parametrize("kind", KINDS)
def test_the_periods_of_the_generated_models(store, tmp_path, kind):
    write_periodic_mps(tmp_path / "model.mps", KINDS[kind], 50, 0)
    row_start, _ = periods_of(highs_problem(tmp_path / "model.mps"), store)
    assert np.array_equal(row_start, np.arange(51) * len(KINDS[kind].rows))


def test_a_dense_matrix_is_one_period(store):
    row_start, column_start = periods_of(ooclp.Problem(np.ones(5), np.ones((4, 5))), store)
    assert (list(row_start), list(column_start)) == ([0, 4], [0, 5])
