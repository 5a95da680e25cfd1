import numpy as np
import pandas as pd
import pytest

import ooclp
from ooclp.integrations.pypsa import load_solution, optimize, solve_model
from towns import NO_CONSTANT, capped_town, town


def test_dispatch_and_prices_return_to_the_network():
    given = []

    def cap_gas(network, snapshots):
        given.append(snapshots)
        gas = network.model["Generator-p"].loc[snapshots, "gas"]
        network.model.add_constraints(gas.sum() <= 1400, name="gas-cap")

    ours, theirs = town(), town()
    shared = {"extra_functionality": cap_gas, "include_objective_constant": False}
    snapshots = ours.snapshots[:20]
    assert optimize(ours, snapshots, memory_limit="64MB", **shared) == ("ok", "optimal")
    theirs.optimize(snapshots, solver_name="highs", **shared)
    pd.testing.assert_index_equal(*given)
    assert ours.objective == pytest.approx(theirs.objective)
    np.testing.assert_allclose(ours.generators.p_nom_opt, theirs.generators.p_nom_opt, atol=1e-6)
    np.testing.assert_allclose(ours.storage_units_t.p, theirs.storage_units_t.p, atol=1e-6)
    prices = (network.buses_t.marginal_price for network in (ours, theirs))
    np.testing.assert_allclose(*prices, atol=1e-6)


def test_a_stopped_run_leaves_the_network_unsolved():
    network = town()
    outcome = optimize(network, include_objective_constant=False, time_limit=0)
    assert outcome == ("aborted", "time_limit")
    assert network.generators_t.p.empty


def test_a_load_at_an_unknown_bus_is_refused_as_by_pypsa():
    network = town()
    network.add("Load", "mill", bus="nowhere", p_set=5)
    with pytest.raises(ValueError, match="mill"):
        optimize(network, include_objective_constant=False)


@pytest.fixture(scope="module")
def capped_by_highs():
    network = capped_town()
    network.optimize.solve_model(solver_name="highs")
    return network


def assert_alike(ours, theirs):
    assert ours.objective == pytest.approx(theirs.objective)
    np.testing.assert_allclose(ours.generators.p_nom_opt, theirs.generators.p_nom_opt, atol=1e-4)
    prices = (network.buses_t.marginal_price for network in (ours, theirs))
    np.testing.assert_allclose(*prices, atol=1e-4)


@pytest.mark.filterwarnings("error::ooclp.OoclpWarning")
def test_an_added_constraint_is_solved_or_its_loss_is_told(capped_by_highs, tmp_path):
    network = capped_town()
    assert solve_model(network, log_fn=tmp_path / "solve.log") == ("ok", "optimal")
    assert_alike(network, capped_by_highs)
    assert "optimal" in (tmp_path / "solve.log").read_text()
    optimize(network, **NO_CONSTANT)  # with no warning, as all was solved
    network.model.add_constraints(network.model["Generator-p_nom"] >= 50, name="reserve")
    for changed in (network, capped_town()):
        with pytest.raises(ooclp.OoclpWarning, match="call solve_model"):
            optimize(changed, **NO_CONSTANT)
    with pytest.raises(ooclp.InputError, match="create_model"):
        solve_model(town())


def test_an_exported_model_is_solved_elsewhere_and_loaded(capped_by_highs, tmp_path):
    capped_town().model.to_file(tmp_path / "town.lp")
    ooclp.solve(tmp_path / "town.lp").write_solution(tmp_path / "town.h5")
    network = capped_town()
    assert load_solution(network, tmp_path / "town.h5") == ("ok", "optimal")
    assert_alike(network, capped_by_highs)
