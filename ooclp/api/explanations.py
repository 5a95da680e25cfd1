"""Write the files that tell why a model is infeasible, for the command and the adapters."""

import os
import time
import warnings

from ooclp.api.least_violation import OutOfTime
from ooclp.api.result import Result
from ooclp.errors import OoclpWarning

Target = str | os.PathLike[str] | None


def write_explanations(result: Result, conflict: Target, least_violation: Target) -> None:
    """Write those that have a path, within what the solve has left of its time limit.

    The least violation comes first, since a conflict is of use even when its search is cut short.
    """
    limit, started = result._handle.options.time_limit, time.monotonic() - result.seconds

    def time_left() -> float | None:
        return None if limit is None else max(limit - (time.monotonic() - started), 0.0)

    try:
        if least_violation:
            result.least_violation(time_limit=time_left()).write(least_violation)
    except OutOfTime as error:
        warnings.warn(f"{error}, so {least_violation} is not written", OoclpWarning, stacklevel=2)
    finally:
        if conflict:
            result.conflict(time_limit=time_left()).write(conflict)
