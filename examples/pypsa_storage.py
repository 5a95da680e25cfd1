"""Dispatch solar power, gas and a battery for a week, in PyPSA."""

import numpy as np
import pypsa

from ooclp.integrations.linopy import register

register()

hours = np.arange(7 * 24)
sun = np.maximum(-np.cos(2 * np.pi * hours / 24), 0)

network = pypsa.Network(snapshots=hours)
network.add("Carrier", "AC")
network.add("Bus", "town")
network.add("Load", "homes", bus="town", p_set=80 + 20 * np.sin(2 * np.pi * (hours - 12) / 24))
network.add("Generator", "solar", bus="town", p_nom=150, p_max_pu=sun)
network.add("Generator", "gas", bus="town", p_nom=70, marginal_cost=50)
network.add("Generator", "peaker", bus="town", p_nom=50, marginal_cost=120)
network.add("StorageUnit", "battery", bus="town", p_nom=20, max_hours=4, efficiency_store=0.9)

status, condition = network.optimize(
    solver_name="ooclp",
    solver_options={"memory_limit": "64MB"},
    log_to_console=False,
    include_objective_constant=False,
)
print(f"{condition}: the week costs {network.objective:,.0f}")
print("battery on the first day:", network.storage_units_t.p["battery"].to_numpy()[:24].round())
print("price on the first day:", network.buses_t.marginal_price["town"].to_numpy()[:24].round())
