"""Small PyPSA networks."""

import numpy as np
import pandas as pd
import pypsa

NO_CONSTANT = {"include_objective_constant": False}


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


def capped_town():
    network = town()
    model = network.optimize.create_model(**NO_CONSTANT)
    model.add_constraints(model["Generator-p"].loc[:, "gas"].sum() <= 1400, name="gas-cap")
    return network
