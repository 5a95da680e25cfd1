import pickle
from dataclasses import asdict

import numpy as np
import pytest

import ooclp
from support import assert_right, random_problem, seasonal_stock


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("seed", [1, 2, 3, 6, 9, 12])
def test_a_copy_outlives_its_original(seed, cache_size, tmp_path):
    problem = random_problem(seed)
    with ooclp.solve(problem, cache_size=cache_size) as original:
        original.write_solution(tmp_path / "original.sol")
        copy = copied(original)
    assert_right(problem, copy)
    assert asdict(copy) == asdict(original)
    copy.write_solution(tmp_path / "copy.sol")
    assert (tmp_path / "copy.sol").read_text() == (tmp_path / "original.sol").read_text()
    with pytest.raises(ValueError, match="closed"):
        pickle.dumps(original)


def test_a_copy_gives_ranges_and_conflicts_and_leaves_nothing(scratch_folder):
    with ooclp.solve(seasonal_stock(20)) as result, copied(result) as copy:
        assert copy.ranging(rows=range(20)) == result.ranging(rows=range(20))
        np.testing.assert_array_equal(copied(result.x), result.x[:], strict=True)
        assert copied(result.row_names) == list(result.row_names)
    with copied(ooclp.solve(ooclp.Problem([1], [[1]], 2, 3, 0, 1))) as copy:
        assert [member.name for member in copy.conflict()] == ["r0", "c0"]
    assert not list(scratch_folder.iterdir())


def test_results_come_back_from_dask_workers(dask_client):
    problem = random_problem(1)
    assert_right(problem, dask_client.submit(ooclp.solve, problem, memory_limit="64MB").result())
    assert dask_client.submit(ooclp.linprog, [1, 2], [[-1, -1]], [-3]).result().fun == 3
