"""A basis of  A x − s = 0  with its values and duals: what both simplex methods work on.

Variables 0 <= j < n are the columns, and n + i is the logical of row i. A nonbasic variable sits
at the bound that its status names. `cost`, `lower` and `upper` are working copies, which the
methods may perturb; the model keeps the true ones.
"""

import math
from math import isfinite
from typing import Final

from ooclp.control.tolerances import DEFAULT_TOLERANCE
from ooclp.factor.basis import Basis
from ooclp.factor.interface import Factor
from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.solution import BasisStatus
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

INF: Final = math.inf


class NoProgress(ArithmeticError):
    """A solve has factorized so often that it must be going round in circles."""


@compiled
class State:
    """The present basis, with its factors, values, reduced costs and working bounds."""

    model: Model
    matrix: Matrix
    basis: Basis
    factor: Factor
    m: int
    n: int
    primal_tolerance: float
    dual_tolerance: float
    cost: Doubles  # by variable ...
    lower: Doubles
    upper: Doubles
    dual: Doubles  # the reduced costs; those of the logicals are y
    status: Bytes
    basic: Ints  # by position ...
    basic_value: Doubles
    basic_lower: Doubles
    basic_upper: Doubles
    costs_changed: bool  # from the model's
    bounds_changed: bool
    factor_is_fresh: bool  # computed anew since the last change, and not just updated ...
    values_are_fresh: bool
    duals_are_fresh: bool
    _work: SparseVector
    _factorizations_left: int

    def __init__(self, model: Model, factor: Factor, scratch: Store) -> None:
        self.model = model
        self.matrix = model.matrix
        self.factor = factor
        self.primal_tolerance = self.dual_tolerance = DEFAULT_TOLERANCE
        self.basis = factor.basis
        self.cost = self.basis.cost
        self.basic = self.basis.basic
        self.lower = Doubles(scratch)
        self.upper = Doubles(scratch)
        self.dual = Doubles(scratch)
        self.status = Bytes(scratch)
        self.basic_value = Doubles(scratch)
        self.basic_lower = Doubles(scratch)
        self.basic_upper = Doubles(scratch)
        self._work = SparseVector(scratch)

    def set_tolerance(self, tolerance: float) -> None:
        self.primal_tolerance = self.dual_tolerance = tolerance

    @kernel
    def begin(self) -> None:
        """Start from the basis in `status`. If it is none, the factorization will mend it."""
        self.m, self.n = self.model.rows.lower.size, self.model.cost.size
        self.list_basic()
        self.basic_value.resize(self.m)
        self.basic_lower.resize(self.m)
        self.basic_upper.resize(self.m)
        self.dual.reset(self.n + self.m, 0.0)
        self._work.reset(self.m)
        self._factorizations_left = 1000 + 2 * (self.n + self.m)
        self.restore_costs()
        self.restore_bounds()

    @kernel
    def list_basic(self) -> None:
        """From `status`, with logicals for any that it lacks."""
        self.basic.resize(0)
        for variable in range(self.n + self.m):
            if self.status[variable] == BasisStatus.BASIC and self.basic.size < self.m:
                self.basic.append(variable)
            elif self.status[variable] == BasisStatus.BASIC:
                self.status[variable] = BasisStatus.LOWER
        for logical in range(self.n, self.n + self.m):
            if self.basic.size < self.m and self.status[logical] != BasisStatus.BASIC:
                self.status[logical] = BasisStatus.BASIC
                self.basic.append(logical)
        self.factor_is_fresh = False

    @kernel
    def restore_costs(self) -> None:
        self.cost.reset(self.n + self.m, 0.0)
        self.cost.copy_from(0, self.model.cost, 0, self.n)
        self.costs_changed = self.duals_are_fresh = False

    @kernel
    def restore_bounds(self) -> None:
        self.lower.resize(self.n + self.m)
        self.upper.resize(self.n + self.m)
        self.lower.copy_from(0, self.model.columns.lower, 0, self.n)
        self.upper.copy_from(0, self.model.columns.upper, 0, self.n)
        self.lower.copy_from(self.n, self.model.rows.lower, 0, self.m)
        self.upper.copy_from(self.n, self.model.rows.upper, 0, self.m)
        for variable in range(self.n + self.m):
            if self.status[variable] != BasisStatus.BASIC:
                self.make_nonbasic(variable, self.status[variable] == BasisStatus.UPPER)
        self.bounds_changed = self.values_are_fresh = False

    @inline
    def make_nonbasic(self, variable: int, prefer_upper: bool) -> None:
        """Make a variable nonbasic, at a bound that it has."""
        lower, upper = self.lower[variable], self.upper[variable]
        if lower == upper:
            self.status[variable] = BasisStatus.FIXED
        elif upper < INF and (prefer_upper or lower == -INF):
            self.status[variable] = BasisStatus.UPPER
        else:
            self.status[variable] = BasisStatus.LOWER if lower > -INF else BasisStatus.ZERO

    @inline
    def nonbasic_value(self, variable: int) -> float:
        """The value of a nonbasic variable; zero for a basic one."""
        status = self.status[variable]
        if status == BasisStatus.UPPER:
            return self.upper[variable]
        if status == BasisStatus.LOWER or status == BasisStatus.FIXED:
            return self.lower[variable]
        return 0.0

    @inline
    def is_boxed(self, variable: int) -> bool:
        return isfinite(self.upper[variable] - self.lower[variable])

    @inline
    def primal_excess(self, position: int) -> float:
        """How far a basic variable lies outside its bounds; not positive inside them."""
        value = self.basic_value[position]
        return max(self.basic_lower[position] - value, value - self.basic_upper[position])

    @inline
    def dual_excess(self, variable: int) -> float:
        """The gain per unit from moving a variable off its bound; not positive if none."""
        status = self.status[variable]
        if status == BasisStatus.LOWER:
            return -self.dual[variable]
        if status == BasisStatus.UPPER:
            return self.dual[variable]
        return abs(self.dual[variable]) if status == BasisStatus.ZERO else 0.0

    @kernel
    def is_primal_feasible(self) -> bool:
        for position in range(self.m):
            if self.primal_excess(position) > self.primal_tolerance:
                return False
        return True

    @kernel
    def is_dual_feasible(self) -> bool:
        for variable in range(self.n + self.m):
            if self.dual_excess(variable) > self.dual_tolerance:
                return False
        return True

    @kernel
    def exchange(
        self, position: int, entering: int, value: float, to_upper: bool, column: SparseVector
    ) -> None:
        """Make `entering` basic at `value`, instead of the variable in this position."""
        leaving = self.basic[position]
        self.make_nonbasic(leaving, to_upper)
        self.status[entering] = BasisStatus.BASIC
        self.basic[position] = entering
        self.basic_value[position] = value
        self.basic_lower[position] = self.lower[entering]
        self.basic_upper[position] = self.upper[entering]
        self.factor.update(position, leaving, column)
        self.factor_is_fresh = self.values_are_fresh = self.duals_are_fresh = False

    @kernel
    def needs_refactoring(self) -> bool:
        return self.factor.needs_refactoring(self.refresh_work())

    @kernel
    def refresh_work(self) -> int:
        """What fresh values and duals cost, in entries touched."""
        return 2 * self.matrix.index.size + 8 * (self.n + self.m)

    @kernel
    def refresh(self) -> None:
        self.refresh_duals()
        self.refresh_values()

    @kernel
    def refresh_factor(self) -> None:
        if self.factor_is_fresh:
            return
        self._factorizations_left -= 1
        if self._factorizations_left < 0:
            raise NoProgress
        self.factor.factorize()
        if self.factor.rejected.size > 0:
            self.factor.tighten()
            for k in range(self.factor.rejected.size):
                self.make_nonbasic(self.factor.rejected[k], False)
            for position in range(self.m):
                self.status[self.basic[position]] = BasisStatus.BASIC
        self.factor_is_fresh = True
        self.values_are_fresh = self.duals_are_fresh = False

    @kernel
    def refresh_values(self) -> None:
        """x_B = −B⁻¹ N x_N"""
        self.refresh_factor()
        if self.values_are_fresh:
            return
        for row in range(self.m):
            self._work.values[row] = self.nonbasic_value(self.n + row)
        for column in range(self.n):
            value = self.nonbasic_value(column)
            if value != 0.0:
                self.matrix.add_to(column, -value, self._work.values)
        self._work.relist()
        self.factor.ftran(self._work, False)
        self.basic_value.assign(self._work.values)
        for position in range(self.m):
            self.basic_lower[position] = self.lower[self.basic[position]]
            self.basic_upper[position] = self.upper[self.basic[position]]
        self.values_are_fresh = True

    @kernel
    def refresh_duals(self) -> None:
        """y = B⁻ᵀ c_B,  d = c − Aᵀy"""
        self.refresh_factor()
        if self.duals_are_fresh:
            return
        self.factor.note_new_costs()
        self.factor.begin_prices(self._work)
        self.factor.extend_prices(self._work, 0)
        for variable in range(self.n + self.m):
            if self.status[variable] == BasisStatus.BASIC:
                self.dual[variable] = 0.0
            elif variable < self.n:
                price = self.matrix.dot(variable, self._work.values)
                self.dual[variable] = self.cost[variable] - price
            else:
                self.dual[variable] = self.cost[variable] + self._work.values[variable - self.n]
        self.duals_are_fresh = True
