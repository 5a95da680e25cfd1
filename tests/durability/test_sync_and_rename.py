"""A failure or a signal before and after every fsync and rename of a command."""

import errno
import itertools
import json
import os
import shutil
import signal
import stat
import sys

import pytest

import ooclp
from ooclp.cli.main import main
from ooclp.cli.signals import STOP_SIGNALS
from ooclp_storage.backing import Backing
from support import TINY_MPS, assert_sound, effort, seasonal_stock, write_mps

STEP = effort(7, 1)  # odd: before some calls, after others
METHODS = {"dual": ["--method=dual"], "forward": ["--window=4"], "barrier": ["--method=barrier"]}
OUTPUTS = {
    "x.sol": ["solve", "m.mps", "--quiet", "--solution"],
    "x.csv": ["solve", "m.mps", "--quiet", "--solution"],
    "x.h5": ["solve", "m.mps", "--quiet", "--solution"],
    "x.bas": ["solve", "m.mps", "--quiet", "--write-basis"],
    "x.lp.gz": ["convert", "m.mps"],
    "problem.h5": ["convert", "m.mps"],
    "x.mps": ["generate", "inventory", "--periods=2"],
    "x.png": ["inspect", "work", "--memory-limit=8GB", "--plot"],
}


def io_error():
    raise OSError(errno.EIO, os.strerror(errno.EIO))


def sigterm():
    signal.raise_signal(signal.SIGTERM)


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs in this process, and returns the exit code, the output and the lines of errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # no power is cut
    monkeypatch.setattr(sys, "unraisablehook", sys.unraisablehook)
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}

    def run(*arguments):
        code, (output, errors) = main(arguments), capfd.readouterr()
        return code, output, errors.splitlines()

    yield run
    for number, handler in handlers.items():
        signal.signal(number, handler)


def run_with_fault(command, arguments, fault, moment):
    """Two moments to a call: before it and after. None, if there are not so many."""
    moments = itertools.count()

    def faulty(real):
        def call(*arguments):
            if next(moments) == moment:
                fault()
            real(*arguments)
            if next(moments) == moment:
                fault()

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("fsync", "replace"):
            patch.setattr(os, name, faulty(getattr(os, name)))
        outcome = command(*arguments)
    return outcome if next(moments) > moment else None


@pytest.mark.parametrize("fault", [io_error, sigterm])
@pytest.mark.parametrize("method", METHODS)
def test_a_resumed_solve(command, tmp_path, method, fault):
    write_mps(seasonal_stock(12), tmp_path / "m.mps")
    objective = pytest.approx(ooclp.solve("m.mps").objective)
    solve = ["solve", "m.mps", "--workdir=work", "--presolve=off", "--quiet", "--json"]
    solve += [*METHODS[method], "--resume"]
    assert command(*solve, "--iteration-limit=2")[0] == 5
    shutil.copytree("work", "stopped")
    for moment in itertools.count(0, STEP):
        shutil.copytree("stopped", "work", dirs_exist_ok=True)
        if not (outcome := run_with_fault(command, solve, fault, moment)):
            break
        code, output, errors = outcome
        if fault is io_error:
            assert (code, json.loads(output)["objective"]) == (0, objective)
            assert len(errors) == 1 and errors[0].startswith("warning: cannot")
            assert "Input/output error" in errors[0]
        else:
            assert (code, json.loads(output)["status"], errors) == (5, "interrupted", [])
        assert {"problem.h5", "checkpoint.h5"} <= assert_sound(tmp_path / "work")
    assert moment >= 18
    report = json.loads(command(*solve)[1])
    assert (report["resumed"], report["objective"]) == (True, objective)


@pytest.mark.parametrize("fault", [io_error, sigterm])
@pytest.mark.parametrize("periods", [12, 13], ids=["same-model", "another-model"])
def test_a_fresh_solve_that_stops(command, tmp_path, periods, fault):
    """No checkpoint is left beside another model's problem, and a failure at the stop is told."""
    write_mps(seasonal_stock(periods), tmp_path / "old.mps")
    write_mps(seasonal_stock(12), tmp_path / "m.mps")
    flags = ["--method=dual", "--presolve=off", "--iteration-limit=2", "--quiet"]
    command("solve", "old.mps", "--workdir=stopped", *flags)
    solve, work, told = ["solve", "m.mps", "--workdir=work", *flags], tmp_path / "work", []
    for moment in itertools.count():
        shutil.copytree("stopped", work, dirs_exist_ok=True)
        if not (outcome := run_with_fault(command, solve, fault, moment)):
            break
        code, _, errors = outcome
        assert (code, len(errors)) == ((1, 1) if fault is io_error else (5, 0))
        told += errors
        assert_sound(work)
        is_old = {
            path.read_bytes() == (tmp_path / "stopped" / path.name).read_bytes()
            for path in work.iterdir()
        }
        assert periods == 12 or len(is_old) == 1
        assert moment > 1 or (work / "checkpoint.h5").exists()
    assert fault is sigterm or "(iteration_limit), but cannot save a checkpoint" in told[-1]


@pytest.mark.parametrize("fault", [io_error, sigterm])
@pytest.mark.parametrize("name", OUTPUTS)
def test_an_output_that_replaces_another(command, tmp_path, monkeypatch, name, fault):
    (tmp_path / "m.mps").write_text(TINY_MPS)
    ooclp.solve("m.mps", workdir="work").close()
    if name == "x.png":  # drawing is slow
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, f, **__: f.write(b"png"))
        for path in ("factors", "primal"):
            (tmp_path / "work" / f"{path}.h5").unlink()
    path = tmp_path / "out" / name
    path.parent.mkdir()
    arguments = [*OUTPUTS[name], str(path)]
    assert command(*arguments)[0] == 0
    size = path.stat().st_size
    for moment in range(6):  # the file's fsync, the rename, and the folder's fsync
        path.write_bytes(b"old")
        code, output, errors = run_with_fault(command, arguments, fault, moment)
        if fault is io_error:
            assert (code, len(errors)) == (1, 1)
            assert name in errors[0] and "Input/output error" in errors[0]
        else:
            assert code == 5 and "interrupted" in output + "".join(errors)
        assert list(path.parent.iterdir()) == [path]
        assert path.read_bytes() == b"old" if moment < 3 else path.stat().st_size == size


@pytest.mark.parametrize("call", ["seek", "read", "write", "truncate"])
def test_ctrl_c_while_hdf5_calls_back(tmp_path, monkeypatch, call):
    problem = seasonal_stock(5)
    ooclp.solve(problem, workdir=tmp_path, iteration_limit=1).close()
    calls, real = itertools.count(), getattr(Backing, call)

    def interrupted(*arguments):
        if next(calls) == 1:
            signal.raise_signal(signal.SIGINT)
        return real(*arguments)

    monkeypatch.setattr(Backing, call, interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ooclp.solve(problem, workdir=tmp_path, resume=True)
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert {"problem.h5", "checkpoint.h5"} <= assert_sound(tmp_path)


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOTSUP])
def test_a_folder_that_cannot_be_synced_is_no_error(command, tmp_path, monkeypatch, number):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fsync)
    (tmp_path / "m.mps").write_text(TINY_MPS)
    outcome = command("solve", "m.mps", "--workdir=work", "--solution=x.sol", "--quiet")
    assert outcome == (0, "optimal 17\n", [])
    assert len(assert_sound(tmp_path / "work")) == 5
