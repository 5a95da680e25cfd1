"""`ooclp analyze`"""

import argparse
import json
import math
import sys
from typing import Any

import numpy as np

from ooclp import memory
from ooclp.barrier.analysis import Analysis
from ooclp.barrier.front import front_bytes, is_worth_blas
from ooclp.cli.console import Console
from ooclp.cli.session import loaded_model
from ooclp.forward.plan import Plan
from ooclp.model.model import Model
from ooclp.preparation import FORWARD_ROOM, Preparation
from ooclp.simplex.monitor import Monitor
from ooclp_storage.arrays import Doubles
from ooclp_storage.sizes import format_size


def analyze_command(arguments: argparse.Namespace) -> None:
    with (
        Console(sys.stderr).listening(quiet=True),
        loaded_model(arguments) as (named, options, workspace),
    ):
        prepared = Preparation(named, options, Monitor(), workspace, workspace.store())
        prepared.find_periods()
        plan = prepared.plan_forward()
        facts = _describe(named.model, prepared, plan)
    if arguments.json:
        print(json.dumps(facts))
    else:
        for key, value in facts.items():
            print(f"{key.removesuffix('_bytes').replace('_', ' '):20}{_show(key, value)}")


def _describe(model: Model, prepared: Preparation, plan: Plan | None) -> dict[str, Any]:
    solved, periods, border = prepared.model, prepared.periods, prepared.border
    method = "forward" if plan else "barrier" if prepared.prefers_barrier() else "dual"
    extra = FORWARD_ROOM + plan.least_working_bytes() if plan else 0
    files = _copy_bytes(solved) if plan else solved.simplex_bytes()
    if method == "barrier":
        extra, files = _barrier_bytes(prepared)
    return {
        "rows": model.row_count,
        "columns": model.column_count,
        "nonzeros": model.nonzeros,
        "sense": "maximize" if model.maximize else "minimize",
        "matrix_range": _range(model.matrix.value),
        "cost_range": _range(model.cost),
        "bound_range": _range(model.columns.lower, model.columns.upper),
        "rhs_range": _range(model.rows.lower, model.rows.upper),
        "presolved_rows": solved.row_count,
        "presolved_columns": solved.column_count,
        "periods": prepared.levels if border else len(periods) if periods else 1,
        "reordered": prepared.reordered,
        "link_width": periods.widest_link if periods and not border else None,
        "border_rows": border.rows if border else 0,
        "border_columns": border.columns if border else 0,
        "method": method,
        "least_memory_bytes": memory.least_limit(prepared.workspace, extra),
        "disk_bytes": files + sum(map(_copy_bytes, [model, *(s.model for s in prepared.steps)])),
    }


def _copy_bytes(model: Model) -> int:
    """An estimate, with its names or solution."""
    return 24 * model.nonzeros + 80 * (model.row_count + model.column_count)


def _barrier_bytes(prepared: Preparation) -> tuple[int, int]:
    """In memory and on disk. Both follow from the order of the pivots, so that is found."""
    model, workspace = prepared.model, prepared.workspace
    with workspace.store() as file, workspace.store() as store:
        analysis = Analysis(model, prepared.tallest_period(), Monitor(), workspace, file, store)
        size = analysis.factor.largest_front
        front = front_bytes(size, is_worth_blas(size, room=0))
        return FORWARD_ROOM + front, 10 * analysis.entries + 3 * _copy_bytes(model)


def _range(*arrays: Doubles) -> list[float] | None:
    """The least and greatest size of the finite nonzeros."""
    low, high = math.inf, 0.0
    for array in arrays:
        for span in array.spans():
            sizes = np.abs(array.read(*span))
            sizes = sizes[(sizes > 0) & (sizes < math.inf)]
            low, high = sizes.min(initial=low), sizes.max(initial=high)
    return [float(low), float(high)] if high else None


def _show(key: str, value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return f"{value[0]:.3g} to {value[1]:.3g}"
    if key.endswith("_bytes"):
        return format_size(value)
    return f"{value:,}" if isinstance(value, int) else value
