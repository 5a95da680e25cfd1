"""The tutorial's model: what to build at eight towns, for a year of hours under an emission cap."""

import numpy as np
import pandas as pd
import pypsa

TOWNS = [f"town{k}" for k in range(8)]
GAS_SHARE = 0.1  # of the demand, at most


def build_network(hours: int = 8760) -> pypsa.Network:
    """With its optimization model. The data are made up, and the same at every call."""
    rng = np.random.default_rng(0)
    snapshots = pd.date_range("2030-01-01", periods=hours, freq="h")
    day, year = (2 * np.pi * np.arange(hours)[:, None] / length for length in (24, 8760))
    gusts = pd.DataFrame(rng.normal(size=(hours, 8)) + rng.normal(size=(hours, 1)))
    weather = gusts.ewm(span=48, adjust=False).mean().to_numpy()
    demand = rng.uniform(300, 900, 8) * (1 - 0.2 * np.cos(day) + 0.1 * np.cos(year))
    wind = np.clip(np.linspace(0.2, 0.4, 8) + 0.08 * np.cos(year) + weather, 0, 1)
    sun = np.maximum(-np.cos(day) - 0.3 * np.cos(year), 0) * np.linspace(0.65, 0.35, 8)

    network = pypsa.Network(snapshots=snapshots)
    years = hours / 8760  # costs of capacity are by the year
    network.add("Carrier", ["AC", "wind", "solar", "gas", "battery"])
    network.add("Bus", TOWNS, carrier="AC")
    network.add("Load", TOWNS, bus=TOWNS, p_set=pd.DataFrame(demand, snapshots, TOWNS))
    ring = {"bus0": TOWNS, "bus1": [*TOWNS[1:], TOWNS[0]], "x": 0.1, "r": 0.01, "carrier": "AC"}
    network.add("Line", TOWNS, **ring, s_nom_extendable=True, capital_cost=9_000 * years)
    for carrier, share, yearly, hourly in (
        ("wind", wind, 120_000, 0.1),
        ("solar", sun, 45_000, 0.1),
        ("gas", np.ones_like(sun), 50_000, 70),
    ):
        names = [f"{town} {carrier}" for town in TOWNS]
        network.add(
            "Generator",
            names,
            bus=TOWNS,
            carrier=carrier,
            p_nom_extendable=True,
            p_max_pu=pd.DataFrame(share, snapshots, names),
            capital_cost=yearly * years,
            marginal_cost=hourly,
        )
    network.add(
        "StorageUnit",
        [f"{town} battery" for town in TOWNS],
        bus=TOWNS,
        carrier="battery",
        p_nom_extendable=True,
        capital_cost=70_000 * years,
        max_hours=6,
        efficiency_store=0.9,
        cyclic_state_of_charge=True,
    )

    model = network.optimize.create_model(include_objective_constant=False)
    burnt = model["Generator-p"].loc[:, [f"{town} gas" for town in TOWNS]].sum()
    model.add_constraints(burnt <= GAS_SHARE * demand.sum(), name="gas-cap")
    return network
