"""An output file is what its name says, and messages agree with their numbers."""

import gzip

import pytest

import ooclp
from support import TINY_MPS, run

GENERATE = ("generate", "smoothing", "--periods", 2)
CONVERT = ("convert", "m.mps")


@pytest.fixture(autouse=True)
def in_a_folder_with_a_model(tmp_path, monkeypatch):
    (tmp_path / "m.mps").write_text(TINY_MPS)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "words",
    [
        (*GENERATE, "out.mps.zip"),
        (*GENERATE, "out.mps.ZST"),
        (*GENERATE, "out.LP"),
        (*CONVERT, "out.mps.zip"),
        ("solve", "m.mps", "--solution", "out.sol.gz"),
        ("solve", "m.mps", "--write-basis", "out.bas.gz"),
        ("solve", "m.mps", "--write-basis", "out.zip"),
    ],
)
def test_a_name_that_promises_another_format_is_refused(tmp_path, words):
    done = run(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert "cannot write" in done.stderr and not (tmp_path / words[-1]).exists()


def test_a_result_refuses_such_a_name_too():
    with ooclp.solve("m.mps") as result, pytest.raises(ooclp.InputError, match="compressed"):
        result.write_basis("out.bas.xz")


@pytest.mark.parametrize("command", ["convert", "generate"])
def test_help_offers_no_zip(command):
    assert ".zip" not in run(command, "--help").stdout


@pytest.mark.parametrize("words", [(*GENERATE, "out.mps.GZ"), (*CONVERT, "out.mps.gz")])
def test_gzip_stores_no_name(tmp_path, words):
    run(*words, check=True)
    packed = (tmp_path / words[-1]).read_bytes()
    assert b"ROWS" in gzip.decompress(packed)
    assert not packed[3] & gzip.FNAME


def test_one_of_a_thing_is_singular(tmp_path):
    (tmp_path / "one.lp").write_text("Minimize\n x\nSubject To\n c: x >= 1\nEnd\n")
    log = run("solve", "one.lp", "--presolve", "off").stderr
    assert "1 row, 1 column, 1 nonzero\n" in log and "1 iteration in" in log
    assert repr(ooclp.Problem([1], [[1]], 0, 1)) == "<Problem: 1 row, 1 column, 1 nonzero>"
