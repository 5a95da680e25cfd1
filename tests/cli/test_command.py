import json
import os
import pty
import resource
import signal
import subprocess

import pytest

from ooclp.formats.generators import KINDS
from support import COMMAND, TINY_LP, TINY_MPS, effort, highs_problem, run, run_json

JSON_KEYS = {
    "factor", "factor_fallbacks",
    "status", "objective", "method", "iterations", "seconds", "peak_rss_bytes",
    "memory_limit_bytes", "bytes_read", "bytes_written", "blocks_spilled", "horizon_violations",
}  # fmt: skip


@pytest.fixture
def tiny(tmp_path):
    (tmp_path / "tiny.mps").write_text(TINY_MPS)
    return tmp_path / "tiny.mps"


@pytest.fixture(scope="module")
def long_model(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "long.mps"
    run("generate", "manpower", "--periods", 8000, path, check=True)
    return path


def test_json_and_summary(tiny):
    done = run("solve", tiny, "--json", "--memory-limit", "0.125GiB")
    report = json.loads(done.stdout)
    assert report.keys() >= JSON_KEYS
    assert (done.returncode, report["objective"], report["method"]) == (0, 17, "dual")
    assert "of a 128MB limit" in done.stderr and "read" in done.stderr


def test_quiet_leaves_just_the_answer(tiny):
    done = run("solve", tiny, "--quiet")
    assert (done.stdout, done.stderr) == ("optimal 17\n", "")


@pytest.mark.parametrize(
    ("old", "new", "flags", "code", "status"),
    [
        ("cap 4", "cap -4", [], 3, "infeasible"),
        ("cost 3", "cost -3", [], 4, "unbounded"),
        ("", "", ["--iteration-limit", 0], 5, "iteration_limit"),
        ("", "", ["--time-limit", 0], 5, "time_limit"),
    ],
)
def test_exit_codes(tiny, tmp_path, old, new, flags, code, status):
    tiny.write_text(TINY_MPS.replace(old, new))
    returned, report = run_json(tiny, *flags, "--solution", tmp_path / "out.sol")
    assert (returned, report["status"], report["objective"]) == (code, status, None)
    assert status.split("_")[0] in (tmp_path / "out.sol").read_text().lower()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.mps"], "missing.mps: No such file"),
        (["."], "Is a directory"),
        (["bad.mps", "--solution", "old.sol"], "bad.mps, line 8: row typo"),
        (["tiny.mps", "--memory-limit", "20MB"], "--cache-size"),
        (["tiny.mps", "--memory-limit", "much"], "not a size"),
        (["tiny.mps", "--method", "magic"], "invalid choice"),
        (["tiny.mps", "--solution", "nowhere/out.sol"], "no folder nowhere"),
        (["tiny.mps", "--solution", "tiny.mps"], "ends in .sol"),
        (["tiny.mps", "--solution", "a", "--write-basis", "a"], "another output"),
        (["tiny.mps", "--workdir", "tiny.mps"], "not a folder"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(
    tiny, tmp_path, scratch_folder, arguments, message
):
    (tmp_path / "bad.mps").write_text(TINY_MPS.replace("x cap", "x typo"))
    (tmp_path / "old.sol").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = run("solve", *arguments, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert not list(scratch_folder.iterdir())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_solve_and_removes_its_files(long_model, scratch_folder, number):
    cache = effort("1MB", "32KB")
    command = [*COMMAND, "solve", long_model, "--json", "--method", "dual", "--cache-size", cache]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        while b"dual simplex" not in (line := child.stderr.readline()):
            assert line
        assert list(scratch_folder.iterdir())
        child.send_signal(number)
        output, _ = child.communicate(timeout=60)
    assert (child.returncode, json.loads(output)["status"]) == (5, "interrupted")
    assert not list(scratch_folder.iterdir())


def test_a_write_that_fails_is_a_clear_failure(long_model, scratch_folder):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    done = run("solve", long_model, "--cache-size", "1MB", preexec_fn=limit_file_size)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "File too large" in done.stderr
    assert not list(scratch_folder.iterdir())


def test_a_terminal_gets_a_live_line(long_model):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "solve", long_model, "--method", "dual", "--cache-size", "32KB"]
    with subprocess.Popen(
        command, stderr=theirs, stdout=theirs, env=os.environ | {"TERM": "xterm"}
    ) as child:
        os.close(theirs)
        shown = b""
        while b"in memory\r\x1b[K" not in shown:
            shown += os.read(ours, 4096)
        child.terminate()
    os.close(ours)
    assert b"in memory\r\n" not in shown


@pytest.mark.parametrize(
    ("kind", "shape"), list(zip(KINDS, [(4, 6), (5, 7), (13, 13)], strict=True))
)
def test_generate_has_the_papers_sizes(tmp_path, kind, shape):
    paths = [tmp_path / name for name in ("a.mps", "b.mps", "c.mps")]
    for path, seed in zip(paths, (1, 1, 2), strict=True):
        run("generate", kind, "--periods", 10, "--seed", seed, path, check=True)
    assert highs_problem(paths[0]).matrix.shape == (10 * shape[0], 10 * shape[1])
    assert paths[0].read_bytes() == paths[1].read_bytes() != paths[2].read_bytes()


def test_standard_input_and_the_sense_flags():
    text = TINY_LP.replace("End", "Bounds\n y <= 10\nEnd")
    assert run("solve", "-", "--quiet", input=text).stdout == "optimal 17\n"
    assert run("solve", "-", "--quiet", "--maximize", input=text).stdout == "optimal 38\n"
    assert "standard input, line 2" in run("solve", "-", input="min\n x y\nend").stderr


def test_convert_then_solve_with_a_basis(tiny, tmp_path):
    run("convert", tiny, tmp_path / "tiny.h5", check=True)
    run("solve", tmp_path / "tiny.h5", "--write-basis", tmp_path / "tiny.bas", check=True)
    _, report = run_json(tiny, "--read-basis", tmp_path / "tiny.bas")
    assert (report["objective"], report["iterations"]) == (17, 0)
    assert run("convert", tiny, tmp_path / "tiny.xlsx").returncode == 2


def test_analyze_names_the_method_and_a_limit_that_works(long_model):
    facts = json.loads(run("analyze", long_model, "--json").stdout)
    assert (facts["rows"], facts["periods"], facts["link_width"]) == (104_000, 8000, 3)
    assert facts["matrix_range"] == [0.03, 3.5]
    _, report = run_json(long_model, "--memory-limit", facts["least_memory_bytes"])
    assert (report["status"], report["method"]) == ("optimal", facts["method"])
    assert "least memory" in run("analyze", long_model).stdout
