import itertools
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import warnings

import numpy as np
import pytest

import ooclp
from ooclp_storage import cache
from ooclp_storage.errors import StorageError
from ooclp_storage.records import RecordFile
from support import (
    COMMAND,
    TINY_MPS,
    assert_right,
    effort,
    random_problem,
    random_staircase,
    run,
    run_json,
    stock_model,
)

FILE_OPERATIONS = ("__init__", "allocate", "locate", "finish_dataset", "seal")


@pytest.mark.parametrize(
    "options", [{"method": "dual"}, {"method": "primal"}, {"window": 6}, {"factor": "cholesky"}]
)
def test_a_solve_in_instalments_loses_little(tmp_path, options):
    problem = random_staircase(2, 80)
    whole = ooclp.solve(problem, **options).iterations
    results = []
    while not results or results[-1].status == "iteration_limit":
        limit = "64MB" if len(results) % 2 else None
        results.append(
            ooclp.solve(
                problem,
                workdir=tmp_path,
                resume=True,
                iteration_limit=whole // 3,
                memory_limit=limit,
                **options,
            )
        )
        assert len(results) < 8
    assert_right(problem, results[-1])
    assert [result.resumed for result in results] == [False] + [True] * (len(results) - 1)


def test_resuming_the_repair_of_a_long_memory(tmp_path):
    problem = stock_model(
        np.ones(1500), 3, 20 + 15 * np.sin(2 * np.pi * np.arange(1500) / 1500 - 3)
    )
    whole = ooclp.solve(problem, window=20).iterations
    ooclp.solve(problem, window=20, workdir=tmp_path, iteration_limit=whole - 20)
    result = ooclp.solve(problem, window=20, workdir=tmp_path, resume=True)
    assert_right(problem, result)
    assert result.iterations < whole / 4


def test_the_same_file_is_not_parsed_again_and_another_model_is_refused(tmp_path, monkeypatch):
    path, work = tmp_path / "m.mps", tmp_path / "work"
    path.write_text(TINY_MPS)
    ooclp.solve(path, workdir=work, iteration_limit=1)
    kept = {file: file.read_bytes() for file in work.iterdir()}
    for other in ({"model": random_problem(1)}, {"model": path, "maximize": True}):
        with pytest.raises(ooclp.InputError, match="another model"):
            ooclp.solve(**other, workdir=work, resume=True)
    assert {file: file.read_bytes() for file in work.iterdir()} == kept
    monkeypatch.delattr("ooclp.driver.work_folder.load")
    assert ooclp.solve(path, workdir=work, resume=True).objective == 17


def fail_nth_file_operation(patch, number):
    counter = itertools.count(1)

    def failing(real):
        def operation(*arguments):
            if next(counter) == number:
                raise StorageError("a simulated I/O error")
            return real(*arguments)

        return operation

    for name in FILE_OPERATIONS:
        patch.setattr(RecordFile, name, failing(getattr(RecordFile, name)))


def fail_nth_transfer(patch, number):
    def make_pool(*arguments, real=cache.FramePool):
        pool = real(*arguments)
        pool.failing_transfer = number
        return pool

    patch.setattr(cache, "FramePool", make_pool)


@pytest.mark.parametrize("fail", [fail_nth_file_operation, fail_nth_transfer])
def test_any_storage_operation_may_fail(tmp_path, monkeypatch, fail):
    step = effort(53, 1)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # hundreds of solves; no power is cut
    monkeypatch.setattr("ooclp.control.checkpoint.TIMES_THE_COST", 0)
    problem = stock_model([1, 1.5, 1], 1.4)
    objective = pytest.approx(ooclp.solve(problem).objective)
    options = {"window": 2, "workdir": tmp_path, "cache_size": "48KB"}
    resumed = 0
    for number in itertools.count(1, step):
        shutil.rmtree(tmp_path)
        with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            fail(patch, number)
            try:
                with ooclp.solve(problem, checkpoint_interval=0, **options) as result:
                    assert_right(problem, result)
                if not warned:
                    break
                assert "simulated" in str(warned[0].message)
            except ooclp.SolveError as error:
                assert "simulated" in str(error)
        assert all(path.suffix == ".h5" for path in tmp_path.iterdir())
        with ooclp.solve(problem, resume=True, **options) as result:
            assert result.objective == objective
            resumed += result.resumed
    assert 50 < resumed * step < number


KILLED = """
import os, signal, sys
from ooclp.cli.main import main
from ooclp.driver.run import Run
from ooclp_storage.records import RecordFile
left = int(sys.argv.pop())
def counted(real):
    def call(*arguments):
        global left
        left -= 1
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return real(*arguments)
    return call
Run._heartbeat, RecordFile.allocate = counted(Run._heartbeat), counted(RecordFile.allocate)
sys.exit(main())
"""


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "plan.mps"
    run("generate", "inventory", "--periods", 3000, path, check=True)
    return path


@pytest.mark.parametrize("seed", range(0, 6, effort(2, 1)))
def test_a_kill_at_a_seeded_point(plan, tmp_path, seed):
    flags = ["--workdir", tmp_path, "--checkpoint-interval", 0, "--cache-size", "1MB"]
    point = random.Random(seed).randrange(1, 60 * (seed + 1))
    killed = subprocess.run(
        [sys.executable, "-c", KILLED, *map(str, ["solve", plan, *flags, point])],
        capture_output=True,
    )
    assert killed.returncode == -signal.SIGKILL
    _, report = run_json(plan, *flags, "--resume")
    assert report["objective"] == pytest.approx(ooclp.solve(plan).objective, rel=1e-9)
    assert all(path.suffix == ".h5" for path in tmp_path.iterdir())


def test_a_signal_saves_and_the_folder_is_locked_meanwhile(plan, tmp_path):
    flags = ["--workdir", str(tmp_path), "--method", "dual"]
    command = [
        *COMMAND,
        "solve",
        plan,
        "--json",
        *flags,
        "--cache-size",
        "32KB",
        "--checkpoint-interval",
        "0",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        while not (tmp_path / "checkpoint.h5").exists():
            assert child.poll() is None
        child.send_signal(signal.SIGSTOP)
        second = run("solve", plan, *flags)
        child.send_signal(signal.SIGCONT)
        child.terminate()
        output, _ = child.communicate(timeout=60)
    assert second.returncode == 2 and "in use by another solve" in second.stderr
    assert (child.returncode, json.loads(output)["status"]) == (5, "interrupted")
    _, report = run_json(plan, *flags, "--resume")
    assert (report["status"], report["resumed"]) == ("optimal", True)


@pytest.mark.parametrize("name", ["problem.h5", "checkpoint.h5"])
def test_a_truncated_file_is_an_error_that_names_it(plan, tmp_path, name):
    ooclp.solve(plan, workdir=tmp_path, iteration_limit=2000)
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size // 2)
    with pytest.raises(ooclp.OoclpError, match=name):
        ooclp.solve(plan, workdir=tmp_path, resume=True)
