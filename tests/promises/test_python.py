"""A program written for the Python interface of 0.1.0."""

import csv
import itertools
import logging
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import ooclp
from promises.usage import PLAN_OPTIMUM, command, promised, write_time_file

INF = np.inf
CHOICES = promised()["commands"]["solve"]


def test_a_problem_and_its_result(tmp_path, caplog):
    """Maximize 5 − 2x − 3y + 4z, with x + y ≥ 7, x ≤ 4, y ≥ 1, z ≤ 2, and w free and unused."""
    problem = ooclp.Problem(
        [-2, -3, 4, 0],
        sp.csr_array([[1, 1, 0, 0], [1, 0, 0, 0]]),
        [7, -INF],
        [INF, 4],
        [0, 1, 0, -INF],
        [INF, INF, 2, INF],
        maximize=True,
        offset=5,
        row_names=["need", "cap"],
        column_names=["x", "y", "z", "w"],
    )
    assert (problem.maximize, problem.offset, problem.matrix.shape) == (True, 5, (2, 4))
    assert (problem.cost[2], problem.row_lower[0], problem.row_upper[1]) == (4, 7, 4)
    assert (problem.column_lower[1], problem.column_upper[2]) == (1, 2)
    assert (problem.row_names[1], problem.column_names[3]) == ("cap", "w")
    with (
        caplog.at_level(logging.INFO, "ooclp"),
        ooclp.solve(problem, memory_limit="128MB", method="dual") as result,
    ):
        assert result.status == ooclp.Status.OPTIMAL == "optimal"
        assert (result.objective, result.method, result.message) == (approx(-4), "dual", None)
        assert (result.x[:], result.row_activities[:]) == (approx([4, 3, 2, 0]), approx([7, 4]))
        assert result.duals[:] == approx([-3, 1])
        assert result.reduced_costs[:] == approx([0, 0, 4, 0])
        status = ooclp.BasisStatus
        assert result.has_basis
        assert list(result.column_basis) == [status.BASIC, status.BASIC, status.UPPER, status.ZERO]
        assert list(result.row_basis) == [status.LOWER, status.UPPER]
        assert (list(result.row_names), result.column_names[1:3]) == (["need", "cap"], ["y", "z"])
        assert result.primal_ray is None and result.dual_ray is None
        assert result.memory_limit_bytes == 128 * 2**20
        assert result.peak_rss_bytes > 0 and result.seconds > 0
        x = result.x
        assert (len(x), x.shape, x.dtype, x[-2]) == (4, (4,), np.float64, approx(2))
        assert np.asarray(x) @ problem.cost == approx(-9) and 2 * x == approx([8, 6, 4, 0])
        for ending in ("sol", "csv", "h5"):
            result.write_solution(tmp_path / f"out.{ending}")
    assert any(record.name.startswith("ooclp") for record in caplog.records)
    assert "Objective -4" in (tmp_path / "out.sol").read_text()
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    assert (first["kind"], first["name"], float(first["value"])) == ("column", "x", approx(4))
    assert float(first["dual"]) == 0 and first["basis"]
    with h5py.File(tmp_path / "out.h5") as file:
        assert file["column_value"][:] == approx([4, 3, 2, 0])
        assert (file.attrs["status"], file.attrs["objective"]) == ("optimal", approx(-4))
    with pytest.raises(ValueError, match="closed"):
        x[0]


def test_rays(models):
    result = ooclp.solve("infeasible.lp")
    assert (result.status, result.objective, result.x) == (ooclp.Status.INFEASIBLE, None, None)
    need, cap, most = result.dual_ray
    assert need > 0 >= max(cap, most) and 7 * need + 4 * cap + 5 * most > 0
    result = ooclp.solve(Path("mix.lp"), maximize=True)
    assert result.status == ooclp.Status.UNBOUNDED and result.duals is None
    assert result.primal_ray[0] <= 0 < result.primal_ray[:] @ [2, 3] and sum(result.x) >= 7 - 1e-9
    result.close()


def test_every_method_factor_and_pricing_rule(models):
    for method in CHOICES["--method"]:
        result = ooclp.solve("plan.mps", method=method, threads=1)
        assert result.objective == approx(PLAN_OPTIMUM) and method in ("auto", result.method)
    for factor, pricing in zip(CHOICES["--factor"], itertools.cycle(CHOICES["--pricing"])):
        result = ooclp.solve("plan.mps", method="primal", factor=factor, pricing=pricing)
        assert result.objective == approx(PLAN_OPTIMUM) and factor in ("auto", result.factor)
        assert result.factor_fallbacks == 0


def test_crossover_and_a_starting_basis(models):
    assert ooclp.solve("plan.mps", method="barrier").column_basis is None
    result = ooclp.solve("plan.mps", method="barrier", crossover=True)
    assert result.has_basis and 0 < result.barrier_iterations <= result.iterations
    result.write_basis("plan.bas")
    warm = ooclp.solve("plan.mps", read_basis="plan.bas", presolve=False)
    assert (warm.objective, warm.iterations) == (approx(PLAN_OPTIMUM), 0)


