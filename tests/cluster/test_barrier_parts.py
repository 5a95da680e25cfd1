"""The barrier method on workers: as processes, and as six threads for a tree of parts."""

import gc
import logging
import os
import re
import signal
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import ooclp
from networks import grid_model
from ooclp.barrier.piece import Chunk
from ooclp.barrier.rounds import Reply, Request
from ooclp.barrier.step import Stepper
from ooclp.cluster import parts
from ooclp.cluster.host import Host
from support import (
    INF,
    assert_right,
    expansion_model,
    random_problem,
    stock_model,
    with_costs,
    with_rows,
)

PROBLEM = grid_model(2, 480)
BARRIER = {"method": "barrier", "memory_limit": "128MB"}

pytestmark = pytest.mark.filterwarnings("error::ooclp.OoclpWarning")


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch, caplog):
    monkeypatch.setattr("ooclp.factor.symmetric.branches.BRANCH_FLOPS", 0)
    monkeypatch.setattr("ooclp.factor.ordering.search.LEAST_STRETCH", 10)
    monkeypatch.setattr("ooclp.factor.ordering.search.FEWEST_LEVELS", 3)
    monkeypatch.setattr("ooclp.barrier.spreading.CHUNK_LENGTH", 500)
    monkeypatch.setattr(parts, "CHUNK_LENGTH", 500)
    caplog.set_level(logging.INFO, "ooclp")


