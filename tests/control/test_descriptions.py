"""Every kept file, group and dataset says what it holds."""

import h5py
import pytest

import ooclp
from ooclp.control.descriptions import DESCRIPTIONS
from ooclp.control.options import FACTORS
from support import TINY_MPS, random_staircase, run

SOLVES = {
    **{kind: {"method": "dual", "factor": kind} for kind in FACTORS[1:]},
    "forward": {"window": 10},
    "barrier": {"method": "barrier"},
    "crossover": {"method": "barrier", "crossover": True},
    "stopped-simplex": {"method": "dual", "iteration_limit": 3},
    "stopped-forward": {"window": 10, "iteration_limit": 40},
    "stopped-barrier": {"method": "barrier", "iteration_limit": 2},
}


def undescribed(path):
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(names.append)
        return [name for name in names if not file[name].attrs.get("description")]


@pytest.mark.parametrize("options", SOLVES.values(), ids=SOLVES)
def test_what_a_solve_keeps_is_described(tmp_path, options):
    with ooclp.solve(random_staircase(2, 30), workdir=tmp_path, **options) as result:
        result.write_solution(tmp_path / "solution.h5")
    lacking = {path.name: undescribed(path) for path in tmp_path.glob("*.h5")}
    assert len(lacking) >= 3 and lacking == {name: [] for name in lacking}


def test_a_converted_model_is_described(tmp_path):
    (tmp_path / "tiny.mps").write_text(TINY_MPS)
    assert run("convert", tmp_path / "tiny.mps", tmp_path / "tiny.h5").returncode == 0
    assert undescribed(tmp_path / "tiny.h5") == []


def test_h5dump_can_show_every_text():
    for description in DESCRIPTIONS.values():
        assert all(text.isascii() for text in (description.file, *description.datasets.values()))
