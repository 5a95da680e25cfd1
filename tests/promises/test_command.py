"""A script written for the command of 0.1.0."""

import gzip
import itertools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import ooclp
from promises.usage import PLAN_OPTIMUM, ROOMY, assert_has_keys, command, promised, write_time_file

pytestmark = pytest.mark.usefixtures("models")

COMMANDS, KEYS = promised()["commands"], promised()["json"]
ROOMY_BYTES = 8 * 2**30


def test_version_and_help():
    assert command("--version")[:2] == (0, f"ooclp {ooclp.__version__}\n")
    for name, flags in COMMANDS.items():
        done = command(name, "--help")
        choices = [choice for each in flags.values() for choice in each]
        assert done.code == 0
        assert all(word in done.output.replace("-\n", "-").replace(" ", "") for word in choices)


def test_the_keys_of_a_solve():
    done = command("solve", "plan.mps", "--method", "dual", "--memory-limit", ROOMY, "--json")
    report = done.json
    assert_has_keys(report, KEYS["solve"])
    assert (done.code, report["status"], report["objective"]) == (
        0,
        "optimal",
        approx(PLAN_OPTIMUM),
    )
    assert (report["method"], report["factor"], report["has_basis"]) == ("dual", "lu", True)
    assert report["iterations"] > report["barrier_iterations"] == report["factor_fallbacks"] == 0
    assert report["seconds"] > 0 and report["resumed"] is False
    assert 0 < report["peak_rss_bytes"] < report["memory_limit_bytes"] == ROOMY_BYTES


def test_every_choice_of_a_solve():
    choices = COMMANDS["solve"]
    for method in choices["--method"]:
        report = command("solve", "plan.mps", "--method", method, "--threads", 1, "--json").json
        assert report["objective"] == approx(PLAN_OPTIMUM) and method in ("auto", report["method"])
    rules, switches = itertools.cycle(choices["--pricing"]), itertools.cycle(("on", "off"))
    for factor, rule, on in zip(choices["--factor"], rules, switches, strict=False):
        done = command("solve", "plan.mps", "--factor", factor, "--pricing", rule, "--presolve", on)
        status, objective = done.output.split()
        assert (status, float(objective)) == ("optimal", approx(PLAN_OPTIMUM))


def test_the_forward_method():
    report = command(
        "solve", "plan.mps", "--window", 12, "--lookahead", 4, "--cache-size", "48KB", "--json"
    ).json
    assert report["objective"] == approx(PLAN_OPTIMUM)
    assert report["blocks_spilled"] > 1 and report["horizon_violations"] >= 0
    assert report["bytes_read"] > 0 and report["bytes_written"] > 0
    report = command("solve", "plan.mps", "--periods", write_time_file(60), "--json").json
    assert (report["method"], report["objective"]) == ("forward", approx(PLAN_OPTIMUM))
    done = command("solve", "plan.mps", "--stop-after-pinches", 1, "--json")
    assert (done.code, done.json["status"], done.json["objective"]) == (5, "heuristic", None)
    assert 0 < done.json["planning_horizon"] < done.json["forecast_horizon"]
    assert "period" in done.json["message"]


def test_files_that_a_solve_writes_and_reads():
    assert command("solve", "plan.mps", "--method", "barrier", "--crossover", "--json").json[
        "has_basis"
    ]
    done = command("solve", "mix.lp", "--solution", "a.sol", "--write-basis", "a.bas", "--quiet")
    assert done == (0, "optimal 17\n", "") and "\nx 4\ny 3\n" in Path("a.sol").read_text()
    assert command("solve", "mix.lp", "--read-basis", "a.bas", "--json").json["iterations"] == 0


def test_limits_and_resuming():
    assert command("solve", "plan.mps", "--time-limit", 0)[:2] == (5, "time_limit\n")
    done = command("solve", "plan.mps", "--workdir", "work", "--iteration-limit", 100)
    assert done[:2] == (5, "iteration_limit\n")
    report = command(
        "solve", "plan.mps", "--workdir", "work", "--resume", "--checkpoint-interval", 5, "--json"
    ).json
    assert (report["resumed"], report["objective"]) == (True, approx(PLAN_OPTIMUM))


def test_senses_and_exit_codes():
    assert command("solve", "unbounded.lp", "--minimize")[:2] == (0, "optimal 17\n")
    assert command("solve", "infeasible.lp")[:2] == (3, "infeasible\n")
    assert command("solve", "mix.lp", "--maximize")[:2] == (4, "unbounded\n")
    for done in (command("solve", "none.lp"), command("solve", "mix.lp", "--memory-limit", "1MB")):
        assert done[:2] == (2, "") and done.errors.count("\n") == 1


def test_standard_input_and_an_interrupt():
    start = [sys.executable, "-m", "ooclp", "solve", "--json", "--quiet"]
    done = subprocess.run([*start, "-"], input=Path("plan.mps").read_bytes(), capture_output=True)
    assert json.loads(done.stdout)["objective"] == approx(PLAN_OPTIMUM)
    os.mkfifo("pipe.mps")
    with (
        subprocess.Popen([*start, "pipe.mps"], stdout=subprocess.PIPE) as child,
        Path("pipe.mps").open("w"),  # which waits until the solve reads
    ):
        child.send_signal(signal.SIGTERM)
        output, _ = child.communicate(timeout=60)
    assert (child.returncode, json.loads(output)["status"]) == (5, "interrupted")