@pytest.fixture(scope="module")
def six(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=6,
            threads_per_worker=1,
            processes=False,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_nothing_is_left(client):
    def holdings(dask_worker):
        folders = Path(dask_worker.local_directory).glob("tmp*")
        return len(dask_worker.state.actors) + len(list(folders))

    deadline = time.monotonic() + 20
    while any(client.run(holdings).values()):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def solved_on(client, problem, caplog, **options):
    result = ooclp.solve(problem, scheduler=client, **BARRIER | options)
    assert_right(problem, result)
    assert result.methods[0] == "barrier" and "branches on" in caplog.text
    return result


@pytest.mark.parametrize(
    "problem, options",
    [
        (PROBLEM, {"cache_size": "192KB"}),
        (grid_model(2, 300, season=50), {}),
        (expansion_model(200), {"presolve": False, "crossover": True}),
    ],
    ids=["paged", "nodes in the leaves", "border row and crossover"],
)
def test_a_tree_of_parts_keeps_the_pace_of_one(six, problem, options, caplog):
    alone = ooclp.solve(problem, threads=1, **BARRIER | options)
    result = solved_on(six, problem, caplog, **options)
    assert result.methods == alone.methods and "in 3 parts" in caplog.text
    assert abs(result.barrier_iterations - alone.barrier_iterations) <= 2
    assert_nothing_is_left(six)


def test_conjugate_gradients_work_across_parts(six, caplog, monkeypatch):
    correct, residuals = Stepper._correct, []

    def spoil_and_mend(stepper):
        stepper.correction.predict(0.5, 1e-15, False)
        stepper.correction._parts.run(add_to_residual)
        before = stepper.newton.tally.residual = 1.0
        stepper.accuracy._refinement.refine(1e-9, np.inf)
        residuals.append(stepper.newton.tally.residual / before)
        monkeypatch.setattr(Stepper, "_correct", correct)
        stepper.restart()
        stepper._factor_and_predict()
        correct(stepper)

    monkeypatch.setattr(Stepper, "_correct", spoil_and_mend)
    solved_on(six, stock_model(np.ones(900), 3), caplog, presolve=False)
    assert residuals[0] <= 1e-9


def add_to_residual(part):
    from ooclp.barrier.rounds import Round, Totals

    own = part._own_rows
    part.direction.residual.write(0, np.cos(np.arange(own)))
    return Round(Totals)


@pytest.mark.parametrize("dissects", [False, True])
def test_an_iterations_bytes_do_not_grow_with_the_horizon(six, caplog, monkeypatch, dissects):
    monkeypatch.setattr("ooclp.factor.ordering.search.COST_TO_DISSECT", 0 if dissects else 1e30)
    monkeypatch.setattr(
        "ooclp.factor.ordering.search.Order.score", property(lambda o: -o.dissected)
    )
    monkeypatch.setattr("ooclp.factor.ordering.dissection.LARGEST_PIECE", 300_000)
    monkeypatch.setattr(parts, "format_size", str)
    for hours in (480, 2400):
        ooclp.solve(grid_model(3, hours), scheduler=six, iteration_limit=2, **BARRIER)
    sent = re.findall(r"first iteration sent (\d+) in (\d+) rounds", caplog.text)
    short, long = (int(size) / int(rounds) for size, rounds in sent)
    assert long < 1.25 * short and ("nested dissection" in caplog.text) == dissects


def test_an_infeasible_model_gets_its_ray(six, caplog):
    assert (
        solved_on(six, expansion_model(200, cap=-1), caplog, presolve=False).status == "infeasible"
    )


def test_a_stop_frees_the_workers_and_resumes_on_others_or_none(six, dask_client, tmp_path, caplog):
    options = {"workdir": tmp_path, "resume": True, **BARRIER}
    whole = ooclp.solve(PROBLEM, **BARRIER).iterations
    for client in (six, dask_client):
        stopped = ooclp.solve(PROBLEM, scheduler=client, iteration_limit=4, **options)
        assert (stopped.status, stopped.partial_periods) == ("iteration_limit", 1)
        assert_nothing_is_left(client)
    result = ooclp.solve(PROBLEM, **options)
    assert_right(PROBLEM, result)
    assert result.resumed and result.iterations <= whole - 6
    assert "6 branches" in caplog.text and "2 branches on 2" in caplog.text


def test_a_killed_worker_costs_a_few_iterations(dask_client, caplog, monkeypatch):
    victim, step, steps = min(dask_client.run(os.getpid).values()), Stepper.step, []

    def step_after_a_kill(stepper, error):
        steps.append(error)
        if len(steps) == 8:
            os.kill(victim, signal.SIGKILL)
        step(stepper, error)

    whole = ooclp.solve(PROBLEM, **BARRIER).iterations
    monkeypatch.setattr(parts, "TIMES_THE_COST", 0)
    monkeypatch.setattr(parts, "SECONDS_FOR_A_SPARE", 0)  # so that the other worker takes both
    monkeypatch.setattr(Stepper, "step", step_after_a_kill)
    result = solved_on(dask_client, PROBLEM, caplog)
    assert "was lost; going back 2 iterations" in caplog.text
    assert result.methods == ["barrier"] and result.iterations <= whole + 4
    assert_nothing_is_left(dask_client)


@pytest.mark.parametrize("method, call", [("build", 3), ("_visit", 8), ("read_point", 30)])
def test_a_part_may_be_lost_at_any_stage(six, caplog, monkeypatch, method, call):
    """As a host is when its worker's connection breaks, here with no other harm."""
    fail_in(monkeypatch, method, lambda count: count == call and parts.LostPart())
    assert solved_on(six, PROBLEM, caplog).methods == ["barrier"]
    assert "was lost" in caplog.text
    assert_nothing_is_left(six)


@pytest.mark.parametrize(
    "error, cause",
    [(parts.LostPart(), "keep getting lost"), (ZeroDivisionError("no"), "ZeroDivisionError: no")],
)
def test_an_error_on_a_worker_is_named_and_frees_all(six, monkeypatch, error, cause):
    fail_in(monkeypatch, "_visit", lambda count: count > 20 and error)
    with pytest.raises(ooclp.SolveError, match=cause):
        ooclp.solve(PROBLEM, scheduler=six, **BARRIER)
    assert_nothing_is_left(six)


def fail_in(monkeypatch, name, error_at):
    real, calls = getattr(Host, name), []

    def failing(*arguments):
        calls.append(name)
        if error := error_at(len(calls)):
            raise error
        return real(*arguments)

    monkeypatch.setattr(Host, name, failing)


def test_a_model_that_has_no_branches_is_solved_here_with_a_warning(six, monkeypatch):
    monkeypatch.setattr("ooclp.factor.symmetric.branches.BRANCH_FLOPS", 5e7)
    problem = random_problem(1)
    with pytest.warns(ooclp.OoclpWarning, match="no branches worth a worker each; solving it here"):
        assert_right(problem, ooclp.solve(problem, scheduler=six, **BARRIER))


def test_no_message_waits_for_the_garbage_collector(dask_client, caplog, monkeypatch):
    def messages():
        return Counter(type(each) for each in gc.get_objects() if type(each) in kinds)

    kinds = {Chunk, Request, Reply}
    monkeypatch.setattr("ooclp.cluster.hosts.SECONDS_PER_POLL", 0.001)  # so that polls time out
    gc.collect()
    gc.disable()
    try:
        before = messages()
        solved_on(dask_client, PROBLEM, caplog)
        left = messages() - before
    finally:
        gc.enable()
    assert left.total() < 10, left


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_workers_prove_a_model_without_an_optimum(six, caplog, status):
    if status == "infeasible":
        problem = with_rows(PROBLEM, PROBLEM.cost[None], [-INF], [100.0])
    else:
        problem = with_costs(PROBLEM, np.r_[PROBLEM.cost[:-1], -1])
    result = ooclp.solve(problem, scheduler=six, **BARRIER)
    assert_right(problem, result)
    assert (result.status, result.methods) == (status, ["barrier"])
    assert "Dask workers" in caplog.text and "looking for a feasible point" in caplog.text
