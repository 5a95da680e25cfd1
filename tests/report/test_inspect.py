import json
import re
import tarfile
from argparse import Namespace
from pathlib import Path

import h5py
import numpy as np
import pytest

import ooclp
from ooclp.cli.inspect import inspect_command
from ooclp.control.options import FACTORS
from support import random_staircase, run

TESTS = Path(__file__).parents[1]


def inspect(capsys, path, **flags):
    defaults = {"json": True, "record": None, "dataset": None, "verify": False, "plot": None}
    defaults["partial"] = None
    sound = inspect_command(Namespace(path=path, memory_limit="8GB", **defaults | flags))
    return sound, json.loads(capsys.readouterr().out)


def solved(folder, **options):
    ooclp.solve(random_staircase(2, 60), workdir=folder, cache_size="32KB", **options).close()
    return folder


@pytest.mark.parametrize("options", [*({"factor": kind} for kind in FACTORS[1:]), {"window": 40}])
def test_kept_factors_verify_and_solve(tmp_path, capsys, options):
    assert inspect(capsys, solved(tmp_path, **options), verify=True)[0]
    with ooclp.open_factors(tmp_path, block=int("window" in options)) as factors:
        basis, b = factors.basis.toarray(), np.arange(factors.size) + 1.0
        assert np.allclose(basis @ factors.ftran(b), b) and np.allclose(factors.btran(b) @ basis, b)
        lower, rows = factors.lower.toarray(), basis[factors.rows]
        if factors.kind == "cholesky":
            assert np.allclose(lower @ lower.T, rows @ rows.T)
        else:
            assert np.allclose(lower @ factors.upper, rows[:, factors.columns])


@pytest.mark.parametrize(
    ("options", "file", "facts"),
    [
        (
            {"factor": "staircase-spike"},
            "factors.h5",
            ["fill", "periods", "interperiod_spikes", "first_period_row_slots"],
        ),
        ({"factor": "cholesky"}, "factors.h5", ["core_elements", "lower_nonzeros"]),
        ({"factor": "double-basis"}, "factors.h5", ["largest_g", "case_IV"]),
        ({"window": 40}, "blocks.h5", ["blocks", "most_spikes", "lower_nonzeros"]),
        ({}, "primal.h5", ["page_faults", "bytes_read", "iterations"]),
    ],
)
def test_summaries(tmp_path, capsys, options, file, facts):
    _, report = inspect(capsys, solved(tmp_path, **options))
    assert all(report[file][fact] for fact in facts)
    assert report["problem.h5"]["nonzeros"] == random_staircase(2, 60).matrix.nnz


def test_one_record(tmp_path, capsys):
    _, report = inspect(capsys, solved(tmp_path) / "problem.h5", record=1, dataset="cost")
    assert report["problem.h5"]["values"] == list(random_staircase(2, 60).cost[64:128])


def test_one_changed_byte_in_any_record_is_caught(tmp_path, capsys):
    ooclp.solve(random_staircase(2, 8), workdir=tmp_path, cache_size="32KB").close()
    rng = np.random.default_rng(0)
    for path in tmp_path.iterdir():
        with h5py.File(path) as file:
            records = [
                (name, k, file[name].id.get_chunk_info(k))
                for name in file["checksums"]
                for k in range(file[name].id.get_num_chunks())
            ]
        sound = path.read_bytes()
        for name, number, chunk in records:
            changed = bytearray(sound)
            changed[chunk.byte_offset + rng.integers(chunk.size)] ^= int(rng.integers(1, 256))
            path.write_bytes(changed)
            (fault,) = inspect(capsys, path, verify=True)[1][path.name]["damage"]
            assert f"{path.name}: record {number} of {name} " in fault


def test_factors_that_miss_their_basis_are_caught(tmp_path, capsys, monkeypatch):
    from ooclp.forward import spill

    def spoiled(basis, target, real=spill.copy_basis):
        real(basis, target)
        target.value[0] += 0.001

    monkeypatch.setattr(spill, "copy_basis", spoiled)
    sound, report = inspect(capsys, solved(tmp_path, window=40), verify=True)
    assert not sound and "block 0 miss their basis" in report["blocks.h5"]["damage"][0]


def test_the_command(tmp_path):
    done = run("inspect", solved(tmp_path), "--verify")
    assert done.returncode == 0 and re.search(r"verified +sound", done.stdout)
    (tmp_path / "dual.h5").write_bytes(b"")
    done = run("inspect", tmp_path, "--verify")
    assert done.returncode == 1 and "dual.h5" in done.stderr
    assert run("inspect", tmp_path / "nothing").returncode == 2


@pytest.mark.parametrize(
    "options", [{"window": 40}, {"factor": "cholesky"}, {"iteration_limit": 3}]
)
def test_plots(tmp_path, capsys, options):
    image = pytest.importorskip("matplotlib.image")
    inspect(capsys, solved(tmp_path, **options), plot=tmp_path / "look.png")
    assert image.imread(tmp_path / "look.png").std() > 0.01


def test_the_manuals_example_rebuilds_the_basis(tmp_path, monkeypatch):
    page = TESTS.parent / "docs" / "work-files.md"
    (code,) = [
        code
        for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
        if "rebuilt" in code
    ]
    solved(tmp_path / "work")
    monkeypatch.chdir(tmp_path)
    exec(code, names := {})
    assert abs(names["rebuilt"] - names["basis"]).max() < 1e-12 < abs(names["basis"]).max()


@pytest.mark.parametrize(
    "archive", sorted((TESTS / "data").glob("format-?.tar.xz")), ids=lambda path: path.name
)
def test_work_folders_of_every_format_version_open(tmp_path, capsys, archive):
    with tarfile.open(archive) as files:
        files.extractall(tmp_path, filter="data")
    for folder in ("lu", "cholesky", "forward"):
        assert inspect(capsys, tmp_path / folder, verify=True)[0]
        with ooclp.open_factors(tmp_path / folder) as factors:
            assert np.allclose(factors.basis @ factors.ftran(1), 1)
    objective = pytest.approx(inspect(capsys, tmp_path / "lu")[1]["primal.h5"]["objective"])
    assert ooclp.solve(tmp_path / "lu" / "problem.h5").objective == objective
    result = ooclp.solve(
        tmp_path / "model.mps", workdir=tmp_path / "stopped", resume=True, window=4
    )
    assert (result.objective, result.resumed) == (objective, True)
