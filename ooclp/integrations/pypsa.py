"""Optimize a PyPSA network."""

import inspect
import os
import warnings
from collections.abc import Callable
from typing import Any

from linopy import Model
from pypsa import Network

from ooclp.control.tolerances import DEFAULT_TOLERANCE
from ooclp.errors import InputError, OoclpWarning
from ooclp.integrations import linopy
from ooclp.integrations.common import check_options

__all__ = ["load_solution", "optimize", "solve_model"]

# `network.optimize` refuses these faults, of which `create_model` alone only warns.
FATAL_CHECKS = ["unknown_buses", "maintenance", "phase_shift_bounds"]
LINOPY_OPTIONS = inspect.signature(linopy.solve).parameters.keys() - {"model", "options"}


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

    It builds a new model. To solve one that you have changed, call `solve_model`.

    Args:
        snapshots, extra_functionality, assign_all_duals, model_kwargs: As in `network.optimize`.
        relax_integers: Treat integer and binary variables as continuous, and do not refuse them.
        keywords: Those of `network.optimize.create_model`, such as `multi_investment_periods`,
            and those of our `linopy.solve`, such as `memory_limit` and `log_fn`.

    Returns:
        linopy's status and termination condition.
    """
    building = inspect.signature(network.optimize.create_model).parameters
    model_options = {name: value for name, value in keywords.items() if name in building}
    options = {name: value for name, value in keywords.items() if name not in building}
    check_options({name: value for name, value in options.items() if name not in LINOPY_OPTIONS})
    if network._model is not None and _has_unsolved_parts(network._model):
        message = (
            "optimize builds a new model, so what was added to network.model is lost: "
            "call solve_model to solve that"
        )
        warnings.warn(message, OoclpWarning, stacklevel=2)
    if model_options.pop("consistency_check", True):
        network.consistency_check(strict=FATAL_CHECKS)
    network.optimize.create_model(
        snapshots, consistency_check=False, **model_options, **(model_kwargs or {})
    )
    return solve_model(
        network,
        extra_functionality=extra_functionality,
        assign_all_duals=assign_all_duals,
        relax_integers=relax_integers,
        **options,
    )


def solve_model(
    network: Network,
    *,
    extra_functionality: Callable[[Network, Any], object] | None = None,
    assign_all_duals: bool = False,
    **options: Any,
) -> tuple[str, str]:
    """In place of `network.optimize.solve_model()`: solves `network.model` as it stands.

    Args:
        extra_functionality, assign_all_duals: As in `network.optimize.solve_model`.
        options: Keywords of our `linopy.solve`, such as `memory_limit` and `log_fn`.
    """
    model = _model_of(network)
    if extra_functionality:
        extra_functionality(network, model.parameters.snapshots.to_index())
    status, condition = linopy.solve(model, **options)
    if status == "ok":
        _assign(network, assign_all_duals)
    return status, condition


def load_solution(
    network: Network,
    path: str | os.PathLike[str],
    *,
    assign_all_duals: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    memory_limit: str | int | None = None,
) -> tuple[str, str]:
    """Give the network the dispatch, capacities and prices that the command has found.

    First build `network.model` as it was for the export. The rest is as in `linopy.load_solution`.
    """
    model = _model_of(network)
    outcome = linopy.load_solution(model, path, tolerance=tolerance, memory_limit=memory_limit)
    _assign(network, assign_all_duals)
    return outcome


def _model_of(network: Network) -> Model:
    if network._model is None:
        raise InputError("the network has no model yet: call network.optimize.create_model()")
    return network._model


def _has_unsolved_parts(model: Model) -> bool:
    """A solver notes how many variables and constraints it was given."""
    if model.solver is None:
        return model.status == "initialized"
    return (model.solver._n_vars, model.solver._n_cons) != (model._xCounter, model._cCounter)


def _assign(network: Network, all_duals: bool) -> None:
    network.optimize.assign_solution()
    network.optimize.assign_duals(all_duals)
    network.optimize.post_processing()
