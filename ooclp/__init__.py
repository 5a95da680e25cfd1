"""A linear-programming solver for models larger than memory.

    with ooclp.solve("model.mps", memory_limit="128MB") as result:
        print(result.status, result.objective, result.x[:10])

The names in `__all__` are the public interface, with those in the `__all__` of the modules cvxpy,
linopy, pulp and pypsa of `ooclp.integrations`. Everything else is internal.
"""

TYPE_CHECKING = False  # importing `typing` for it would take a while

if TYPE_CHECKING:
    from ooclp.api.conflict import Conflict, ConflictMember
    from ooclp.api.least_violation import LeastViolation, Violation
    from ooclp.api.problem import Problem
    from ooclp.api.ranging import Range
    from ooclp.api.result import BasisStatus, Result
    from ooclp.api.solving import solve
    from ooclp.api.staircase import Period, Staircase
    from ooclp.api.streaming import Decision, stream
    from ooclp.control.progress import Progress
    from ooclp.driver.outcome import Status
    from ooclp.errors import InputError, MemoryLimitError, OoclpError, OoclpWarning, SolveError
    from ooclp.integrations.scipy import linprog
    from ooclp.report.factors import Factors, open_factors
    from ooclp.report.partial import PartialSolution, open_partial

__version__ = "0.2.0"
__all__ = [
    "BasisStatus",
    "Conflict",
    "ConflictMember",
    "Decision",
    "Factors",
    "InputError",
    "LeastViolation",
    "MemoryLimitError",
    "OoclpError",
    "OoclpWarning",
    "PartialSolution",
    "Period",
    "Problem",
    "Progress",
    "Range",
    "Result",
    "SolveError",
    "Staircase",
    "Status",
    "Violation",
    "linprog",
    "open_factors",
    "open_partial",
    "solve",
    "stream",
]

# Loaded on first use, so that the command can catch signals and configure NumPy first.
_HOMES = {
    "solve": "api.solving",
    "InputError": "errors",
    "MemoryLimitError": "errors",
    "OoclpError": "errors",
    "OoclpWarning": "errors",
    "SolveError": "errors",
    "linprog": "integrations.scipy",
    "Problem": "api.problem",
    "Factors": "report.factors",
    "open_factors": "report.factors",
    "PartialSolution": "report.partial",
    "open_partial": "report.partial",
    "Period": "api.staircase",
    "Staircase": "api.staircase",
    "Decision": "api.streaming",
    "stream": "api.streaming",
    "BasisStatus": "api.result",
    "Result": "api.result",
    "Status": "driver.outcome",
    "Conflict": "api.conflict",
    "ConflictMember": "api.conflict",
    "LeastViolation": "api.least_violation",
    "Violation": "api.least_violation",
    "Range": "api.ranging",
    "Progress": "control.progress",
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module 'ooclp' has no attribute {name!r}")
    return getattr(import_module(f"ooclp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
