import json
import logging

import pytest

import ooclp
from networks import grid_model
from ooclp.driver.simplex import SimplexMethod
from support import assert_right, run, seasonal_stock, write_mps


@pytest.fixture(scope="module")
def network():
    """Too short a horizon to show a border, and slow for the simplex method."""
    return grid_model(7, 24)


def test_the_simplex_method_is_left_early_and_the_answer_still_has_a_basis(network):
    result, dual = ooclp.solve(network), ooclp.solve(network, method="dual")
    assert_right(network, result)
    assert result.methods == ["dual", "barrier", "crossover"]
    assert (result.method, result.has_basis) == ("barrier", True)
    assert (dual.methods, dual.factor_flops) == (["dual"], 0)


def test_the_choice_is_repeatable(network):
    assert ooclp.solve(network).iterations == ooclp.solve(network).iterations


def test_a_trial_that_wins_has_lost_nothing():
    problem = seasonal_stock(4000)
    result = ooclp.solve(problem)
    assert result.methods == ["dual"]
    assert result.iterations == ooclp.solve(problem, method="dual").iterations


@pytest.mark.parametrize("options", [{"factor": "lu"}, {"method": "dual"}, {"pricing": "dantzig"}])
def test_an_option_for_the_simplex_method_keeps_to_it(network, options):
    result = ooclp.solve(network, iteration_limit=5000, **options)
    assert result.methods == ["primal" if "pricing" in options else "dual"]


def test_windows_that_cost_too_much_are_left_early(monkeypatch, caplog):
    monkeypatch.setattr("ooclp.driver.forward.RISK", 1000)
    monkeypatch.setattr("ooclp.driver.choice.FIRST_SHARE", 0.005)
    problem = seasonal_stock(30_000)
    with caplog.at_level(logging.INFO):
        result = ooclp.solve(problem)
    assert result.methods == ["forward", "barrier", "crossover"] and result.has_basis
    forward = ooclp.solve(problem, method="forward")
    assert result.blocks_spilled < forward.blocks_spilled / 2
    assert result.objective == pytest.approx(forward.objective, rel=1e-9)


def test_a_method_that_will_crawl_warns_and_names_a_limit(monkeypatch):
    monkeypatch.setattr(SimplexMethod, "is_crowded", True)
    problem = grid_model(2, 10)
    with pytest.warns(ooclp.OoclpWarning, match=r"crossover.*slow.*a limit of \d+MB"):
        result = ooclp.solve(problem)
    assert_right(problem, result)
    assert result.methods == ["barrier", "crossover"]


def test_analyze_shows_the_estimates_behind_the_choice(network, tmp_path):
    write_mps(network, tmp_path / "m.mps")
    facts = json.loads(run("analyze", tmp_path / "m.mps", "--json").stdout)
    barrier, dual = (facts["estimates"][method] for method in ("barrier", "dual"))
    assert facts["method"] == "barrier" and barrier["work_seconds"] < dual["work_seconds"]
    assert barrier["in_core_bytes"] >= barrier["least_memory_bytes"] == facts["least_memory_bytes"]
    assert barrier["disk_bytes"] == facts["disk_bytes"] > 0
    done = run("solve", tmp_path / "m.mps", "--json", "--memory-limit", facts["least_memory_bytes"])
    report = json.loads(done.stdout)
    assert (report["status"], report["method"]) == ("optimal", "barrier")
