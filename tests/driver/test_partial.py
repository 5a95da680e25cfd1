"""Provisional values, after a stop or a kill."""

import csv
import errno
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.control.monitor import Stopped
from ooclp.driver.simplex import SimplexMethod
from ooclp.forward.forward_pass import ForwardPass
from ooclp.forward.repair import Repair
from ooclp_storage.live import LiveVector
from support import (
    INF,
    assert_right,
    assert_sound,
    expansion_model,
    run,
    seasonal_stock,
    stock_model,
    write_mps,
)

PERIODS = 800
FORWARD = {"window": 24, "threads": 1}
FILES = {"partial_primal.h5", "partial_dual.h5"}


def disguised_plan():
    """A short memory and one optimum: shuffled, badly scaled, maximized, and fit for presolve.

    Per period the columns are cheap, dear, stock and must-run. The rows are the balance, one
    that bounds the cheap supply, one that fixes the must-run, and a free one.
    """
    rng, eye = np.random.default_rng(0), sp.eye_array(PERIODS)
    own = [[1, 1, -1, 1], [-1, 0, 0, 0], [0, 0, 0, 1], [1, 1, 0, 0]]
    link = np.zeros((4, 4))
    link[0, 2] = 0.9
    matrix = sp.kron(eye, own) + sp.kron(sp.eye_array(PERIODS, k=-1), link)
    demand, cap, must = rng.uniform([[2], [1], [0]], [[4], [4], [1]], (3, PERIODS))
    far = np.full(PERIODS, INF)
    lower, upper = np.c_[demand, -cap, must, -far].ravel(), np.c_[demand, far, must, far].ravel()
    cost = rng.uniform([10, 20, 2, 1], [12, 25, 3, 2], (PERIODS, 4)).ravel()
    row_scale, column_scale = 10 ** rng.uniform(-1, 1, (2, 4 * PERIODS))
    rows, columns = rng.permutation(4 * PERIODS), rng.permutation(4 * PERIODS)
    matrix = sp.csr_array(sp.diags_array(row_scale) @ matrix @ sp.diags_array(column_scale))
    return ooclp.Problem(
        -(cost * column_scale)[columns],
        matrix[rows][:, columns],
        (lower * row_scale)[rows],
        (upper * row_scale)[rows],
        maximize=True,
        row_names=[f"r{k}" for k in rows],
        column_names=[f"c{k}" for k in columns],
    )


@pytest.fixture(scope="module")
def plan():
    """The problem, and its optimal x and y."""
    problem = disguised_plan()
    with ooclp.solve(problem, method="dual") as result:
        assert_right(problem, result)
        return problem, result.x[:], result.duals[:]


def stop_at(monkeypatch, owner, name, call=1):
    calls, real = itertools.count(1), getattr(owner, name)

    def stopping(*arguments, **keywords):
        if next(calls) == call:
            raise Stopped("interrupted")
        return real(*arguments, **keywords)

    monkeypatch.setattr(owner, name, stopping)


def assert_near_optimum(values, optimum, share):
    """So large a share is held. The prices have the windows' perturbation of the costs."""
    held = ~np.isnan(values)
    assert held.mean() == pytest.approx(share, abs=0.01)
    assert values[held] == pytest.approx(optimum[held], rel=1e-4, abs=1e-7)


def assert_holds_the_plan(folder, plan, result):
    assert result.x is result.duals is result.objective is result.gap is None
    with ooclp.open_partial(folder) as partial:
        assert (partial.status, partial.method, partial.gap) == ("provisional", "forward", None)
        assert partial.periods == result.partial_periods > 0
        assert_near_optimum(partial.x[:], plan[1], partial.periods / partial.horizon)
        assert_near_optimum(partial.duals[:], plan[2], partial.periods / partial.horizon)
        return partial.periods / partial.horizon


KILLED = """
import os, signal, sys
from ooclp.cli.main import main
from ooclp.forward.spill import Spill
real = Spill.write_block
def write_block(self, number, *arguments):
    if number == 40:
        os.kill(os.getpid(), signal.SIGKILL)
    real(self, number, *arguments)
Spill.write_block = write_block
sys.exit(main())
"""


