import errno
import fcntl
import os
import subprocess
import sys

import h5py
import pytest

import ooclp
from ooclp_storage.errors import ForeignFileError
from ooclp_storage.lock import LOCK_NAME
from support import assert_right, assert_sound, make_workspace, run, seasonal_stock

FORKING = """
import logging, os, sys
import ooclp

model, work = sys.argv[1:]
waiting, release = os.pipe()

def fork(record):
    if (child := os.fork()) == 0:
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
    if (child := os.fork()) == 0:
        os.close(release)
        os.read(waiting, 1)
        os._exit(0)

log = logging.getLogger("ooclp")
log.setLevel(logging.INFO)
log.addFilter(fork)
first = ooclp.solve(model, workdir=work, threads=2)
scratch = ooclp.solve(model, cache_size="64KB")
log.info("with results open")
assert os.listdir(os.environ["TMPDIR"])
log.removeFilter(fork)
second = ooclp.solve(model, workdir=work, resume=True)
print(first.status, second.status, abs(scratch.x - first.x).max() < 1e-6)
"""


def test_readers_of_kept_files_are_in_nobodys_way(tmp_path):
    problem, options = seasonal_stock(20), {"workdir": tmp_path, "method": "dual"}
    ooclp.solve(problem, **options).close()
    readers = {path.stem: h5py.File(path) for path in tmp_path.iterdir()}
    before = readers["primal"]["column_value"][:]
    assert run("inspect", tmp_path, "--verify").returncode == 0
    with ooclp.open_factors(tmp_path):
        assert ooclp.solve(problem, resume=True, **options).resumed
    other = seasonal_stock(30)
    assert_right(other, ooclp.solve(other, **options))
    with ooclp.open_factors(tmp_path) as factors, h5py.File(tmp_path / "factors.h5") as file:
        assert len(file["basic"]) == factors.size
    assert (readers["primal"]["column_value"][:] == before).all()


def test_forked_children_neither_keep_the_lock_nor_touch_the_files(tmp_path):
    model, work = tmp_path / "m.mps", tmp_path / "work"
    run("generate", "inventory", "--periods", 100, model, check=True)
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", FORKING, model, work]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("optimal optimal True\n", "")
    assert "primal.h5" in assert_sound(work)


def test_the_lock_is_on_a_file_that_goes_with_it(tmp_path):
    (tmp_path / LOCK_NAME).touch()  # as a killed solve leaves it
    with make_workspace(folder=tmp_path):
        with pytest.raises(ForeignFileError, match="in use"):
            make_workspace(folder=tmp_path)
        with (tmp_path / LOCK_NAME).open() as file, pytest.raises(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert not list(tmp_path.iterdir())


def test_a_lock_on_a_file_that_has_just_gone_does_not_count(tmp_path, monkeypatch):
    first, others = make_workspace(folder=tmp_path), []

    def late_flock(*arguments):
        monkeypatch.undo()
        first.close()
        others.append(make_workspace(folder=tmp_path))
        fcntl.flock(*arguments)

    monkeypatch.setattr(fcntl, "flock", late_flock)
    with pytest.raises(ForeignFileError, match="in use"):
        make_workspace(folder=tmp_path)
    others[0].close()


def test_without_locks_a_solve_goes_on_and_leaves_drafts_alone(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", flock)
    draft = tmp_path / "scratch.0.ooclp-partial"
    draft.touch()
    assert ooclp.solve(seasonal_stock(5), workdir=tmp_path).status == "optimal"
    assert draft.exists() and not (tmp_path / LOCK_NAME).exists()
