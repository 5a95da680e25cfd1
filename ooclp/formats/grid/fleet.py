"""What stands at the buses: demand, thermal plants, wind and solar farms, reservoirs and batteries.

Units at one site are alike, and wind, sun and water cost nothing, which gives a real model's ties.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from ooclp.formats.grid.network import Network
from ooclp.formats.grid.weather import Shape, Site

REGION_WIDTH = 5  # buses; a square of them shares its weather
LOST_LOAD_COST = 10_000  # for a MWh
BATTERY_HOURS = 4
BATTERY_EFFICIENCY = 0.93  # each way
RESERVOIR_HOURS = (20, 20, 150)

# For expansion. The costs of capacity are for a MW and a year.
FARM_COSTS = {"wind": 125_000, "sun": 65_000}
BATTERY_COST = 90_000
LINE_COST = 60  # and a km
NEW_FARM_COST = 0.01  # for a MWh, as modellers add to settle which farm is curtailed
EMISSION_CAP = 0.06  # tonnes for a MWh of demand


@dataclass(frozen=True)
class Units:
    """How many of a kind there are for each bus, their mean size, and the most at one site."""

    per_bus: float
    size: float
    per_site: int = 1


@dataclass(frozen=True)
class Technology:
    units: Units
    cost: float  # the mean, for a MWh
    emissions: float  # tonnes for a MWh
    ramp: float = 1.0  # the share of its size by which the output can change in an hour


LOADS = Units(0.7, 150)
TECHNOLOGIES = (
    Technology(Units(0.015, 400), cost=9, emissions=0, ramp=0.1),  # nuclear
    Technology(Units(0.08, 300), cost=23, emissions=0.95, ramp=0.25),  # coal
    Technology(Units(0.1, 350), cost=33, emissions=0.37, ramp=0.5),  # combined cycle
    Technology(Units(0.47, 80, per_site=4), cost=48, emissions=0.56),  # gas turbine
    Technology(Units(0.17, 25, per_site=4), cost=125, emissions=0.8),  # oil
)
WIND, SUN = Units(0.08, 600), Units(0.72, 70, per_site=4)
NEW_WIND, NEW_SUN = Units(0.1, 1), Units(0.15, 1)
RESERVOIRS = Units(0.26, 50, per_site=5)
BATTERIES = Units(0.06, 80)


@dataclass(frozen=True)
class Load:
    bus: int
    size: int
    shape: Shape


@dataclass(frozen=True)
class Thermal:
    bus: int
    size: int
    cost: float
    emissions: float
    ramp: float


@dataclass(frozen=True)
class Farm:
    kind: str
    bus: int
    size: int
    shape: Shape


@dataclass(frozen=True)
class Reservoir:
    bus: int
    size: int
    volume: int
    inflow: Shape


@dataclass(frozen=True)
class Battery:
    bus: int
    size: int


class Fleet:
    """It has at least one of each kind, and is the same for dispatch and for expansion."""

    def __init__(self, network: Network, random: Random) -> None:
        self.buses = network.buses
        self._random = random
        self._sites = _draw_weather(network, random)
        self.loads = [Load(bus, size, self._sites[bus].demand) for bus, size in self._place(LOADS)]
        self.thermal = [plant for each in TECHNOLOGIES for plant in self._thermal(each)]
        self.farms = self._farms(WIND, SUN)
        self.new_farms = self._farms(NEW_WIND, NEW_SUN)
        self.reservoirs = [
            Reservoir(bus, size, size * random.choice(RESERVOIR_HOURS), self._sites[bus].inflow)
            for bus, size in self._place(RESERVOIRS)
        ]
        self.batteries = [Battery(bus, size) for bus, size in self._place(BATTERIES)]

    def _thermal(self, technology: Technology) -> Iterator[Thermal]:
        costs: dict[int, float] = {}  # by bus
        for bus, size in self._place(technology.units):
            cost = costs.setdefault(bus, round(technology.cost * self._random.uniform(0.8, 1.2), 3))
            yield Thermal(bus, size, cost, technology.emissions, technology.ramp * size)

    def _farms(self, wind: Units, sun: Units) -> list[Farm]:
        windy = [Farm("wind", bus, size, self._sites[bus].wind) for bus, size in self._place(wind)]
        sunny = [Farm("sun", bus, size, self._sites[bus].sun) for bus, size in self._place(sun)]
        return windy + sunny

    def _place(self, units: Units) -> list[tuple[int, int]]:
        """The bus and size of each unit. A site lies in its units' share of the buses.

        So no large region lacks plants. Where the count is rounded, the sizes make up for it.
        """
        count = max(round(units.per_bus * self.buses), 1)
        mean_size = units.size * units.per_bus * self.buses / count
        placed: list[tuple[int, int]] = []
        while (first := len(placed)) < count:
            last = min(first + self._random.randint(1, units.per_site), count)
            bus = self._random.randrange(first * self.buses // count, last * self.buses // count)
            size = math.ceil(mean_size * self._random.uniform(0.5, 1.5))
            placed += [(bus, size)] * (last - first)
        return placed


def _draw_weather(network: Network, random: Random) -> list[Site]:
    """By bus."""
    regions: dict[tuple[int, int], int] = {}
    sites = []
    for row, column in map(network.position, range(network.buses)):
        region = row // REGION_WIDTH, column // REGION_WIDTH
        key = regions.setdefault(region, random.getrandbits(63))
        sites.append(Site(key, random.getrandbits(63)))
    return sites