def test_a_solve_killed_half_way_leaves_what_plain_h5py_reads(tmp_path, plan):
    problem, x, y = plan
    write_mps(problem, tmp_path / "m.mps")
    y = y[np.isfinite(problem.row_lower)]  # the file has no free rows
    flags = ["--workdir=work", "--window=20", "--lookahead=10", "--threads=1"]
    killed = subprocess.run([sys.executable, "-c", KILLED, "solve", "m.mps", *flags], cwd=tmp_path)
    assert killed.returncode == -signal.SIGKILL
    for name, lines, values, optimum in (
        ("partial_primal.h5", "column", "column_value", x),
        ("partial_dual.h5", "row", "row_dual", y),
    ):
        with h5py.File(tmp_path / "work" / name) as file:
            periods, count, _ = file["progress"]
            assert (periods, file.attrs["status"]) == (40 * 10, "provisional")
            assert count == file["period_start"][periods] == pytest.approx(len(optimum) / 2, abs=4)
            held = file[lines][:count]
            assert file[values][:count] == pytest.approx(optimum[held], rel=1e-4, abs=1e-7)
            assert np.isnan(file[values][count:]).all()
            described = (file, file[lines], file[values], file["period_start"], file["progress"])
            assert all(each.attrs["description"] for each in described)
    assert not (tmp_path / "work" / "primal.h5").exists()


@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"cache_size": "128KB"}], ids=str)
def test_a_stop_leaves_them_in_the_users_terms(tmp_path, plan, monkeypatch, options):
    stop_at(monkeypatch, ForwardPass, "step", 30)
    result = ooclp.solve(plan[0], workdir=tmp_path, **FORWARD, **options)
    assert result.partial_periods == 12 * result.blocks_spilled == 12 * 29
    assert_holds_the_plan(tmp_path, plan, result)


@pytest.mark.parametrize("where", ["threads", "dask"])
def test_blocks_adopted_from_a_stretch_have_values(tmp_path, plan, monkeypatch, request, where):
    stop_at(monkeypatch, ForwardPass, "follow", 20)
    options = {"threads": 2}
    if where == "dask":
        options = {"scheduler": request.getfixturevalue("dask_client")}
    result = ooclp.solve(plan[0], workdir=tmp_path, window=24, **options)
    assert result.partial_periods == 12 * result.blocks_spilled >= 12 * 19
    assert_holds_the_plan(tmp_path, plan, result)


def test_resuming_keeps_and_extends_them_until_the_answer(tmp_path, plan):
    options = FORWARD | {"workdir": tmp_path, "resume": True}
    shares = [
        assert_holds_the_plan(tmp_path, plan, ooclp.solve(plan[0], iteration_limit=most, **options))
        for most in (300, 0, 300)
    ]
    assert shares[0] == shares[1] < shares[2] < 1
    result = ooclp.solve(plan[0], **options)
    assert (result.status, result.partial_periods) == ("optimal", 0)
    with pytest.raises(ooclp.InputError, match="ended with an answer"):
        ooclp.open_partial(tmp_path)


def test_recalled_blocks_are_written_again(tmp_path, monkeypatch):
    """The demand of period 50 takes stock from period 31 on, long after that was spilled."""
    demand = np.ones(100)
    demand[50] = 11.5
    problem = stock_model(demand, 1.5)
    x = ooclp.solve(problem).x[:]
    stop_at(monkeypatch, ForwardPass, "step", 30)
    result = ooclp.solve(problem, window=4, threads=1, workdir=tmp_path)
    assert result.horizon_violations > 0 and x[2 * 35 + 1] > 0
    with ooclp.open_partial(tmp_path) as partial:
        assert partial.periods > 50
        assert_near_optimum(partial.x[:], x, partial.periods / 100)


def test_a_stop_in_the_repair_has_the_values_of_the_sweep(tmp_path, monkeypatch):
    problem = stock_model(np.ones(300), 3, 20 + 15 * np.sin(2 * np.pi * np.arange(300) / 300 - 3))
    stop_at(monkeypatch, Repair, "_next_margin")
    result = ooclp.solve(problem, window=10, workdir=tmp_path)
    with ooclp.open_partial(tmp_path) as partial:
        assert result.partial_periods == partial.horizon == 300
        assert problem.matrix @ partial.x[:] == pytest.approx(problem.row_lower)
        made = (partial.x[::2] > 1e-9) & (partial.x[::2] < 3 - 1e-9)
        assert partial.duals[:][made] == pytest.approx(problem.cost[::2][made], rel=1e-12)


def test_inspect_gives_names_and_finds_damage(tmp_path, plan):
    problem, x, y = plan
    work, table = tmp_path / "work", tmp_path / "partial.csv"
    result = ooclp.solve(problem, workdir=work, iteration_limit=300, **FORWARD)
    done = run("inspect", work, "--verify", "--json", "--partial", table)
    facts = json.loads(done.stdout)["partial_dual.h5"]
    assert (facts["status"], facts["damage"]) == ("provisional", [])
    assert facts["partial_periods"] == result.partial_periods
    lines = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    for kind, field, names, optimum in (
        ("column", "provisional_value", result.column_names, x),
        ("row", "provisional_dual", result.row_names, y),
    ):
        found = {line["name"]: float(line[field]) for line in lines if line["kind"] == kind}
        expected = dict(zip(names, optimum, strict=True))
        assert found == pytest.approx({name: expected[name] for name in found}, 1e-4, 1e-7)
    assert len(found) == facts["partial_rows"]
    with h5py.File(work / "partial_dual.h5", "r+") as file:
        file["row_dual"][7] += 1
    done = run("inspect", work, "--verify")
    assert done.returncode == 1 and "partial_dual.h5: row_dual is damaged" in done.stderr
    with pytest.raises(ooclp.InputError, match="row_dual is damaged"):
        ooclp.open_partial(work)