def test_a_scheduler(dask_client):
    address = dask_client.scheduler.address
    report = command("solve", "plan.mps", "--scheduler", address, "--json").json
    [row] = command("batch", "plan.mps", "--scheduler", address, "--json").json["models"]
    assert [report["objective"], row["objective"]] == approx([PLAN_OPTIMUM] * 2)


def test_the_keys_of_a_batch():
    done = command(
        "batch",
        *("plan.mps", "none.lp", "--jobs", 2, "--memory-limit", ROOMY, "--json"),
        *("--method", "barrier", "--crossover", "--factor", "spike", "--minimize"),
        *("--presolve", "off", "--threads", 1, "--cache-size", "1MB", "--time-limit", 100),
    )
    solved, failed = done.json["models"]
    assert_has_keys(solved, KEYS["batch"])
    assert_has_keys(failed, KEYS["batch error"])
    assert (solved["model"], solved["objective"]) == ("plan.mps", approx(PLAN_OPTIMUM))
    assert (solved["method"], solved["factor"], solved["has_basis"]) == ("barrier", "spike", True)
    assert (done.code, failed["status"]) == (2, "error") and "none.lp" in failed["message"]


def test_a_batch_passes_options_on_and_writes_solutions():
    runs = [
        command("batch", "mix.lp", "--maximize", "--pricing", "dantzig", "--quiet"),
        command("batch", "plan.mps", "--window", 12, "--lookahead", 4, "--iteration-limit", 9),
        command("batch", "plan.mps", "--stop-after-pinches", 1),
    ]
    outcomes = [(done.code, done.output.splitlines()[1].split()[1]) for done in runs]
    assert outcomes == [(4, "unbounded"), (5, "iteration_limit"), (5, "heuristic")]
    assert not runs[0].errors
    for ending in COMMANDS["batch"]["--solution-format"]:
        done = command("batch", "mix.lp", "--solutions", "a", "--solution-format", ending, "--json")
        assert Path(done.json["models"][0]["solution"]).samefile(f"a/mix.{ending}")


def test_analyze():
    facts = command("analyze", "plan.mps", "--memory-limit", ROOMY, "--maximize", "--json").json
    assert_has_keys(facts, KEYS["analyze"])
    assert (facts["rows"], facts["columns"], facts["sense"]) == (300, 420, "maximize")
    assert (facts["periods"], facts["reordered"]) == (60, False) and facts["link_width"] > 0
    assert (facts["border_rows"], facts["border_columns"]) == (0, 0)
    assert 0 < facts["presolved_rows"] <= 300 and 0 < facts["presolved_columns"] <= 420
    assert facts["method"] in COMMANDS["solve"]["--method"][1:]
    assert 0 < facts["least_memory_bytes"] < ROOMY_BYTES and facts["disk_bytes"] > 0
    facts = command("analyze", "plan.mps", "--periods", write_time_file(60, 2), "--json").json
    assert facts["periods"] == 30
    facts = command("analyze", "unbounded.lp", "--minimize", "--json").json
    assert (facts["sense"], facts["nonzeros"], facts["bound_range"]) == ("minimize", 3, None)
    assert (facts["matrix_range"], facts["cost_range"]) == ([1, 1], [2, 3])
    assert facts["rhs_range"] == [4, 7]


@pytest.mark.parametrize("name", ["a.mps", "a.lp", "a.mps.gz", "a.lp.bz2", "a.mps.xz", "a.h5"])
def test_convert(name):
    assert command("convert", "unbounded.lp", name, "--minimize", "--memory-limit", ROOMY).code == 0
    assert command("solve", name).output == "optimal 17\n"
    assert command("convert", name, "b.lp", "--maximize").code == 0
    assert command("solve", "b.lp").output == "unbounded\n"


def test_generate():
    sizes = {"smoothing": (4, 6), "inventory": (5, 7), "manpower": (13, 13)}
    for kind in COMMANDS["generate"]["KIND"]:
        assert command("generate", kind, "--periods", 1, "a.mps").code == 0
        result = ooclp.solve("a.mps")
        assert (len(result.duals), len(result.x)) == sizes[kind]
    for seed in (0, 1):
        command("generate", "inventory", "--periods", 60, "--seed", seed, "a.mps.gz")
        text = gzip.decompress(Path("a.mps.gz").read_bytes())
        assert (text == Path("plan.mps").read_bytes()) == (seed == 0)


def test_inspect():
    command("solve", "mix.lp", "--presolve", "off", "--workdir", "work")
    done = command(
        "inspect",
        *("work/problem.h5", "--record", 0, "--dataset", "cost", "--json", "--memory-limit", ROOMY),
    )
    record = done.json["problem.h5"]
    assert_has_keys(record, KEYS["record"])
    assert (record["dataset"], record["record"], record["first_element"]) == ("cost", 0, 0)
    assert record["values"] == [2, 3]
    assert command("inspect", "work", "--plot", "look.png", "--memory-limit", ROOMY).code == 0
    assert Path("look.png").read_bytes().startswith(b"\x89PNG")
    os.truncate("work/dual.h5", 1000)
    done = command("inspect", "work", "--verify", "--json", "--memory-limit", ROOMY)
    assert (
        done.code == 1 and done.json["dual.h5"]["damage"] and not done.json["primal.h5"]["damage"]
    )
