"""The options of a solve, checked."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path

from ooclp.errors import InputError
from ooclp_storage.sizes import parse_size

METHODS = ("auto", "forward", "dual", "primal")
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


@dataclass(frozen=True)
class Options:
    memory_limit: int | None = None
    cache_size: int | None = None
    method: str = "auto"
    factor: str = "auto"
    pricing: str = "devex"
    workdir: Path | None = None
    time_limit: float | None = None
    iteration_limit: int | None = None
    resident_before: int | None = None  # bytes that the limit leaves out, in a library call

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("factor", self.factor, FACTORS)
        _check_choice("pricing rule", self.pricing, PRICINGS)
        if self.pricing != "devex" and self.method not in ("auto", "primal"):
            raise InputError(f"{self.pricing} pricing is for the primal method, not {self.method}")
        _check_count("time limit", self.time_limit, Real)
        _check_count("iteration limit", self.iteration_limit, Integral)


def size_in_bytes(size: str | float | None) -> int | None:
    if size is None:
        return None
    if isinstance(size, Real) and 0 <= size < math.inf:
        return int(size)
    try:
        return parse_size(str(size))
    except ValueError as error:
        raise InputError(str(error)) from None


def _check_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"unknown {what} {value!r}: choose from {', '.join(choices)}")


def _check_count(what: str, value: float | None, kind: type) -> None:
    if value is not None and not (isinstance(value, kind) and value >= 0):
        number = "a whole number" if kind is Integral else "a number"
        raise InputError(f"the {what} must be {number}, zero or more, not {value!r}")
