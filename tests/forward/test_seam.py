"""Cyclic horizons, whose closing rows are carried along as a border."""

import logging

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from ooclp.forward import stretch
from ooclp.forward.repair import Repair
from support import INF, assert_right, problem_on, random_entries, stock_model


def random_ring(seed, periods=40):
    """Three rows and six columns a period, of which the last two reach the next."""
    rng, integral = np.random.default_rng(seed), seed % 2 == 1
    matrix = np.zeros((3 * periods, 6 * periods))
    for t in range(periods):
        later = 3 * ((t + 1) % periods)
        matrix[3 * t : 3 * t + 3, 6 * t : 6 * t + 6] = random_entries(rng, (3, 6), 0.7, integral)
        matrix[later : later + 3, 6 * t + 4 : 6 * t + 6] = random_entries(
            rng, (3, 2), 0.6, integral
        )
    return problem_on(rng, sp.csc_array(matrix), integral, wild=seed % 3 == 0)


def time_file(folder, periods, height):
    lines = "".join(f"    c0 r{height * t} T{t}\n" for t in range(periods))
    (folder / "model.tim").write_text(f"TIME t\nPERIODS\n{lines}ENDATA\n")
    return folder / "model.tim"


def cyclic_stock(make_cost, demand=1.0, room=INF):
    plain = stock_model(np.broadcast_to(demand, len(make_cost)), 2, make_cost)
    ring = plain.matrix.tolil()
    ring[0, -1] = 1
    return ooclp.Problem(
        plain.cost, ring, plain.row_lower, plain.row_upper, 0, np.minimum(plain.column_upper, room)
    )


def daily_stock(room=INF):
    """Its memory is a few periods, and some stock goes round the seam."""
    return cyclic_stock(2 + np.sin(2 * np.pi * np.arange(720) / 12 + 1), 0.9, room)


@pytest.mark.parametrize("threads", [1, 3])
def test_random_rings(tmp_path, monkeypatch, threads):
    monkeypatch.setattr(stretch, "FEWEST_BLOCKS", 1)
    periods, results = time_file(tmp_path, 40, 3), []
    for seed in range(12 * threads, 12 * threads + 9):
        problem = random_ring(seed)
        results.append(
            ooclp.solve(problem, periods=periods, window=3, lookahead=2, threads=threads)
        )
        assert_right(problem, results[-1])
    assert sum(result.methods == ["forward"] for result in results) >= 7


def test_a_short_memory_needs_no_repair_at_the_seam():
    problem = daily_stock()
    result = ooclp.solve(problem, window=30, threads=1)
    assert_right(problem, result)
    assert result.x[-1] > 1  # the stock that goes round
    assert (result.methods, result.horizon_violations) == (["forward"], 0)


def test_a_stretch_is_joined_with_the_border_added(caplog):
    problem = daily_stock(room=5)
    with caplog.at_level(logging.INFO):
        shared, alone = (ooclp.solve(problem, window=30, threads=count) for count in (2, 1))
    assert_right(problem, shared)
    assert shared.methods == ["forward"] and "2 stretches" in caplog.text
    assert shared.iterations < 1.4 * alone.iterations


def test_stock_built_up_across_the_seam_is_repaired_there(monkeypatch):
    spans, repair = [], Repair._repair_seam
    monkeypatch.setattr(Repair, "_repair_seam", lambda *call: spans.append(repair(*call)))
    make_cost = np.ones(800)
    make_cost[25:75] = 9
    problem = cyclic_stock(make_cost)
    result = ooclp.solve(problem, window=20, threads=1)
    assert_right(problem, result)
    assert result.methods == ["forward"] and spans
    assert result.x[-1] == pytest.approx(25)


def test_a_ring_that_only_its_seam_makes_infeasible():
    problem = cyclic_stock(np.ones(200), demand=2.5)
    result = ooclp.solve(problem, window=10)
    assert_right(problem, result)
    assert (result.status, result.methods) == ("infeasible", ["forward"])


def test_a_resumed_pass_holds_the_seam_as_it_was(tmp_path):
    problem = daily_stock()
    options = {"window": 30, "threads": 1, "workdir": tmp_path}
    with ooclp.solve(problem, **options) as whole:
        half = whole.iterations // 2
    ooclp.solve(problem, iteration_limit=half, **options).close()
    result = ooclp.solve(problem, resume=True, **options)
    assert_right(problem, result)
    assert (result.resumed, result.methods, result.horizon_violations) == (True, ["forward"], 0)
    assert result.iterations < 1.2 * half
