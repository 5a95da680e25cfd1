"""Optimize a PyPSA network."""

import inspect
from collections.abc import Callable
from typing import Any

from pypsa import Network

from ooclp.integrations.common import check_options
from ooclp.integrations.linopy import solve

__all__ = ["optimize"]

# `network.optimize` refuses these faults, of which `create_model` alone only warns.
FATAL_CHECKS = ["unknown_buses", "maintenance", "phase_shift_bounds"]


def optimize(
    network: Network,
    snapshots: Any = None,
    *,
    extra_functionality: Callable[[Network, Any], object] | None = None,
    assign_all_duals: bool = False,
    model_kwargs: dict[str, Any] | None = None,
    relax_integers: bool = False,
    **keywords: Any,
) -> tuple[str, str]:
    """In place of `network.optimize()`: dispatch, capacities and prices return to the network.

    Args:
        snapshots, extra_functionality, assign_all_duals, model_kwargs: As in `network.optimize`.
        relax_integers: Treat integer and binary variables as continuous, and do not refuse them.
        keywords: Those of `network.optimize.create_model`, such as `multi_investment_periods`,
            and those of `ooclp.solve`, such as `memory_limit`.

    Returns:
        linopy's status and termination condition.
    """
    steps = network.optimize
    building = inspect.signature(steps.create_model).parameters
    model_options = {name: value for name, value in keywords.items() if name in building}
    solver_options = {name: value for name, value in keywords.items() if name not in building}
    check_options(solver_options)
    if model_options.pop("consistency_check", True):
        network.consistency_check(strict=FATAL_CHECKS)
    model = steps.create_model(
        snapshots, consistency_check=False, **model_options, **(model_kwargs or {})
    )
    if extra_functionality:
        extra_functionality(network, model.parameters.snapshots.to_index())
    status, condition = solve(model, relax_integers=relax_integers, **solver_options)
    if status == "ok":
        steps.assign_solution()
        steps.assign_duals(assign_all_duals)
        steps.post_processing()
    return status, condition
