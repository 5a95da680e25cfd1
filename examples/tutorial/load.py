"""Give the tutorial's network the answer in ring.h5, and draw it to ring.png."""

import matplotlib.pyplot as plt
import pandas as pd
from ring import build_network

from ooclp.integrations.pypsa import load_solution

COLOURS = {"wind": "#4c86b6", "solar": "#f2c144", "battery": "#62a87c", "gas": "#a65141"}

network = build_network()
load_solution(network, "ring.h5", memory_limit="256MB")
network.export_to_netcdf("ring.nc")

plants = pd.concat([network.generators, network.storage_units])
capacities = plants.groupby(["bus", "carrier"]).p_nom_opt.sum().unstack()[list(COLOURS)]
output = pd.concat([network.generators_t.p, network.storage_units_t.p_dispatch], axis=1)
dispatch = output.T.groupby(plants.carrier).sum().T[list(COLOURS)].clip(lower=0)
prices = network.buses_t.marginal_price
print(f"The year costs {network.objective / 1e6:,.0f} million.")
print("MW to build:", capacities.sum().round().to_dict())
print(f"The mean price is {prices.to_numpy().mean():.1f} per MWh.")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
capacities.plot.bar(
    ax=left, stacked=True, color=COLOURS, title="Capacities", xlabel="", ylabel="MW"
)
week = dispatch.loc["2030-03-04":"2030-03-10"]
week.plot.area(ax=middle, color=COLOURS, linewidth=0, legend=False, title="Dispatch", xlabel="")
right.plot(sorted(prices.mean(axis=1), reverse=True))
right.set(title="Mean price, sorted", xlabel="hours", ylabel="per MWh", ylim=(0, 150))
figure.savefig("ring.png", dpi=90)
