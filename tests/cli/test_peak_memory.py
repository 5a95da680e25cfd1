"""The limit as the operating system sees it."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp_storage.sizes import MB
from support import COMMAND, run, write_mps

# A child inherits its parent's peak, so a small process in between does the measuring.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else 1024 * peak)
"""
LIBRARY_CALL = """
import sys, psutil, numpy, ooclp
before = psutil.Process().memory_info().rss
result = ooclp.solve(sys.argv[1], memory_limit="48MB")
assert result.status == "optimal" and result.x[-10:].shape == (10,)
print(before)
"""


def measure(*command):
    meter = [sys.executable, "-c", METER, *map(str, command)]
    *output, peak = subprocess.run(
        meter, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    return "".join(output), int(peak)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "large.mps"
    _, peak = measure(*COMMAND, "generate", "manpower", "--periods", 50_000, path)
    assert peak < 40 * MB and path.stat().st_size > 70 * MB
    return path


@pytest.fixture(scope="module")
def smallest_limit(model):
    refusal = run("solve", model, "--memory-limit", "1MB", "--workdir", model.parent).stderr
    return int(re.search(r"use (\d+)MB", refusal)[1]) * MB


def test_the_limit_that_we_name_holds_from_reading_to_writing(model, smallest_limit, tmp_path):
    flags = [
        "--memory-limit",
        smallest_limit,
        "--solution",
        tmp_path / "x.sol",
        "--workdir",
        tmp_path,
    ]
    output, peak = measure(*COMMAND, "solve", model, "--json", *flags)
    report = json.loads(output)
    assert (report["status"], report["method"]) == ("optimal", "forward")
    assert peak <= smallest_limit < report["bytes_written"] / 3
    assert report["peak_rss_bytes"] == pytest.approx(peak, abs=2 * MB)


def test_the_whole_model_simplex_keeps_the_limit_too(tmp_path):
    path = tmp_path / "medium.mps"
    run("generate", "manpower", "--periods", 6000, path, check=True)
    output, peak = measure(
        *COMMAND, "solve", path, "--json", "--method", "dual", "--memory-limit", "72MB"
    )
    assert json.loads(output)["bytes_read"] > 0
    assert peak <= 72 * MB


def test_a_front_larger_than_the_limit_allows(tmp_path):
    """Random columns leave one front of most of the rows. The second order is by METIS."""
    rng, rows = np.random.default_rng(0), 3000
    matrix = sp.random_array((rows, 2 * rows), density=8 / rows, rng=rng)
    rhs = matrix @ np.ones(2 * rows)
    write_mps(ooclp.Problem(np.ones(2 * rows), matrix, rhs, rhs), tmp_path / "m.mps")
    flags = ["--json", "--method", "barrier", "--memory-limit", "88MB"]
    output, peak = measure(*COMMAND, "solve", tmp_path / "m.mps", *flags)
    report = json.loads(output)
    assert (report["status"], report["methods"]) == ("optimal", ["barrier"])
    assert peak <= 88 * MB and 8 * report["largest_front"] ** 2 > 44 * MB


def test_in_a_library_call_the_limit_bounds_what_is_added(model):
    before, peak = measure(sys.executable, "-c", LIBRARY_CALL, model)
    assert peak - int(before) <= 48 * MB


@pytest.mark.parametrize("flags", [["--threads", "3"], ["--method", "barrier"]], ids=" ".join)
def test_threads_and_the_barrier_keep_the_limit(tmp_path, flags):
    path = tmp_path / "medium.mps"
    run("generate", "inventory", "--periods", 30_000, path, check=True)
    output, peak = measure(*COMMAND, "solve", path, "--json", "--memory-limit", "96MB", *flags)
    assert json.loads(output)["bytes_read"] > 0
    assert peak <= 96 * MB


def test_parquet_is_written_within_the_limit_that_we_name(tmp_path):
    path, flags = tmp_path / "medium.mps", ["--solution", tmp_path / "x.parquet", "--memory-limit"]
    run("generate", "inventory", "--periods", 30_000, path, check=True)
    refusal = run("solve", path, *flags, "72MB").stderr
    limit = int(re.search(r"no room for writing Parquet: use (\d+)MB", refusal)[1]) + 10
    output, peak = measure(*COMMAND, "solve", path, *flags, limit * MB)
    assert output.startswith("optimal") and peak <= limit * MB