def test_the_forward_method(models):
    result = ooclp.solve("plan.mps", window=12, lookahead=4, cache_size="48KB")
    assert (result.objective, result.method) == (approx(PLAN_OPTIMUM), "forward")
    assert result.blocks_spilled > 1 and result.horizon_violations >= 0
    assert result.bytes_read > 0 and result.bytes_written > 0
    result = ooclp.solve("plan.mps", periods=write_time_file(60))
    assert (result.objective, result.method) == (approx(PLAN_OPTIMUM), "forward")
    result = ooclp.solve("plan.mps", stop_after_pinches=1)
    assert result.status == ooclp.Status.HEURISTIC and result.objective is None
    assert 0 < result.planning_horizon < result.forecast_horizon <= 60 and result.message


@pytest.mark.filterwarnings("error::ooclp.OoclpWarning")  # as when nothing is sent to the workers
def test_a_scheduler_is_a_client_or_an_address(models, dask_client):
    command("generate", "inventory", "--periods", 10_000, "long.mps")
    objective = approx(ooclp.solve("long.mps").objective)
    for scheduler in (dask_client, dask_client.scheduler.address):
        assert ooclp.solve("long.mps", scheduler=scheduler).objective == objective


def test_limits_and_resuming(models):
    assert ooclp.solve("plan.mps", time_limit=0).status == ooclp.Status.TIME_LIMIT
    first = ooclp.solve("plan.mps", method="dual", workdir="work", iteration_limit=50)
    assert (first.status, first.iterations) == (ooclp.Status.ITERATION_LIMIT, 50)
    second = ooclp.solve("plan.mps", workdir="work", resume=True, checkpoint_interval=5)
    assert (first.resumed, second.resumed, second.objective) == (False, True, approx(PLAN_OPTIMUM))
    assert ooclp.Status("interrupted") is ooclp.Status.INTERRUPTED  # only the command ends so


def test_kept_factors(models):
    ooclp.solve("plan.mps", window=12, workdir="work").close()
    with ooclp.open_factors("work", block=1, memory_limit="64MB") as factors:
        assert factors.kind == "lu" and factors.blocks > 1
        basis, b = factors.basis.toarray(), np.arange(factors.size)
        product = (factors.lower @ factors.upper).toarray()
        assert basis[factors.rows][:, factors.columns] == approx(product)
        assert basis @ factors.ftran(b) == approx(b) and factors.btran(b) @ basis == approx(b)
    factors = ooclp.open_factors("work/blocks.h5")
    factors.close()
    with pytest.raises(ValueError, match="closed"):
        factors.ftran(1)


def week(demand, sign=1):
    """The columns are what is made, at most 5, and what is stocked."""
    cost = [10 * sign, sign]
    return ooclp.Period(cost, [[1, -1]], demand, demand, 0, [5, INF], links=[[[0, 1]]])


def test_a_staircase():
    weeks = [week(demand, sign=-1) for demand in (3, 4, 7)]
    assert (weeks[2].shape, weeks[2].row_lower[0], weeks[2].row_upper[0]) == ((1, 2), 7, 7)
    assert (weeks[2].cost[0], weeks[2].column_lower[0], weeks[2].column_upper[0]) == (-10, 0, 5)
    staircase = ooclp.Staircase(weeks, lag=2, maximize=True)
    assert (staircase.periods, staircase.lag, staircase.maximize) == (weeks, 2, True)
    result = ooclp.solve(staircase)
    assert result.x[:] == approx([4, 1, 5, 2, 5, 0]) and result.objective == approx(-143)
    assert (result.row_names[2], result.column_names[3]) == ("r2_0", "c1_1")


def test_a_stream():
    endless = ooclp.Staircase(map(week, itertools.cycle((3, 4, 7, 1))))
    decisions = ooclp.stream(endless, pinches=2, lookahead=6, memory_limit="64MB")
    for period, decision in enumerate(itertools.islice(decisions, 8)):
        assert (decision.period, decision.x[0]) == (period, approx((4, 5, 5, 1)[period % 4]))
        assert decision.row_activities == approx([(3, 4, 7, 1)[period % 4]])
        assert decision.pinches >= 2 and decision.forecast_horizon > period + 6
    assert ooclp.Decision(1, [2], [3], 4, 5).forecast_horizon == 4


def test_errors_and_warnings(models):
    with pytest.raises(ooclp.InputError, match="method"):
        ooclp.solve("mix.lp", method="magic")
    with pytest.raises(ooclp.MemoryLimitError):
        ooclp.solve("mix.lp", memory_limit=1024)
    with pytest.raises(ooclp.SolveError, match="infeasible"):
        next(ooclp.stream(ooclp.Staircase([week(9)])))
    with pytest.raises(ooclp.OoclpError, match=r"none\.lp"):
        ooclp.solve("none.lp")
    Path("whole.lp").write_text(Path("mix.lp").read_text().replace("End", "General\n x\nEnd"))
    with pytest.warns(ooclp.OoclpWarning, match="integer"):
        assert ooclp.solve("whole.lp").objective == approx(17)
