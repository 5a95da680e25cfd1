"""Disks that really fill. With OOCLP_THOROUGH=1, at many more sizes."""

import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ooclp_storage.arrays import Doubles
from ooclp_storage.errors import StorageError
from support import COMMAND, TINY_MPS, effort, make_workspace, run

HERE = Path(__file__).parent
STEP = effort(59_999, 997)
MOUNTING = ["unshare", "-Urm", "sh", "-c", 'mount -t tmpfs -o size=8m none "$0" && exec "$@"']
OPTIONS = {
    "dual": {"method": "dual", "cache_size": "1MB"},
    "forward": {"window": 40, "cache_size": "1MB"},
    "barrier": {"method": "barrier", "cache_size": "1MB"},
    "paged": {"method": "dual", "cache_size": "48KB"},
}


def outcomes(prefix, way, folder, case):
    options = json.dumps(OPTIONS[case] | {"presolve": False})
    arguments = [HERE / "fill_disk.py", way, folder, options, str(STEP)]
    environment = os.environ | {"PYTHONPATH": str(HERE.parent)}
    done = subprocess.run(
        [*prefix, sys.executable, *arguments], capture_output=True, text=True, env=environment
    )
    assert (done.returncode, done.stderr) == (0, "")
    return set(done.stdout.splitlines())


def assert_told(told, case):
    """A paged solve needs more room than its factors do."""
    assert "error" in told and (case == "paged" or "cannot keep the factors" in told)


@pytest.mark.parametrize("case", OPTIONS)
def test_a_size_limit(tmp_path, case):
    assert_told(outcomes([], "size-limit", tmp_path, case), case)


@pytest.mark.parametrize("case", ["dual", "paged"])
def test_a_small_file_system(tmp_path, case):
    prefix = [*MOUNTING, tmp_path]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("cannot mount a file system")
    assert_told(outcomes(prefix, "ballast", tmp_path, case), case)


@pytest.mark.parametrize("room", [0, 3000, 50_000])
def test_an_array_that_cannot_go_to_disk_stays_whole(room):
    values, before = np.arange(10_000.0), resource.getrlimit(resource.RLIMIT_FSIZE)
    with make_workspace() as workspace:
        array = Doubles(workspace.store())
        array.replace(values)
        granted = workspace.cache.budget.granted
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
        try:
            with pytest.raises(StorageError, match="too large"):
                array.page_out()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert not array.is_paged and workspace.cache.budget.granted == granted
        array.page_out()
        assert np.array_equal(array.read(), values)


def test_no_room_at_all_is_one_line(tmp_path):
    (tmp_path / "m.mps").write_text(TINY_MPS)
    no_room = resource.RLIMIT_FSIZE, (0, 0)
    done = run("solve", tmp_path / "m.mps", preexec_fn=lambda: resource.setrlimit(*no_room))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "TMPDIR" in done.stderr


def test_a_full_standard_output_is_one_line(tmp_path):
    (tmp_path / "m.mps").write_text(TINY_MPS)
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, "solve", tmp_path / "m.mps", "--quiet"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "No space" in done.stderr
