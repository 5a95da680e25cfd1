"""Run a factory week after week, from a forecast that never ends."""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

import ooclp

# Columns: regular output, overtime, stock. One row: output and last week's stock meet the demand.
THIS_WEEK = np.array([[1, 1, -1]])
LAST_WEEK = np.array([[0, 0, 1]])


def weeks() -> Iterator[ooclp.Period]:
    random = np.random.default_rng(0)
    for week in count():
        demand = 100 + 30 * math.sin(2 * math.pi * week / 13) + random.uniform(-10, 10)
        capacity = [110, np.inf, 200]
        yield ooclp.Period([10, 16, 0.5], THIS_WEEK, demand, demand, 0, capacity, links=[LAST_WEEK])


for decision in islice(ooclp.stream(ooclp.Staircase(weeks()), pinches=3, lookahead=13), 26):
    regular, overtime, stock = decision.x
    print(
        f"week {decision.period:2}: make {regular:3.0f} + {overtime:2.0f}, keep {stock:2.0f}"
        f" (settled with {decision.forecast_horizon} weeks in view)"
    )
