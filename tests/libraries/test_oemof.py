import numpy as np
import pyomo.environ as pyo
import pytest
from oemof import solph

import ooclp.integrations.pyomo  # noqa: F401

HOURS = 240


def storage_investment():
    """Wind, gas and a store whose size is chosen."""
    rng = np.random.default_rng(0)
    system = solph.EnergySystem(
        timeindex=solph.create_time_index(2030, number=HOURS), infer_last_interval=False
    )
    power, parts, flow = solph.Bus("power"), solph.components, solph.Flow
    wind = flow(fix=rng.uniform(0, 1, HOURS), nominal_capacity=solph.Investment(ep_costs=900))
    gas = flow(variable_costs=rng.uniform(40, 60, HOURS))
    homes = flow(fix=rng.uniform(0.5, 1, HOURS), nominal_capacity=100)
    system.add(
        power,
        parts.Source("wind", outputs={power: wind}),
        parts.Source("gas", outputs={power: gas}),
        parts.Sink("homes", inputs={power: homes}),
        parts.Sink("excess", inputs={power: flow()}),
        parts.GenericStorage(
            "store",
            inputs={power: flow()},
            outputs={power: flow()},
            loss_rate=0.01,
            outflow_conversion_factor=0.8,
            nominal_capacity=solph.Investment(ep_costs=150),
        ),
    )
    model = solph.Model(system)
    del model.dual, model.rc
    model.receive_duals()
    return model


def test_the_objective_and_the_prices_are_those_of_highs():
    ours, theirs = storage_investment(), storage_investment()
    options = {"memory_limit": "64MB", "crossover": True}
    results = ours.solve(solver="ooclp", cmdline_options=options, solve_kwargs={"tee": True})
    pyo.SolverFactory("appsi_highs").solve(theirs)
    assert results["objective"] == pytest.approx(theirs.objective())
    prices = ([m.dual[row] for row in m.BusBlock.balance.values()] for m in (ours, theirs))
    np.testing.assert_allclose(*prices, atol=1e-6)
    figures = solph.processing.meta_results(ours)
    assert figures["solver"]["Time"] > 0 and figures["problem"]["Number of nonzeros"] > HOURS
