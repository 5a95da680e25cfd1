"""Small power networks with investment, grouped by kind as modelling tools write them."""

import numpy as np
import scipy.sparse as sp

import ooclp
from support import INF


def grid_model(side, hours, season=None, line_cost=3.0, unit=1.0):
    """A square grid of buses, each with a plant and a cyclic store at every third.

    Lines and plants have capacities to choose; with a `season` of so many hours, anew for each.
    Flows are free columns. `unit` scales demand up and running costs down.
    """
    rng, buses = np.random.default_rng(side + hours), side * side
    path = sp.eye_array(side - 1, side) - sp.eye_array(side - 1, side, k=1)
    incidence = sp.vstack([sp.kron(path, sp.eye_array(side)), sp.kron(sp.eye_array(side), path)]).T
    lines, at_bus = incidence.shape[1], sp.eye_array(buses, format="csc")[:, ::3]
    stores, each_hour = at_bus.shape[1], sp.eye_array(hours)
    earlier = sp.eye_array(hours, k=-1) + sp.eye_array(hours, k=hours - 1)
    seasons = sp.csr_array(
        np.eye(-(-hours // (season or hours)))[np.arange(hours) // (season or hours)]
    )
    output, flow = sp.eye_array(hours * buses), sp.eye_array(hours * lines)
    plants, cables = (sp.kron(seasons, sp.eye_array(count)) for count in (buses, lines))
    matrix = sp.block_array(
        [
            [
                output,
                sp.kron(each_hour, incidence),
                sp.kron(0.98 * earlier - each_hour, at_bus),
                None,
                None,
            ],
            [output, None, None, -plants, None],
            [None, flow, None, None, -cables],
            [None, -flow, None, None, -cables],
        ]
    )
    demand = unit * rng.uniform(1, 3, hours * buses)
    limits = matrix.shape[0] - len(demand)
    counts = [hours * buses, hours * lines, hours * stores, plants.shape[1], cables.shape[1]]
    running = np.tile(rng.uniform(10, 50, buses), hours) / unit
    building = (season or hours) / unit
    cost = np.r_[
        running, np.repeat([0, 0.01 / unit, 5 * building, line_cost * building], counts[1:])
    ]
    return ooclp.Problem(
        cost,
        matrix,
        np.r_[demand, np.full(limits, -INF)],
        np.r_[demand, np.zeros(limits)],
        np.repeat([0, -INF, 0, 0, 0], counts),
        np.repeat([INF, INF, 4 * unit, INF, INF], counts),
    )


def dispatch_model(side, hours, is_cyclic, store_size=4.0, seed=0):
    """A square grid with given lines, a plant at each bus and a store at every seventh."""
    rng, buses = np.random.default_rng(seed), side * side
    path = sp.eye_array(side - 1, side) - sp.eye_array(side - 1, side, k=1)
    incidence = sp.vstack([sp.kron(path, sp.eye_array(side)), sp.kron(sp.eye_array(side), path)]).T
    at_bus, each_hour = sp.eye_array(buses, format="csc")[:, ::7], sp.eye_array(hours)
    earlier = sp.eye_array(hours, k=-1) + is_cyclic * sp.eye_array(hours, k=hours - 1)
    kinds = [
        sp.eye_array(hours * buses),
        sp.kron(each_hour, incidence),
        sp.kron(0.98 * earlier - each_hour, at_bus),
    ]
    counts = [kind.shape[1] for kind in kinds]
    daytime = np.repeat(1 + 0.5 * np.sin(np.arange(hours) / 2), buses)
    demand = rng.uniform(1, 3, hours * buses)
    return ooclp.Problem(
        np.r_[daytime * np.tile(rng.uniform(10, 50, buses), hours), np.zeros(sum(counts[1:]))],
        sp.hstack(kinds),
        demand,
        demand,
        np.repeat([0, -2, 0], counts),
        np.repeat([4, 2, store_size], counts),
    )
