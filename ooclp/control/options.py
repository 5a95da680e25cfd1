"""The options of a solve, checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ooclp.control.progress import Progress
from ooclp.control.tolerances import DEFAULT_TOLERANCE, LOOSEST, TIGHTEST
from ooclp.errors import InputError
from ooclp_storage.sizes import parse_size
from ooclp_storage.system import cores

METHODS = ("auto", "forward", "barrier", "dual", "primal")
FACTORS = (
    "auto",
    "lu",
    "spike",
    "staircase-spike",
    "staircase-markowitz",
    "cholesky",
    "double-basis",
    "double-basis-explicit",
    "product-form",
)
PRICINGS = ("devex", "dantzig", "sparse", "period")
MOST_THREADS_BY_DEFAULT = 4  # a part of each stretch runs under the GIL


@dataclass(frozen=True)
class Options:
    """What the user has asked of a solve. Values that are invalid or conflict are refused."""

    memory_limit: int | None = None
    cache_size: int | None = None
    method: str = "auto"
    factor: str = "auto"
    pricing: str = "devex"
    presolve: bool = True
    crossover: bool = False
    tolerance: float = DEFAULT_TOLERANCE
    window: int | None = None
    lookahead: int | None = None
    stop_after_pinches: int | None = None
    maximize: bool | None = None  # overrides the model
    periods: Path | None = None  # an SMPS time file
    read_basis: Path | None = None
    workdir: Path | None = None
    resume: bool = False
    checkpoint_interval: float | None = None
    time_limit: float | None = None
    iteration_limit: int | None = None
    threads: int | None = None
    scheduler: Any = None  # of Dask: an address, or a client
    progress: Callable[[Progress], object] | None = None  # returns True to stop the solve
    resident_before: int | None = None  # bytes that the limit leaves out, in a library call

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("factor", self.factor, FACTORS)
        _check_choice("pricing rule", self.pricing, PRICINGS)
        if self.pricing != "devex" and self.method not in ("auto", "primal"):
            raise InputError(f"{self.pricing} pricing is for the primal method, not {self.method}")
        check_flag("presolve", self.presolve)
        check_flag("crossover", self.crossover)
        check_flag("maximize", self.maximize or False)
        if not (isinstance(self.tolerance, Real) and TIGHTEST <= self.tolerance <= LOOSEST):
            raise InputError(
                f"the tolerance must be a number from {TIGHTEST:.0e} to {LOOSEST:.0e}, "
                f"not {self.tolerance!r}"
            )
        check_count("time limit", self.time_limit, Real)
        check_count("iteration limit", self.iteration_limit, Integral)
        check_count("checkpoint interval", self.checkpoint_interval, Real)
        check_count("number of threads", self.threads, Integral, 1)
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress must be a function, not {self.progress!r}")
        if self.workdir is None and (self.resume or self.checkpoint_interval is not None):
            raise InputError("checkpoints and resuming need a work folder")
        check_count("look-ahead", self.lookahead, Integral)
        check_count("window", self.window, Integral, 1 + (self.lookahead or 0))
        check_count("number of pinches", self.stop_after_pinches, Integral, 1)
        if self.shapes_forward and (
            self.method not in ("auto", "forward") or self.pricing != "devex"
        ):
            raise InputError("a window, a look-ahead and pinches are for the forward method")
        if self.periods and (
            self.read_basis or self.stop_after_pinches or self.implied_method != "forward"
        ):
            raise InputError("a time file is for an exact solve by the forward method")
        if self.read_basis and self.implied_method in ("forward", "barrier"):
            raise InputError("a starting basis is for the dual or the primal method")
        if self.stop_after_pinches and self.resume:
            raise InputError("a search for pinches takes no checkpoints, and cannot resume")
        if self.stop_after_pinches and (self.window, self.lookahead) != (None, None):
            raise InputError("pinches set the forecast horizon: leave out window and look-ahead")
        if self.scheduler is not None and not (self.allows_stretches or self.method == "barrier"):
            raise InputError(
                "a scheduler is for the barrier method, or for an exact solve by the forward "
                "method with no iteration limit"
            )

    @property
    def allows_stretches(self) -> bool:
        """Stretches are solved at once, so their iterations cannot be held to a limit."""
        exact = not self.stop_after_pinches and self.iteration_limit is None
        return exact and self.implied_method in ("auto", "forward") and not self.read_basis

    @property
    def thread_count(self) -> int:
        return self.threads or min(cores(), MOST_THREADS_BY_DEFAULT)

    @property
    def shapes_forward(self) -> bool:
        return (self.window, self.lookahead, self.stop_after_pinches) != (None, None, None)

    @property
    def allows_barrier(self) -> bool:
        """`auto` keeps to the simplex methods if an option is meant for them."""
        method = self.implied_method
        free = method == "auto" and self.factor == "auto" and not self.read_basis
        return free or method == "barrier"

    @property
    def follows_periods(self) -> bool:
        """Whether the user has asked for something that works period by period."""
        named = self.pricing == "period" or self.factor.startswith("staircase")
        return named or self.implied_method == "forward"

    @property
    def implied_method(self) -> str:
        """The method, if it is named or another option needs it; else "auto"."""
        if self.shapes_forward or (self.periods and self.method == "auto"):
            return "forward"
        return "primal" if self.pricing != "devex" else self.method


def size_in_bytes(size: str | float | None) -> int | None:
    if size is None:
        return None
    if isinstance(size, Real) and 0 <= size < math.inf:
        return int(size)
    try:
        return parse_size(str(size))
    except ValueError as error:
        raise InputError(str(error)) from None


def check_flag(what: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def _check_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"unknown {what} {value!r}: choose from {', '.join(choices)}")


def check_count(what: str, value: float | None, kind: type, least: int = 0) -> None:
    if value is not None and not (isinstance(value, kind) and value >= least):
        number = "a whole number" if kind is Integral else "a number"
        raise InputError(f"the {what} must be {number}, {least} or more, not {value!r}")
