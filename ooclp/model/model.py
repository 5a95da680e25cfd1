"""A linear program in paged arrays.

    minimize or maximize   cost · x + offset
    subject to             rows.lower <= A x <= rows.upper
                           columns.lower <= x <= columns.upper

The methods write it as A x − s = 0, so that row i has a *logical* variable s_i with the column
−e_i and the row's bounds. Variables are numbered columns first: s_i is variable n + i.
"""

from __future__ import annotations

import math
from typing import Final

from ooclp.control.wording import describe_sizes
from ooclp.model.matrix import Matrix
from ooclp_storage.arrays import Doubles, PagedArray
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store, dataset_name

INF: Final = math.inf
HUGE_BOUND: Final = 1e20  # a bound of this size or more is infinite
MOST_VARIABLES: Final = 2**31 - 2  # rows and columns together


@compiled
class Bounds:
    """The lower and upper bounds of all rows, or of all columns."""

    lower: Doubles
    upper: Doubles

    def __init__(self, store: Store, name: str) -> None:
        self.lower = Doubles(store, dataset_name(name, "lower"))
        self.upper = Doubles(store, dataset_name(name, "upper"))

    @kernel
    def set(self, k: int, lower: float, upper: float) -> bool:
        """Store a pair of bounds, huge ones as infinite. False if no finite value meets one."""
        self.lower[k] = lower if lower > -HUGE_BOUND else -INF
        self.upper[k] = upper if upper < HUGE_BOUND else INF
        return lower < HUGE_BOUND and upper > -HUGE_BOUND

    @kernel
    def keep_within_unit(self, k: int) -> None:
        """For a binary variable, which may have tighter bounds of its own."""
        self.set(k, max(self.lower[k], 0.0), min(self.upper[k], 1.0))

    @inline
    def pressed_by(self, k: int, multiplier: float) -> float:
        """The bound on which a reduced cost or a dual of a minimization presses."""
        return self.lower[k] if multiplier > 0.0 else self.upper[k]

    @kernel
    def drop_beyond(self, size: float) -> None:
        """Make infinite the bounds that are further out than this."""
        for k in range(self.lower.size):
            if self.lower[k] < -size and self.lower[k] < self.upper[k]:
                self.lower[k] = -INF
            if self.upper[k] > size and self.lower[k] < self.upper[k]:
                self.upper[k] = INF

    @kernel
    def first_crossed(self) -> int:
        """The first variable whose lower bound exceeds its upper bound, or -1."""
        for k in range(self.lower.size):
            if self.lower[k] > self.upper[k]:
                return k
        return -1


@compiled
class Model:
    """The matrix, costs and bounds of a linear program."""

    matrix: Matrix  # A, by column
    cost: Doubles
    columns: Bounds
    rows: Bounds
    offset: float
    maximize: bool

    def __init__(self, store: Store, named: bool = True) -> None:
        """A store can hold one model whose arrays are named, and any number of others."""
        self.matrix = Matrix(store, "matrix" if named else "")
        self.cost = Doubles(store, "cost" if named else "")
        self.columns = Bounds(store, "column" if named else "")
        self.rows = Bounds(store, "row" if named else "")

    @property
    def row_count(self) -> int:
        return self.rows.lower.size

    @property
    def column_count(self) -> int:
        return self.cost.size

    @property
    def nonzeros(self) -> int:
        return self.matrix.index.size

    def clear(self) -> None:
        self.matrix.clear()
        for bounds in (self.columns, self.rows):
            bounds.lower.resize(0)
            bounds.upper.resize(0)
        self.cost.resize(0)

    def with_own_bounds(self, store: Store) -> Model:
        """Return a model that shares this one's matrix and costs, and has a copy of its bounds."""
        other = Model(store, named=False)
        other.matrix, other.cost = self.matrix, self.cost
        other.offset, other.maximize = self.offset, self.maximize
        for target, source in ((other.columns, self.columns), (other.rows, self.rows)):
            target.lower.assign(source.lower)
            target.upper.assign(source.upper)
        return other

    def describe(self) -> str:
        return describe_sizes(self.row_count, self.column_count, self.nonzeros)

    def arrays(self) -> list[PagedArray]:
        bounds = [self.columns.lower, self.columns.upper, self.rows.lower, self.rows.upper]
        return [*self.matrix.arrays(), self.cost, *bounds]

    def copy_bytes(self) -> int:
        """Roughly what one copy takes, with its names or its solution."""
        return 24 * self.nonzeros + 80 * (self.row_count + self.column_count)

    def simplex_bytes(self) -> int:
        """Roughly what the simplex method holds for the whole model."""
        return 400 * self.row_count + 80 * self.column_count + 40 * self.nonzeros
