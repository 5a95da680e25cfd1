"""The elastic problem of a model, which always has an optimum."""

import math
from typing import Final

from ooclp.model.model import Bounds, Model
from ooclp_storage.kernel import kernel
from ooclp_storage.store import Store

INF: Final = math.inf


def elastic_model(model: Model, store: Store) -> Model:
    """Build the problem of the least total violation of the rows' bounds.

    The model's columns come first, at no cost. After them, in the order of the rows, comes one
    column for each finite bound, which costs 1 for each unit by which it moves that bound.
    """
    elastic = Model(store, named=False)
    for target, source in zip(elastic.arrays(), model.arrays(), strict=True):
        target.assign(source)
    elastic.cost.wipe()
    _swap_crossed(elastic.columns)
    _swap_crossed(elastic.rows)
    _add_elastic_columns(elastic)
    return elastic


@kernel
def _swap_crossed(bounds: Bounds) -> None:
    """Every value between two crossed bounds misses them by the same total, which is the least."""
    for k in range(bounds.lower.size):
        lower, upper = bounds.lower[k], bounds.upper[k]
        if lower > upper:
            bounds.lower[k], bounds.upper[k] = upper, lower


@kernel
def _add_elastic_columns(model: Model) -> None:
    for row in range(model.rows.lower.size):
        if model.rows.lower[row] > -INF:
            _add_elastic_column(model, row, 1.0)
        if model.rows.upper[row] < INF:
            _add_elastic_column(model, row, -1.0)


@kernel
def _add_elastic_column(model: Model, row: int, sign: float) -> None:
    model.matrix.push(row, sign)
    model.matrix.end_line()
    model.cost.append(1.0)
    model.columns.lower.append(0.0)
    model.columns.upper.append(INF)
