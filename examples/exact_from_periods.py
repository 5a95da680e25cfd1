"""Plan a battery and a generator for 20,000 hours, exactly, from a model that is never whole."""

import math
from collections.abc import Iterator

import numpy as np

import ooclp

HOURS = 20_000

# Columns: generate, buy, charge, discharge, level. Rows: meet the load, track the battery's level.
THIS_HOUR = np.array([[1, 1, -1, 1, 0], [0, 0, -0.9, 1, 1]])
LAST_HOUR = np.array([[0, 0, 0, 0, 0], [0, 0, 0, 0, -1]])
CAPACITY = [80, np.inf, 25, 25, 100]


def hours() -> Iterator[ooclp.Period]:
    random = np.random.default_rng(0)
    for hour in range(HOURS):
        load = 75 + 25 * math.sin(2 * math.pi * hour / 24) + random.uniform(-5, 5)
        cost = [30, random.uniform(60, 120), 0.1, 0.1, 0]
        yield ooclp.Period(cost, THIS_HOUR, [load, 0], [load, 0], 0, CAPACITY, links=[LAST_HOUR])


with ooclp.solve(ooclp.Staircase(hours()), memory_limit="64MB") as result:
    assert result.x is not None and result.duals is not None
    print(f"{result.status}: the plan costs {result.objective:,.0f}")
    print("battery level on the first day:", result.x[4 : 24 * 5 : 5].round())
    print("price of power on the first day:", result.duals[0 : 24 * 2 : 2].round())
