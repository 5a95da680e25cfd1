"""linopy, and PyPSA on top of it."""

import logging

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest

import ooclp
from ooclp.integrations.linopy import solve
from ooclp.integrations.pypsa import optimize

ITEMS = pd.RangeIndex(300, name="item")  # more names than one batch


def chain(sense="min", **kind):
    """With a masked variable and a masked constraint, which leave gaps among the labels."""
    rng = np.random.default_rng(0)

    def numbers():
        return pd.Series(rng.uniform(1, 2, len(ITEMS)), ITEMS)

    model = linopy.Model()
    model.add_variables(coords=[ITEMS], name="absent", mask=pd.Series(False, ITEMS))
    x = model.add_variables(0, 10, coords=[ITEMS], name="x", **kind)
    y = model.add_variables(0, coords=[ITEMS], name="y")
    mask = pd.Series(ITEMS != 7, ITEMS)
    model.add_constraints(x * numbers() + x.roll(item=1) >= numbers(), name="need", mask=mask)
    model.add_constraints(x + y == 4 + numbers(), name="split")
    cost = (x * numbers()).sum() + 0.1 * y.sum()
    model.add_objective(cost if sense == "min" else -cost, sense=sense)
    return model


@pytest.mark.parametrize("sense", ["min", "max"])
def test_values_and_duals_are_those_of_highs(sense, scratch_folder):
    ours, theirs = chain(sense), chain(sense)
    assert solve(ours, memory_limit="64MB") == theirs.solve("highs") == ("ok", "optimal")
    assert ours.solver_name == "ooclp"
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for name in ("x", "y"):
        np.testing.assert_allclose(ours.solution[name], theirs.solution[name], atol=1e-6)
    for name in ("need", "split"):
        np.testing.assert_allclose(ours.dual[name], theirs.dual[name], atol=1e-6)
    assert not list(scratch_folder.iterdir())


def stock_over_time(has_cap):
    """Its rows come by kind, those that ramp lack the first hour, and one has no hour at all."""
    hours = pd.date_range("2030-01-01", periods=96, freq="h", name="time")
    model = linopy.Model()
    make = model.add_variables(0, 2, coords=[hours], name="make")
    stock = model.add_variables(0, 9, coords=[hours], name="stock")
    model.add_constraints(make + stock.roll(time=1) - stock == 1, name="balance")
    model.add_constraints((make - make.roll(time=1)).isel(time=slice(1, None)) <= 1, name="ramp")
    model.add_constraints((make if has_cap else make.isel(time=[40, 41])).sum() <= 99, name="cap")
    model.add_objective((make * pd.Series(2 + np.sin(np.arange(96) / 2), hours)).sum())
    return model


def test_the_dimension_of_time_gives_the_periods(monkeypatch, caplog):
    monkeypatch.delattr("ooclp.driver.preparation.Levels")
    ours, theirs = stock_over_time(False), stock_over_time(False)
    with caplog.at_level(logging.INFO):
        assert solve(ours, window=16) == theirs.solve("highs") == ("ok", "optimal")
    assert "forward simplex over 96 periods" in caplog.text
    assert ours.objective.value == pytest.approx(theirs.objective.value)


def test_a_row_over_all_time_is_still_a_border():
    with pytest.raises(ooclp.InputError, match="1 row and 0 columns span the horizon"):
        solve(stock_over_time(True), method="forward")


def test_a_model_without_constraints():
    model = linopy.Model()
    x = model.add_variables(2, 5, name="x")
    model.add_objective(3 * x)
    assert solve(model) == ("ok", "optimal")
    assert (model.objective.value, x.solution) == (6, 2)


def test_no_optimum_is_reported_in_linopys_terms_and_leaves_no_old_values():
    model = chain()
    solve(model)
    assert solve(model, iteration_limit=1) == ("aborted", "iteration_limit")
    assert solve(model, time_limit=0) == ("aborted", "time_limit")
    assert np.isnan(model.objective.value) and "solution" not in model.variables["x"].data
    free = model.add_variables(name="free")
    model.objective = model.objective.expression + free
    assert solve(model) == ("warning", "unbounded")
    model.add_constraints(model.variables["x"].sum() <= 1)
    assert solve(model) == ("warning", "infeasible")


def test_integers_are_refused_unless_relaxed():
    model, relaxed = chain(integer=True), chain()
    with pytest.raises(ooclp.InputError, match="variable x is integer"):
        solve(model)
    with pytest.warns(ooclp.OoclpWarning, match="relaxed"):
        solve(model, relax_integers=True)
    relaxed.solve("highs")
    assert model.objective.value == pytest.approx(relaxed.objective.value)


def test_bad_input_is_named():
    model = chain()
    with pytest.raises(ooclp.InputError, match="unknown option 'memory'"):
        solve(model, memory="1GB")
    with pytest.raises(ooclp.MemoryLimitError):
        solve(model, memory_limit="1MB")
    model.objective = (model.variables["x"] ** 2).sum()
    with pytest.raises(ooclp.InputError, match="quadratic"):
        solve(model)


def town():
    rng = np.random.default_rng(1)
    network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=24, freq="h"))
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=rng.uniform(50, 100, 24))
    network.add("Generator", "gas", bus="town", p_nom=90, marginal_cost=rng.uniform(30, 90, 24))
    network.add(
        "Generator", "oil", bus="town", p_nom_extendable=True, capital_cost=9, marginal_cost=99
    )
    network.add("StorageUnit", "battery", bus="town", p_nom=15, max_hours=3.1, efficiency_store=0.9)
    return network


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
