"""Every kind of file that 0.1.0 stores, as `freeze` had it write them, still opens whole."""

import json
import shutil
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx

import ooclp
from promises.freeze import FACTORS, SOLVES
from promises.usage import KINDS_ARCHIVE, PLAN_OPTIMUM, ROOMY, command, key_types, promised

with tarfile.open(KINDS_ARCHIVE) as files:
    SAID = json.load(files.extractfile("said.json"))
FOLDERS = [name for name in SAID if name in SOLVES]


def having(*kinds):
    return [name for name in FOLDERS if SAID[name]["inspect"].keys() & {f"{k}.h5" for k in kinds}]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    with tarfile.open(KINDS_ARCHIVE) as files:
        files.extractall(folder, filter="data")
    return folder


@pytest.fixture(autouse=True)
def beside_the_models(archive, monkeypatch):
    monkeypatch.chdir(archive)


def inspection(path):
    done = command("inspect", path, "--verify", "--json", "--memory-limit", ROOMY)
    assert done.code == 0, done.errors
    return done.json


def test_the_archive_has_every_kind():
    files = [facts for each in SAID.values() for facts in each["inspect"].values()]

    def values(key, kind):
        return {facts[key] for facts in files if facts["format"] == f"ooclp-{kind}"}

    kinds = ("problem", "solution", "primal", "dual", "factors", "blocks", "normal", "checkpoint")
    assert all(values("format_version", kind) == {1} for kind in kinds)
    assert values("factor", "factors") == set(FACTORS)
    assert set(FACTORS) == set(promised()["commands"]["solve"]["--factor"]) - {"auto"}
    assert values("stage", "checkpoint") == {"simplex", "forward", "barrier"}
    assert values("method", "checkpoint") == {"dual", "primal", "forward", "barrier"}
    assert values("border_columns", "normal") == {0, 1}
    statuses = set(promised()["enums"]["ooclp.Status"].values())
    assert values("status", "solution") == statuses - {"interrupted"}  # which writes none


@pytest.mark.parametrize("name", SAID)
def test_inspect_verifies_a_file_and_says_what_the_release_did(name):
    found = inspection(name)
    for file, facts in SAID[name]["inspect"].items():
        assert {key: found[file].get(key) for key in facts} == facts


@pytest.mark.parametrize("name", having("factors", "blocks"))
def test_kept_factors_solve_with_their_basis(name):
    with ooclp.open_factors(name) as first:
        count = first.blocks
    for block in range(count):
        with ooclp.open_factors(name, block=block) as factors:
            basis, b = factors.basis, np.arange(1, factors.size + 1)
            assert basis @ factors.ftran(b) == approx(b) and basis.T @ factors.btran(b) == approx(b)


def test_a_converted_model_keeps_its_values_and_names():
    stored, text = ooclp.solve("converted.h5"), ooclp.solve("plan.mps")
    assert stored.objective == approx(PLAN_OPTIMUM) and stored.x[:] == approx(text.x[:])
    assert list(stored.column_names) == list(text.column_names)


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_resumes_to_the_right_answer(name, tmp_path):
    said, work = SAID[name], shutil.copytree(name, tmp_path / "work")
    arguments = said["arguments"]
    if said["status"].endswith("_limit"):
        arguments, said = arguments[:-2], {"status": "optimal", "objective": PLAN_OPTIMUM}
    resume = [] if said["status"] == "heuristic" else ["--resume"]
    report = command("solve", *arguments, "--workdir", work, *resume, "--json").json
    assert (report["status"], report["objective"]) == (said["status"], approx(said["objective"]))
    stage = SAID[name]["inspect"].get("checkpoint.h5", {}).get("stage")
    if stage in ("simplex", "forward"):  # the barrier method starts afresh from a format-1 iterate
        assert report["resumed"]
        assert report["iterations"] < command("solve", *arguments, "--json").json["iterations"]
    if report["status"] == "optimal":
        with h5py.File(work / "primal.h5") as primal, h5py.File(work / "problem.h5") as problem:
            assert primal["column_value"][:] @ problem["cost"][:] == approx(said["objective"])


@pytest.mark.parametrize("name", FOLDERS)
def test_inspect_has_the_same_keys_for_new_files(name, tmp_path):
    command("solve", *SOLVES[name], "--workdir", tmp_path)
    found = inspection(tmp_path)
    for file, facts in SAID[name]["inspect"].items():
        assert key_types(facts).items() <= key_types(found[file]).items(), Path(name, file)
