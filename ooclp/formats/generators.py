"""The three kinds of planning model on which Aronson, Morton and Thompson test the forward method.

Their paper gives the sizes of a period (4 × 6, 5 × 7 and 13 × 13) and the pattern of demand, but
not the equations. These models have those sizes and patterns, and are feasible for any demand.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random


@dataclass(frozen=True)
class PeriodicColumn:
    """A column of every period, with its entries in that period's rows and in the next one's."""

    cost: float
    now: dict[str, float]
    next: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class PeriodicModel:
    """A model whose periods differ only in their right-hand sides."""

    name: str
    rows: dict[str, str]  # the MPS type of each
    columns: dict[str, PeriodicColumn]
    right_hand_side: Callable[[int, Random], dict[str, float]]  # of a period, counted from 1


def _season(period: int, shift: float = 0.0) -> float:
    return math.sin(2 * math.pi * (period + shift) / 12)


def _initial(level: float, period: int) -> float:
    """The level before the horizon, which is on the right-hand side of the first period only."""
    return level if period == 1 else 0


_SMOOTHING_ROWS = {"demand": "E", "change": "E", "extra": "L", "growth": "L"}
_SMOOTHING_COLUMNS = {
    "overtime": PeriodicColumn(16, {"demand": 1, "extra": 1}),
    "buy": PeriodicColumn(27, {"demand": 1}),
    "idle": PeriodicColumn(1.5, {"demand": -1}),
    "raise": PeriodicColumn(7, {"change": -1, "growth": 1}),
    "cut": PeriodicColumn(5.3, {"change": 1}),
    "make": PeriodicColumn(10, {"demand": 1, "change": 1, "extra": -0.25}, {"change": -1}),
}


def _smoothing_demand(period: int, random: Random) -> dict[str, float]:
    return {"demand": random.uniform(50, 150), "change": _initial(100, period), "growth": 30}


def _inventory_demand(period: int, random: Random) -> dict[str, float]:
    demand = 100 + 40 * _season(period) + random.uniform(-25, 25)
    return {"demand": demand, "change": _initial(100, period), "growth": 30, "warehouse": 150}


def _manpower_demand(period: int, random: Random) -> dict[str, float]:
    values: dict[str, float] = {"intake": 60, "redundancy": 25, "agency": 40}
    for grade, size in enumerate((300, 120, 40), 1):
        values[f"flow{grade}"] = _initial(size, period)
        swing = 0.15 * _season(period, grade) + random.uniform(-0.08, 0.08)
        values[f"need{grade}"] = size * (1 + swing)
    return values


SMOOTHING = PeriodicModel("smoothing", _SMOOTHING_ROWS, _SMOOTHING_COLUMNS, _smoothing_demand)

_STOCK = PeriodicColumn(0.9, {"demand": -1, "warehouse": 1}, {"demand": 1})
INVENTORY = PeriodicModel(
    "inventory",
    _SMOOTHING_ROWS | {"warehouse": "L"},
    _SMOOTHING_COLUMNS | {"stock": _STOCK},
    _inventory_demand,
)

# Three grades of staff, who leave at known rates and can be hired, dismissed or promoted.
MANPOWER = PeriodicModel(
    "manpower",
    {f"flow{grade}": "E" for grade in (1, 2, 3)}
    | {f"need{grade}": "G" for grade in (1, 2, 3)}
    | dict.fromkeys(("ready1", "ready2", "span1", "span2", "intake", "redundancy", "agency"), "L"),
    {
        "hire1": PeriodicColumn(4.1, {"flow1": -1, "intake": 1}),
        "hire2": PeriodicColumn(13.3, {"flow2": -1}),
        "hire3": PeriodicColumn(31, {"flow3": -1}),
        "fire1": PeriodicColumn(5.2, {"flow1": 1, "redundancy": 1}),
        "fire2": PeriodicColumn(9.4, {"flow2": 1, "redundancy": 1}),
        "fire3": PeriodicColumn(17, {"flow3": 1, "redundancy": 1}),
        "promote1": PeriodicColumn(3.7, {"flow1": 1, "flow2": -1, "ready1": 1}),
        "promote2": PeriodicColumn(6.9, {"flow2": 1, "flow3": -1, "ready2": 1}),
        "temp1": PeriodicColumn(19, {"need1": 1}),
        "temp2": PeriodicColumn(29, {"need2": 1, "agency": 1}),
        "staff1": PeriodicColumn(
            10, {"flow1": 1, "need1": 1, "ready1": -0.04, "span1": 1}, {"flow1": -0.92}
        ),
        "staff2": PeriodicColumn(
            16,
            {"flow2": 1, "need2": 1, "ready2": -0.03, "span1": -3, "span2": 1},
            {"flow2": -0.95},
        ),
        "staff3": PeriodicColumn(25, {"flow3": 1, "need3": 1, "span2": -3.5}, {"flow3": -0.97}),
    },
    _manpower_demand,
)

KINDS = {model.name: model for model in (SMOOTHING, INVENTORY, MANPOWER)}
