"""The least-cost operation of a power system, as a linear program. In each hour t:

    bus        Σ output + Σ (discharge − charge) + Σ flow in − Σ flow out + shed = demand
    cycle      Σ ± reactance · flow = 0
    up, down   −ramp ≤ output[t] − output[t − 1] ≤ ramp
    battery    level[t] = level[t − 1] + η charge − discharge / η
    reservoir  water[t] = water[t − 1] + inflow − release − spill

As in PyPSA, each column's limits are rows too, named `min_` and `max_`. An expansion model chooses
the capacities in some of those, and caps the emissions of the whole horizon.

Shedding all demand and spilling all inflow is feasible, and no cost can be negative.
"""

from random import Random

from ooclp.errors import InputError
from ooclp.formats.grid import fleet
from ooclp.formats.grid.cyclic import (
    OBJECTIVE,
    CyclicModel,
    Entries,
    Number,
    Series,
    following,
    now,
)
from ooclp.formats.grid.fleet import Fleet
from ooclp.formats.grid.network import Network
from ooclp.formats.grid.weather import MEAN_DEMAND, YEAR
from ooclp.model.model import MOST_VARIABLES

FEWEST_BUSES = 4  # fewer have no mesh
MOST_BUSES = 10_000  # one period is held in memory
FEWEST_PERIODS = 2  # in a cycle of one, a level would cancel itself
EMISSIONS = "emissions"


def grid_model(buses: int, periods: int, seed: int, expansion: bool) -> CyclicModel:
    if not FEWEST_BUSES <= buses <= MOST_BUSES:
        raise InputError(f"--buses must be from {FEWEST_BUSES} to {MOST_BUSES}, not {buses}")
    if not FEWEST_PERIODS <= periods <= MOST_VARIABLES:
        raise InputError(f"--periods of a grid must be from {FEWEST_PERIODS} to {MOST_VARIABLES}")
    random = Random(seed)
    network = Network(buses, random)
    model = _Equations(network, Fleet(network, random), periods, expansion).model
    if model.count([*model.rows, *model.columns]) > MOST_VARIABLES:
        raise InputError(f"the grid would have more than {MOST_VARIABLES} rows and columns")
    return model


class _Equations:
    """Adds the rows and columns of each part of the system to `model`."""

    def __init__(self, network: Network, plants: Fleet, periods: int, expansion: bool) -> None:
        self.model = CyclicModel("grid", periods)
        self._expansion = expansion
        self._add_demand(plants)
        self._add_lines(network)
        for k, plant in enumerate(plants.thermal):
            self._add_thermal(k, plant)
        for k, farm in enumerate(plants.farms):
            self._column(f"{farm.kind}{k}", {_bus(farm.bus): 1}, Series(farm.size, farm.shape))
        for k, reservoir in enumerate(plants.reservoirs):
            self._add_reservoir(k, reservoir)
        for k, battery in enumerate(plants.batteries):
            self._add_battery(str(k), battery.bus, battery.size)
        if expansion:
            self._add_investments(plants)

    def _add_demand(self, plants: Fleet) -> None:
        for bus in range(plants.buses):
            self.model.rows[_bus(bus)] = "E", 0
        for load in plants.loads:
            self.model.rows[_bus(load.bus)] = "E", Series(load.size, load.shape)
            entries: Entries = {OBJECTIVE: fleet.LOST_LOAD_COST, _bus(load.bus): 1}
            self._column(f"shed{load.bus}", entries, load.size)

    def _add_lines(self, network: Network) -> None:
        for k, line in enumerate(network.lines):
            name = f"flow{k}"
            entries: Entries = {_bus(line.start): -1, _bus(line.end): 1}
            if self._expansion:
                self._column(name, entries, 0)
                capacity = self._capacity(f"line{k}", fleet.LINE_COST * line.km, line.rating)
                capacity.update({now(f"min_{name}"): 1, now(f"max_{name}"): -1})
            else:
                self._column(name, entries, line.rating, lower=-line.rating)
        for k, cycle in enumerate(network.cycles):
            row = now(f"cycle{k}")
            self.model.rows[row] = "E", 0
            for number, sign in cycle.items():
                reactance = network.lines[number].reactance
                self.model.columns[now(f"flow{number}")][row] = sign * reactance

    def _add_thermal(self, k: int, plant: fleet.Thermal) -> None:
        entries: Entries = {OBJECTIVE: plant.cost, _bus(plant.bus): 1}
        if plant.ramp < plant.size:
            for name, kind, side in ((f"up{k}", "L", plant.ramp), (f"down{k}", "G", -plant.ramp)):
                self.model.rows[now(name)] = kind, side
                entries |= {now(name): 1, following(name): -1}
        if self._expansion and plant.emissions > 0:
            entries[EMISSIONS] = plant.emissions
        self._column(f"plant{k}", entries, plant.size)

    def _add_reservoir(self, k: int, reservoir: fleet.Reservoir) -> None:
        row, inflow = f"reservoir{k}", Series(reservoir.size, reservoir.inflow)
        self.model.rows[now(row)] = "E", inflow
        self._column(f"release{k}", {_bus(reservoir.bus): 1, now(row): 1}, reservoir.size)
        self._column(f"spill{k}", {now(row): 1}, inflow)
        self._column(f"water{k}", {now(row): 1, following(row): -1}, reservoir.volume)

    def _add_battery(self, label: str, bus: int, size: float) -> None:
        row, efficiency = f"battery{label}", fleet.BATTERY_EFFICIENCY
        self.model.rows[now(row)] = "E", 0
        self._column(f"in{label}", {_bus(bus): -1, now(row): -efficiency}, size)
        self._column(f"out{label}", {_bus(bus): 1, now(row): 1 / efficiency}, size)
        self._column(f"level{label}", {now(row): 1, following(row): -1}, fleet.BATTERY_HOURS * size)

    def _add_investments(self, plants: Fleet) -> None:
        for k, farm in enumerate(plants.new_farms):
            name = f"new{farm.kind}{k}"
            self._column(name, {OBJECTIVE: fleet.NEW_FARM_COST, _bus(farm.bus): 1}, 0)
            capacity = self._capacity(f"{farm.kind}{k}", fleet.FARM_COSTS[farm.kind])
            capacity[now(f"max_{name}")] = Series(-1, farm.shape)
        for bus in range(plants.buses):
            label = f"new{bus}"
            self._add_battery(label, bus, 0)
            capacity = self._capacity(f"battery{bus}", fleet.BATTERY_COST)
            for column, multiple in (("in", 1), ("out", 1), ("level", fleet.BATTERY_HOURS)):
                capacity[now(f"max_{column}{label}")] = -multiple
        demand = MEAN_DEMAND * sum(load.size for load in plants.loads) * self.model.periods
        self.model.rows[EMISSIONS] = "L", fleet.EMISSION_CAP * demand

    def _column(self, name: str, entries: Entries, upper: Number, lower: float = 0) -> None:
        least, most = now(f"min_{name}"), now(f"max_{name}")
        self.model.rows |= {least: ("G", lower), most: ("L", upper)}
        self.model.columns[now(name)] = entries | {least: 1, most: 1}

    def _capacity(self, name: str, yearly_cost: float, existing: float = 0) -> Entries:
        """Returns the new column's entries, to which the caller adds the limits that it sets."""
        column, least = f"size_{name}", f"min_size_{name}"
        self.model.rows[least] = "G", existing
        self.model.columns[column] = {OBJECTIVE: yearly_cost * self.model.periods / YEAR, least: 1}
        return self.model.columns[column]


def _bus(bus: int) -> str:
    return now(f"bus{bus}")
