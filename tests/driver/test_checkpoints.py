"""A checkpoint outlives a change of presolve, order or format."""

import logging
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import ooclp
from networks import grid_model
from support import assert_right, run

ARCHIVE = Path(__file__).parents[1] / "data" / "format-1-stages.tar.xz"


@pytest.fixture(scope="module")
def problem():
    plain = grid_model(3, 60)
    fixed = np.arange(len(plain.cost)) % 11 == 0
    lower, upper = (
        np.where(fixed & (plain.cost < 100), 0, b) for b in (plain.column_lower, plain.column_upper)
    )
    return ooclp.Problem(
        plain.cost, 3 * plain.matrix, plain.row_lower, plain.row_upper, lower, upper
    )


@pytest.mark.parametrize("method", ["dual", "barrier"])
@pytest.mark.parametrize(("before", "after"), [(True, True), (True, False), (False, True)])
def test_resuming_with_another_presolve(problem, tmp_path, method, before, after):
    whole = ooclp.solve(problem, method=method, presolve=before).iterations
    options = {"method": method, "workdir": tmp_path}
    ooclp.solve(problem, presolve=before, iteration_limit=4 * whole // 5, **options)
    result = ooclp.solve(problem, presolve=after, resume=True, **options)
    assert_right(problem, result)
    assert result.resumed and result.methods == [method]
    cold = ooclp.solve(problem, method=method, presolve=after).iterations
    assert result.iterations < (0.4 if before == after else 0.9) * cold


def test_a_checkpoint_is_in_the_users_numbering_and_units(problem, tmp_path):
    result = ooclp.solve(problem, method="barrier", workdir=tmp_path)
    with h5py.File(tmp_path / "checkpoint.h5") as file, h5py.File(tmp_path / "normal.h5") as normal:
        kept = normal["model_columns"][:]
        assert len(file["column_value"]) == len(result.x) > len(kept)
        assert len(file["row_dual"]) == len(result.duals)
        assert np.allclose(file["column_value"][:][kept], result.x[:][kept], atol=1e-6)


@pytest.fixture(scope="module")
def old_folders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format-1")
    with tarfile.open(ARCHIVE) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize(
    ("name", "options", "objective", "most_iterations"),
    [
        ("dual", {"method": "dual"}, 382.28536496, 120),
        ("primal", {"method": "primal"}, 382.28536496, 200),
        ("forward", {"window": 6}, 382.28536496, 120),
        ("recalled", {"window": 20}, 17756.220504, 0),
        ("reordered", {"window": 20}, 1503.8408603, 1000),
        ("crossover-done", {"method": "barrier", "crossover": True}, 4001.4165504, 0),
        ("barrier", {"method": "barrier"}, 4001.4165504, None),
        ("barrier-done", {}, 4001.4165504, None),
    ],
)
def test_a_format_1_folder_verifies_and_resumes(
    old_folders, caplog, name, options, objective, most_iterations
):
    folder = old_folders / name
    assert run("inspect", folder, "--verify").returncode == 0
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(folder / "problem.h5", workdir=folder, resume=True, **options)
    assert result.objective == pytest.approx(objective, rel=1e-8)
    if most_iterations is None:
        assert not result.resumed and "starting afresh from the kept problem" in caplog.text
    else:
        assert result.resumed and result.iterations <= most_iterations
