import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarking.process import measure
from benchmarking.solvers import SOLVERS, Answer
from benchmarking.system_cache import drop_files_of
from benchmarking.trials import Entrant, Trial, dissenters, run_trial
from ooclp_storage.sizes import MB
from support import TINY_LP, TINY_MPS

BENCHMARK = Path(__file__).parents[2] / "scripts" / "benchmark.py"
EVERY_BOUND_LP = """\
Maximize
 gain: 3 x + 2 y - z + w
Subject To
 most: x + y <= 9
 least: y + z >= 1
 tie: x - w = 2
Bounds
 x <= 5
 z free
 w >= 1
End
"""


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiny.mps").write_text(TINY_MPS)
    Path("bounds.lp").write_text(EVERY_BOUND_LP)
    Path("infeasible.lp").write_text(TINY_LP.replace("cap: x <= 4", "cap: x + y <= 4"))


def benchmark(*arguments, script=BENCHMARK):
    done = subprocess.run([sys.executable, script, *arguments], capture_output=True, text=True)
    rows = [line[2:-2].split(" | ") for line in done.stdout.splitlines()[2:]]
    return done, rows


def python(code, time_limit=120, visit=None):
    return measure([sys.executable, "-c", code], Path("output").absolute(), time_limit, visit)


@pytest.mark.parametrize("name", SOLVERS)
def test_each_solvers_answer_is_read(name):
    if not SOLVERS[name].is_installed():
        pytest.skip(f"{name} is not installed")
    optimal, infeasible = (
        run_trial(Entrant(name), Path(model), 120).answer
        for model in ("bounds.lp", "infeasible.lp")
    )
    assert (optimal.status, optimal.objective) == ("optimal", pytest.approx(29))
    assert (infeasible.status, infeasible.objective) == ("infeasible", None)


def test_limits_give_a_row_each_and_a_plot():
    flags = ["--ooclp=--method primal", "--limits", "80MB", "1GB", "--plot", "limits.png"]
    done, rows = benchmark("tiny.mps", "--solvers", "ooclp-cold", "highs-simplex", *flags)
    assert done.returncode == 0
    assert [row[1:4] for row in rows] == [
        ["ooclp-cold --method primal --memory-limit 80MB", "optimal", "17"],
        ["ooclp-cold --method primal --memory-limit 1GB", "optimal", "17"],
        ["highs-simplex", "optimal", "17"],
    ]
    assert Path("limits.png").read_bytes().startswith(b"\x89PNG")


def test_a_disagreement_or_a_failure_of_ooclp_fails_the_benchmark():
    done, _ = benchmark("tiny.mps", "--solvers", "highs-ipm", "ooclp", "--ooclp=--maximize")
    assert done.returncode == 1 and "ooclp --maximize disagrees" in done.stderr
    done, rows = benchmark("tiny.mps", "bounds.lp", "--solvers", "ooclp", "--limits", "1MB")
    assert done.returncode == 1 and "leaves no room" in done.stderr
    assert (rows[0][2], rows[-1][1]) == ("failed", "0 of 2")


def test_the_majority_is_right_and_a_stopped_run_has_no_say():
    answers = [("optimal", 5.001), ("time_limit",), ("optimal", 5), ("optimal", 5 + 1e-9)]
    trials = [Trial(Entrant("any"), Answer(*answer), None) for answer in answers]
    assert dissenters(trials, 1e-6) == trials[:1]
    assert dissenters(trials, 1e-3) == []


def test_traffic_includes_that_of_children():
    child = f"open('big', 'wb').write(bytes({20 * MB})); open('big', 'rb').read()"
    usage = python(f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])")
    assert 20 * MB <= usage.written_bytes < 21 * MB and 20 * MB <= usage.read_bytes < 25 * MB
    assert usage.peak_bytes > 20 * MB and not usage.timed_out


def test_the_peak_on_disk_counts_an_unlinked_file_once_and_no_other():
    def visit(family):
        if Path("written").exists():
            looks.append(family)
        if len(looks) > 1:
            Path("seen").touch()

    looks = []
    code = f"""
import os, tempfile, time
with tempfile.TemporaryFile(buffering=0) as file, open(os.__file__):
    file.write(os.urandom({MB}))
    os.dup(file.fileno())
    open("written", "w").close()
    while not os.path.exists("seen"):
        time.sleep(0.01)
"""
    assert MB <= python(code, visit=visit).peak_disk_bytes < 1.02 * MB


def test_a_grid_is_solved_at_three_horizons_and_by_highs_at_two():
    script = BENCHMARK.with_name("grid_benchmark.py")
    done, rows = benchmark("--buses", "4", "--periods", "200", "--logs", ".", script=script)
    assert done.returncode == 0 and {row[2] for row in rows} == {"optimal"}
    runs = [(row[0].split()[0], row[1].split()[0]) for row in rows]
    assert runs[::2] == [("2", "ooclp"), ("20", "ooclp"), ("200", "ooclp")]
    assert runs[1::2] == [("2", "highs-ipm"), ("20", "highs-ipm")]
    assert rows[-1][0].removeprefix("200 periods: ") in Path("grid-200.log").read_text()


def test_the_time_limit_ends_a_run():
    assert python("import signal; signal.pause()", time_limit=0).timed_out


def is_on_a_disk(path):
    with path.open("rb") as file:
        os.fsync(file)
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        before = resource.getrusage(resource.RUSAGE_SELF).ru_inblock
        file.read()
    return resource.getrusage(resource.RUSAGE_SELF).ru_inblock > before


def test_a_work_file_is_dropped_even_if_it_is_unlinked():
    def visit(family):
        if Path("written").exists():
            drop_files_of(family, Path("no folder"))
            Path("dropped").touch()

    if not is_on_a_disk(Path("tiny.mps")):
        pytest.skip("the temporary folder is not on a disk")
    code = f"""
import os, tempfile, time
with tempfile.TemporaryFile(buffering=0) as file:
    file.write(os.urandom({8 * MB}))
    open("written", "w").close()
    while not os.path.exists("dropped"):
        time.sleep(0.01)
    os.pread(file.fileno(), {8 * MB}, 0)
"""
    assert python(code, visit=visit).disk_read_bytes >= 7 * MB
