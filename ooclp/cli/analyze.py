"""`ooclp analyze`"""

import argparse
import json
import math
import sys
from typing import Any

import numpy as np

from ooclp.cli.session import loaded_model
from ooclp.control.checkpoint import Checkpoints
from ooclp.control.console import Console
from ooclp.control.monitor import Monitor
from ooclp.driver import memory
from ooclp.driver.outcome import RunningReport
from ooclp.driver.preparation import Preparation
from ooclp.driver.protocol import Estimate
from ooclp.driver.survey import survey
from ooclp.driver.task import Task
from ooclp.model.model import Model
from ooclp.model.solution import Solution
from ooclp_storage.arrays import Doubles
from ooclp_storage.sizes import MB, format_size

COLUMN = 16  # characters, in the table of estimates


def analyze_command(arguments: argparse.Namespace) -> None:
    with (
        Console(sys.stderr).listening(quiet=True),
        loaded_model(arguments) as (named, options, workspace),
    ):
        store = workspace.store()
        prepared = Preparation(named, options, Monitor(), workspace, store)
        prepared.find_periods()
        facts = _describe(named.model, prepared)
        answer = Solution(store, store, named=False)
        answer.reset(named.model)
        facts |= _compare(Task(prepared, answer, Checkpoints(workspace, None), RunningReport()))
    if arguments.json:
        print(json.dumps(facts))
        return
    estimates = facts.pop("estimates")
    for key, value in facts.items():
        print(f"{_label(key):20}{_show(key, value)}")
    print(f"\n{'estimates':20}" + "".join(f"{method:{COLUMN}}" for method in estimates).rstrip())
    for key in estimates[facts["method"]]:
        cells = (f"{_show(key, each[key]):{COLUMN}}" for each in estimates.values())
        print(f"{_label(key):20}{''.join(cells)}".rstrip())


def _describe(model: Model, prepared: Preparation) -> dict[str, Any]:
    solved, periods, border = prepared.model, prepared.periods, prepared.border
    period_count = len(periods) if periods else 1
    closing_rows = periods.closing_rows if periods else 0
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
        "periods": prepared.levels if border else period_count,
        "reordered": prepared.reordered,
        "link_width": periods.widest_link if periods and not border else None,
        "border_rows": border.rows if border else closing_rows,
        "border_columns": border.columns if border else 0,
    }


def _compare(task: Task) -> dict[str, Any]:
    budget = task.workspace.cache.budget  # as it is before a trial takes more
    granted = budget.granted
    least = max(granted + memory.SMALLEST_BUDGET, budget.most_granted + 2 * MB)
    chosen, estimates = survey(task)
    models = [task.prepared.named.model, *(step.model for step in task.prepared.steps)]
    copies = sum(model.copy_bytes() for model in models)

    def limit_for(extra: int) -> int:
        return memory.limit_for(max(granted + extra, least), task.workspace)

    def figures(estimate: Estimate) -> dict[str, Any]:
        seconds = float(f"{estimate.seconds:.2g}") if estimate.seconds < math.inf else None
        return {
            "least_memory_bytes": limit_for(estimate.least_bytes),
            "in_core_bytes": limit_for(estimate.core_bytes),
            "disk_bytes": copies + estimate.disk_bytes,
            "work_seconds": seconds,
        }

    table = {estimate.method: figures(estimate) for estimate in estimates}
    own = {key: table[chosen][key] for key in ("least_memory_bytes", "disk_bytes")}
    return {"method": chosen, **own, "estimates": table}


def _range(*arrays: Doubles) -> list[float] | None:
    """The least and greatest size of the finite nonzeros."""
    low, high = math.inf, 0.0
    for array in arrays:
        for span in array.spans():
            sizes = np.abs(array.read(*span))
            sizes = sizes[(sizes > 0) & (sizes < math.inf)]
            low, high = sizes.min(initial=low), sizes.max(initial=high)
    return [float(low), float(high)] if high else None


def _label(key: str) -> str:
    return key.removesuffix("_bytes").replace("_", " ")


def _show(key: str, value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return f"{value[0]:.3g} to {value[1]:.3g}"
    if key.endswith("_bytes"):
        return format_size(value)
    return value if isinstance(value, str) else f"{value:,}"
