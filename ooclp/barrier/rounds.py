"""How the method's control, which holds only numbers, has the parts work on their vectors.

The parts form a tree. Each has some rows of the equations, and meets its ancestors only in its
*outer* rows, which are theirs. A *round* goes down that tree and up again. In each part:

    prepare  →  take known outer rows  →  visit backward  →  pass known rows to the children
    result   ←  give up outer sums     ←  visit forward   ←  add the children's sums

An *operation* is a function that prepares a part and returns its `Round`. It must stand at the top
of a module, so that it can be sent.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ooclp.barrier.form import StandardForm
from ooclp.barrier.point import Point
from ooclp.factor.symmetric.normal import Visits
from ooclp_storage.arrays import Doubles

Floats = NDArray[np.float64]


class Summary(Protocol):
    """What a round finds out, and what a parent makes of its own and its children's."""

    def add(self, other: Self) -> None: ...


S = TypeVar("S", bound=Summary)
P = ParamSpec("P")


class Totals:
    """A `Summary` of plain numbers. A NaN spreads."""

    def __init__(
        self, sums: Sequence[float] = (), maxima: Sequence[float] = (), minima: Sequence[float] = ()
    ) -> None:
        self.sums, self.maxima, self.minima = list(sums), list(maxima), list(minima)

    def add(self, other: Totals) -> None:
        self.sums = np.add(self.sums, other.sums).tolist()
        self.maxima = np.maximum(self.maxima, other.maxima).tolist()
        self.minima = np.minimum(self.minima, other.minima).tolist()


@dataclass
class Round(Generic[S]):
    """One part's share in a round."""

    result: Callable[[], S]
    known: Sequence[Doubles] = ()  # whose outer rows are read
    sums: Sequence[Doubles] = ()  # whose outer rows are added to, and must start with no other's
    backward: Visits = ()
    forward: Visits = ()
    factorizes: bool = False  # so the Schur complement on the outer rows goes up too


@dataclass
class Request:
    """What goes down to a part."""

    operation: Callable[..., Round[Any]]
    arguments: tuple[Any, ...]
    known: list[Floats]


@dataclass
class Reply:
    """What comes up from a part, for itself and all below it."""

    result: Any
    sums: list[Floats]
    schur: Floats | None  # a lower triangle, by columns


class FactorSize(NamedTuple):
    """Of one part, or of all."""

    entries: int
    flops: float
    largest_front: int
    bounds: int


class LostPart(Exception):
    """A worker has gone, and with it some of the iterate. `Parts.recover` is to follow."""


class Parts(Protocol):
    """All parts of one solve, wherever they are."""

    form: StandardForm
    size: FactorSize

    @property
    def pages_factor(self) -> bool: ...

    @property
    def pages_point(self) -> bool: ...

    def run(
        self, operation: Callable[Concatenate[Any, P], Round[S]], *args: P.args, **_: P.kwargs
    ) -> S:
        """One round. The arguments follow the part, by position."""

    def gather(self, best: bool = False) -> Point:
        """The present point, or the best that was kept, in the order of `form`."""

    def setting_point(self) -> AbstractContextManager[Point]:
        """What is written to that becomes the present point."""

    def before_step(self) -> None:
        """The present point is a sound one to go back to."""

    def recover(self) -> bool:
        """Make the lost parts again. True if all then have an earlier point, but no best one."""
