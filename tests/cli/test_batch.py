"""A model that is a named pipe holds its solve at a known point, for as long as a test needs."""

import errno
import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from ooclp_storage.sizes import MB
from support import COMMAND, TINY_LP, TINY_MPS, run

INFEASIBLE_LP = TINY_LP.replace("cap: x <= 4", "cap: x + y <= 4")


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiny.mps").write_text(TINY_MPS)
    Path("other.lp").write_text(TINY_LP.replace(">= 7", ">= 8"))
    Path("infeasible.lp").write_text(INFEASIBLE_LP)
    os.mkfifo("held.mps")


@pytest.fixture(params=["here", "dask"])
def place(request):
    if request.param == "here":
        return ["--jobs", "2"]
    return ["--scheduler", request.getfixturevalue("dask_client").scheduler.address]


def eventually(condition):
    for _ in range(2400):
        if value := condition():
            return value
        time.sleep(0.05)
    raise TimeoutError(condition)


def solves_of(name):
    """Among this test run's processes, which include the Dask workers."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if str(Path(name).absolute()) in process.cmdline():
                found.append(process)
    return found


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def open_held_model():
    """None until a solve reads it."""
    try:
        return os.fdopen(os.open("held.mps", os.O_WRONLY | os.O_NONBLOCK), "w")
    except OSError as error:
        assert error.errno == errno.ENXIO


@contextmanager
def holding(*arguments):
    """A batch, and its solve of held.mps, which waits for the rest of its model."""
    command = [*COMMAND, "batch", "held.mps", *arguments, "--json", "--solutions", "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as batch:
        try:
            with eventually(open_held_model):
                (solve,) = solves_of("held.mps")
                yield batch, solve
        finally:
            batch.kill()


def finish(batch):
    rows = json.loads(batch.communicate(timeout=120)[0])["models"]
    return batch.returncode, [(row["status"], row["objective"]) for row in rows]


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*"))


def test_a_bad_model_does_not_stop_the_rest(place):
    names = ["missing.mps", "tiny.mps", "infeasible.lp", "other.lp"]
    flags = ["--solutions", "out", "--method", "primal", "--memory-limit", "300MB", "--json"]
    done = run("batch", *names, *place, *flags)
    missing, tiny, infeasible, other = rows = json.loads(done.stdout)["models"]
    assert done.returncode == 2 and [row["model"] for row in rows] == names
    assert missing["status"] == "error" and "No such file" in missing["message"] in done.stderr
    assert (tiny["objective"], other["objective"], infeasible["status"]) == (17, 20, "infeasible")
    assert (tiny["method"], tiny["solution"], missing["solution"]) == (
        "primal",
        "out/tiny.sol",
        None,
    )
    assert files_in("out") == ["infeasible.sol", "other.sol", "tiny.sol"]
    assert "Objective 20.0" in Path("out/other.sol").read_text()
    assert (tiny["memory_limit_bytes"] == 300 * MB) == ("--scheduler" in place)


def test_the_table_and_solutions_of_models_with_one_name():
    for year in ("dry", "wet"):
        Path(year).mkdir()
        Path(year, "plan.mps").write_text(TINY_MPS)
    flags = ["--solutions", "out", "--solution-format", "csv", "--quiet"]
    done = run("batch", "dry/plan.mps", "wet/plan.mps", *flags)
    assert (done.returncode, done.stderr) == (0, "")
    assert [line.split()[:3] for line in done.stdout.splitlines()] == [
        ["model", "status", "objective"],
        ["dry/plan.mps", "optimal", "17"],
        ["wet/plan.mps", "optimal", "17"],
    ]
    assert files_in("out") == ["dry", "dry/plan.csv", "wet", "wet/plan.csv"]


def test_the_limit_covers_the_command_and_its_jobs():
    with holding("tiny.mps", "--jobs", "2", "--memory-limit", "200MB") as (batch, solve):
        eventually(Path("out/tiny.sol").exists)
        share = int(next(w for w in solve.cmdline() if "--memory-limit" in w).split("=")[1])
        assert 170 * MB < psutil.Process(batch.pid).memory_info().rss + 2 * share <= 200 * MB


def test_a_lost_workers_model_is_solved_again(place, scratch_folder):
    with holding("tiny.mps", *place) as (batch, solve):
        Path("whole.mps").write_text(TINY_MPS)
        Path("whole.mps").replace("held.mps")
        (drafts,) = Path("out").glob(".ooclp-*")
        (drafts / "0.sol").write_text("Model status\nOpt")
        (solve.parent() if "--scheduler" in place else solve).kill()
        assert finish(batch) == (0, [("optimal", 17), ("optimal", 17)])
        eventually(lambda: is_gone(solve))
    assert files_in("out") == ["held.sol", "tiny.sol"] and not files_in(scratch_folder)
    assert Path("out/held.sol").read_text() == Path("out/tiny.sol").read_text()


def test_a_model_that_keeps_killing_its_process_is_given_up():
    with holding() as (batch, first):
        first.kill()
        (second,) = eventually(lambda: set(solves_of("held.mps")) - {first})
        second.kill()
        assert finish(batch) == (1, [("error", None)])


def test_an_interrupt_reports_what_has_ended_and_leaves_nothing_running(place, scratch_folder):
    with holding("tiny.mps", *place) as (batch, solve):
        eventually(Path("out/tiny.sol").exists)
        time.sleep(0.1)  # the file is in place a moment before its row
        batch.send_signal(signal.SIGINT)
        assert finish(batch) == (5, [("interrupted", None), ("optimal", 17)])
        eventually(lambda: is_gone(solve))
    assert files_in("out") == ["tiny.sol"] and not files_in(scratch_folder)


def test_a_killed_command_leaves_nothing_running():
    with holding() as (batch, solve):
        batch.kill()
        assert eventually(lambda: is_gone(solve))


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["--jobs", "0"], "at least 1"),
        (["--jobs", "2", "--scheduler", "unused"], "not allowed with"),
        (["other.lp", "--jobs", "2", "--memory-limit", "128MB"], "--jobs 2 together: use"),
        (["-"], "standard input"),
        (["--method", "newton"], "invalid choice"),
        (["--workdir", "work"], "unrecognized"),
        (["tiny.lp.gz", "--solutions", "out"], "that of tiny.mps goes there"),
        (["tiny.h5", "--solutions", ".", "--solution-format", "h5"], "one of the models"),
        (["--solutions", "other.lp"], "not a folder"),
    ],
)
def test_bad_usage_is_named_before_any_work(arguments, says):
    done = run("batch", "tiny.mps", *arguments)
    assert (done.returncode, done.stdout) == (2, "") and says in done.stderr
