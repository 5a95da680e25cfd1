"""`ooclp analyze`"""

import argparse
import json
import math
import sys
from typing import Any

import numpy as np

from ooclp import memory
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
    extra = FORWARD_ROOM + plan.least_working_bytes() if plan else 0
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
        "method": "forward" if plan else "barrier" if prepared.prefers_barrier() else "dual",
        "least_memory_bytes": memory.least_limit(prepared.workspace, extra),
        "disk_bytes": _disk_bytes(model, prepared, plan is not None),
    }


def _disk_bytes(model: Model, prepared: Preparation, forward: bool) -> int:
    """An estimate: a copy for each step of the preparation, and the method's own files."""

    def copy(each: Model) -> int:
        return 24 * each.nonzeros + 80 * (each.row_count + each.column_count)

    solved = prepared.model
    method = copy(solved) if forward else solved.simplex_bytes()
    return copy(model) + sum(copy(step.model) for step in prepared.steps) + method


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