def test_the_manuals_examples_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ooclp.solve(seasonal_stock(60), window=8, workdir="stopped", iteration_limit=40).close()
    page, names = Path(__file__).parents[2] / "docs" / "work-files.md", {}
    for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        if '"stopped' in code:
            exec(code, names)
    x = ooclp.open_partial("stopped").x[:]
    assert names["values"] == {j: x[j] for j in np.flatnonzero(~np.isnan(x))} != {}


def test_those_of_another_solve_are_never_offered(tmp_path):
    old, work = tmp_path / "old", tmp_path / "work"
    assert ooclp.solve(
        seasonal_stock(60), window=8, workdir=old, iteration_limit=40
    ).partial_periods
    shutil.copytree(old, work)
    options = {"method": "dual", "presolve": False, "workdir": work, "iteration_limit": 1}
    assert ooclp.solve(seasonal_stock(61), **options).partial_periods == 0
    assert not FILES & assert_sound(work)
    for name in FILES:  # as release 0.1.0 would leave them
        shutil.copy(old / name, work)
    with pytest.raises(ooclp.InputError, match="not of the model"):
        ooclp.open_partial(work)
    assert ooclp.solve(seasonal_stock(61), resume=True, **options).partial_periods == 0


@pytest.mark.parametrize("failing_write", [1, 12, 25])
def test_a_full_disk_is_one_warning(tmp_path, monkeypatch, failing_write):
    calls, real = itertools.count(1), LiveVector._put

    def put(*arguments):
        if next(calls) >= failing_write:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(*arguments)

    monkeypatch.setattr(LiveVector, "_put", put)
    problem = seasonal_stock(60)
    with pytest.warns(ooclp.OoclpWarning, match="partial solution.*No space") as warned:
        result = ooclp.solve(problem, window=8, workdir=tmp_path)
    assert len(warned) == 1 and not FILES & assert_sound(tmp_path)
    assert_right(problem, result)


def test_a_stopped_barrier_offers_its_point_with_its_errors(tmp_path):
    problem = expansion_model(300)
    whole = ooclp.solve(problem, method="barrier")
    options, gaps = {"method": "barrier", "workdir": tmp_path}, []
    for limit in (whole.iterations // 2, whole.iterations - 1):
        result = ooclp.solve(problem, iteration_limit=limit, **options)
        assert (result.status, result.partial_periods) == ("iteration_limit", 1)
        assert result.x is result.objective is result.gap is None
        with ooclp.open_partial(tmp_path) as partial:
            assert (partial.status, partial.method) == ("provisional", "barrier")
            assert partial.objective == pytest.approx(problem.cost @ partial.x[:])
            gaps.append(partial.gap)
            objective, y = partial.objective, partial.duals[:]
    assert gaps[0] > 100 * gaps[1] > 0
    assert objective == pytest.approx(whole.objective, rel=1e-4)
    assert y @ problem.row_upper == pytest.approx(whole.objective, rel=1e-4)
    for name in FILES:  # as after a kill
        (tmp_path / name).unlink()
    ooclp.solve(problem, resume=True, iteration_limit=0, **options)
    assert ooclp.open_partial(tmp_path).objective == pytest.approx(objective, rel=1e-5)


def test_a_stop_in_crossover_offers_the_barriers_point(tmp_path, plan, monkeypatch):
    problem, x, y = plan
    stop_at(monkeypatch, SimplexMethod, "solve")
    result = ooclp.solve(problem, method="barrier", crossover=True, workdir=tmp_path)
    assert (result.status, result.objective, result.partial_periods) == ("interrupted", None, 1)
    with ooclp.open_partial(tmp_path) as partial:
        assert max(partial.primal_error, partial.dual_error, partial.gap) <= 1e-7
        assert partial.x[:] == pytest.approx(x, rel=1e-3, abs=1e-3)
        assert partial.duals[:] == pytest.approx(y, rel=1e-3, abs=1e-3)


def test_a_barriers_first_point_does_not_replace_spilled_periods(tmp_path, plan):
    options = {"workdir": tmp_path, "resume": True}
    ooclp.solve(plan[0], iteration_limit=300, **FORWARD, **options)
    result = ooclp.solve(plan[0], method="barrier", iteration_limit=0, **options)
    assert_holds_the_plan(tmp_path, plan, result)
