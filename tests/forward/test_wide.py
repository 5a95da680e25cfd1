"""Networks, whose blocks have few periods."""

import numpy as np

import ooclp
from model.test_structure import prepared
from networks import dispatch_model
from ooclp.control.options import Options
from ooclp.forward import crash
from ooclp.forward.plan import BEST_WEIGHT, FEWEST_PERIODS_AHEAD, ForwardPlan
from ooclp.forward.sweep import Sweep
from ooclp_storage.sizes import GB, MB
from support import assert_right, make_workspace


def test_blocks_are_light_and_the_lookahead_takes_as_many_as_fit():
    with make_workspace() as workspace:
        found = prepared(dispatch_model(15, 120, False), workspace)
        ample, tight = (
            ForwardPlan(found.model, found.periods, room, Options()) for room in (GB, 16 * MB)
        )
    assert ample.blocks.heaviest <= BEST_WEIGHT and np.diff(ample.blocks.period_start).max() == 5
    assert 5 * ample.window_size.lookahead >= FEWEST_PERIODS_AHEAD
    for plan in (ample, tight):
        plan.window_size.adapt(violations=1, probed=2)
    assert tight.window_size.window_bytes(tight.blocks.heaviest) <= 16 * MB
    assert tight.window_size.lookahead < ample.window_size.lookahead
    assert ample.window_size.is_strained and not ample.window_size.memory_is_long


def test_a_crash_basis_saves_pivots(monkeypatch):
    problem = dispatch_model(9, 80, True)
    result = ooclp.solve(problem, method="forward", threads=1)
    assert_right(problem, result)
    assert result.methods == ["forward"]
    monkeypatch.setattr(crash, "LEAST_SHARE", np.inf)
    assert result.iterations < ooclp.solve(problem, method="forward", threads=1).iterations


def test_auto_leaves_a_wide_window_at_its_first_violation(monkeypatch):
    monkeypatch.setattr("ooclp.driver.choice.FIRST_SHARE", np.inf)
    monkeypatch.setattr("ooclp.driver.preparation.FEWEST_ROWS", 0)
    monkeypatch.setattr("ooclp.forward.plan.BEST_WEIGHT", 1000)
    monkeypatch.setattr(Sweep, "probe", lambda *_: 1)
    monkeypatch.setattr("ooclp.driver.forward.RISK", 100)
    result = ooclp.solve(dispatch_model(5, 200, False), threads=1)
    assert result.methods == ["forward", "barrier", "crossover"]
