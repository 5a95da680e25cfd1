"""Saunders's factorization  B Bᵀ = L Lᵀ,  with the rows in a fixed order.

    B x = b     L Lᵀ u = b,  x = Bᵀu
    Bᵀ y = c    L Lᵀ y = B c;  or for the costs,  Lᵀ y = d

These square the condition number, so each solve is refined against B itself. L is unique, and does
not grow with the updates; it is computed anew only for one of the reasons in `Trigger`.
"""

from enum import IntEnum
from math import isnan
from typing import Final

from ooclp.factor.basis import Basis
from ooclp.factor.cholesky.columns import CholeskyColumns
from ooclp.factor.cholesky.ordering import RowOrder
from ooclp.factor.cholesky.rotations import Rotations
from ooclp.factor.interface import Factor, FactorFailure
from ooclp.factor.vector import SparseVector
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

ROW_RESIDUAL: Final = 1e-7  # Saunders's four tolerances ...
COLUMN_RESIDUAL: Final = 1e-6
SMALL_PIVOT: Final = 1e-3
DELETION_ERROR: Final = 1e-7
DELETION_GROWTH: Final = 0.05
MOST_REFINEMENTS: Final = 6
ACCURATE: Final = 1e-14  # a residual, relative to the solution, that ends the refinement ...
ACCEPTABLE: Final = 1e-10  # ... and the worst that it may end on
NOISE: Final = 1e-14  # relative to the largest entry of a solution


class Trigger(IntEnum):
    """The reason for computing L anew."""

    NONE = 0
    RESIDUAL = 1  # of a solve, before refinement
    PIVOT = 2
    DELETION = 3  # |δ² − 1|
    NOISE = 4  # a deletion added elements
    STORAGE = 5  # the core lists are crowded


@compiled
class CholeskyFactor(Factor):
    """Solves with a basis through the Cholesky factor of B Bᵀ, updated by rotations."""

    lower: CholeskyColumns
    order: RowOrder
    rotations: Rotations
    _trigger: Trigger
    _triggers: Longs
    _refinements: int
    _work: Doubles  # by rank
    _given: Doubles  # the right-hand side
    _residual: Doubles
    _waiting: Ints  # positions, in a reinversion

    def __init__(self, basis: Basis, store: Store, scratch: Store) -> None:
        Factor.__init__(self, basis, scratch)
        self.lower = CholeskyColumns(store, scratch)
        self.order = RowOrder(basis.matrix, store, scratch)
        self.rotations = Rotations(self.lower, scratch)
        self._triggers = Longs(scratch)
        self._triggers.reset(len(Trigger), 0)
        self._work = Doubles(scratch)
        self._given = Doubles(scratch)
        self._residual = Doubles(scratch)
        self._waiting = Ints(scratch)

    def study(self, rows: int) -> None:
        self.order.choose(rows)

    def cold_start(self, model: Model, status: Bytes) -> None:
        self.order.cold_start(model, status)

    def keep(self, store: Store) -> None:
        Factor.keep(self, store)
        self.lower.pack(Matrix(store, "lower"))

    def statistics(self) -> dict[str, int]:
        reasons = [each for each in Trigger if each != Trigger.NONE]
        counts = {f"trigger_{each.name.lower()}": self._triggers[each] for each in reasons}
        return counts | {"refinements": self._refinements}

    @kernel
    def entries(self) -> int:
        return self.lower.elements

    @kernel
    def _needs_refactoring(self, overhead: int) -> bool:
        return self._trigger != Trigger.NONE

    @kernel
    def _factorize(self) -> None:
        self._triggers[self._trigger] += 1
        self._trigger = Trigger.NONE
        self._reinvert()
        rejected = self.rejected.size
        if rejected > 0 or self.lower.is_crowded():
            self._reinvert()  # without the dependent columns, and with records for the dense ones
        if self.rejected.size > rejected:
            raise FactorFailure

    @kernel
    def _reinvert(self) -> None:
        """Columns that lead in a rank of their own are copied to L. The others are rotated in."""
        size = self.basis.basic.size
        self.lower.reset(size)
        self.rotations.reset(size)
        self._waiting.resize(0)
        for position in range(size):
            self._load_spare(self.basis.basic[position])
            rank = self.rotations.leading_rank()
            free = rank < size and self.lower.diagonal[rank] == 0.0
            if free and abs(self.rotations.spare.values[rank]) >= SMALL_PIVOT:
                self._add(position)
            else:
                self._waiting.append(position)
        rank = 0
        dependent = 0
        for k in range(self._waiting.size):
            if not self._add(self._waiting[k]):
                self._waiting[dependent] = self._waiting[k]
                dependent += 1
        for k in range(dependent):
            while self.lower.diagonal[rank] != 0.0:
                rank += 1
            self.rejected.append(self.basis.basic[self._waiting[k]])
            self.basis.basic[self._waiting[k]] = self.basis.matrix.lines() + self.order.row_at[rank]
            rank += 1

    @kernel
    def _load_spare(self, variable: int) -> None:
        self.rotations.spare.clear()
        for k in range(self.basis.length(variable)):
            rank = self.order.rank[self.basis.row(variable, k)]
            self.rotations.spare.put(rank, self.basis.value(variable, k))

    @kernel
    def _add(self, position: int) -> bool:
        variable = self.basis.basic[position]
        self._load_spare(variable)
        return self.rotations.add(self.basis.cost[variable])

    @kernel
    def _update(self, position: int, leaving: int, column: SparseVector) -> None:
        """Delete before adding, which keeps the L in between the sparser one."""
        before = self.lower.elements
        self._work.reset(self.basis.basic.size, 0.0)
        self._add_by_rank(leaving, 1.0)
        self._solve_lower()
        error = abs(self.rotations.delete(self._work) - 1.0)
        growth = self.lower.elements - before
        filled = self._add(position)
        if abs(column.values[position]) < SMALL_PIVOT or not filled:
            self._trigger = Trigger.PIVOT
        elif not error <= DELETION_ERROR:
            self._trigger = Trigger.DELETION
        elif growth > DELETION_GROWTH * (before + self.basis.basic.size):
            self._trigger = Trigger.NOISE
        elif self.lower.is_crowded():
            self._trigger = Trigger.STORAGE

    @kernel
    def note_new_costs(self) -> None:
        """d = L⁻¹ B c_B"""
        self._work.reset(self.basis.basic.size, 0.0)
        for position in range(self.basis.basic.size):
            variable = self.basis.basic[position]
            self._add_by_rank(variable, self.basis.cost[variable])
        self._solve_lower()
        self.rotations.d.assign(self._work)

    @kernel
    def begin_prices(self, prices: SparseVector) -> None:
        self.load_costs(prices)
        self._given.assign(prices.values)
        self._work.assign(self.rotations.d)
        self._solve_upper()
        for rank in range(self._work.size):
            prices.values[self.order.row_at[rank]] = self._work[rank]
        self._refine(prices, True, 1)

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        self._given.assign(vector.values)
        vector.clear()
        self._refine(vector, False, 0)

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        self._given.assign(vector.values)
        vector.clear()
        self._refine(vector, True, 0)

    @kernel
    def _refine(self, x: SparseVector, transposed: bool, solves: int) -> None:
        """Correct x, which `solves` solves have made so far, until its residual stops falling."""
        tolerance = COLUMN_RESIDUAL if transposed else ROW_RESIDUAL
        before = 0.0
        while True:
            size = _largest(x.values)
            error = self._find_residual(x.values, transposed)
            if solves == 1 and error > tolerance * (1 + size):
                self._trigger = Trigger.RESIDUAL
            stuck = solves > 1 and not error < 0.5 * before
            if error <= ACCURATE * size or stuck or solves > MOST_REFINEMENTS:
                break
            self._correct(x.values, transposed)
            if solves > 0:
                self._refinements += 1
            solves += 1
            before = error
        if not error <= ACCEPTABLE * size:
            if self.updates == 0:
                raise FactorFailure
            self._trigger = Trigger.RESIDUAL
        for index in range(x.values.size):
            if abs(x.values[index]) <= NOISE * size:
                x.values[index] = 0.0
        x.relist()

    @kernel
    def _find_residual(self, x: Doubles, transposed: bool) -> float:
        """By position if `transposed`, and otherwise by row. Returns its largest entry."""
        self._residual.assign(self._given)
        for position in range(x.size):
            variable = self.basis.basic[position]
            if transposed:
                self._residual[position] -= self.basis.dot(variable, x)
            elif x[position] != 0.0:
                for k in range(self.basis.length(variable)):
                    term = self.basis.value(variable, k) * x[position]
                    self._residual[self.basis.row(variable, k)] -= term
        return _largest(self._residual)

    @kernel
    def _correct(self, x: Doubles, transposed: bool) -> None:
        self._work.reset(x.size, 0.0)
        for k in range(x.size):
            if transposed:
                self._add_by_rank(self.basis.basic[k], self._residual[k])
            else:
                self._work[self.order.rank[k]] = self._residual[k]
        self._solve_lower()
        self._solve_upper()
        for rank in range(x.size):
            self._residual[self.order.row_at[rank]] = self._work[rank]
        for k in range(x.size):
            if transposed:
                x[k] += self._residual[k]
            else:
                x[k] += self.basis.dot(self.basis.basic[k], self._residual)

    @kernel
    def _add_by_rank(self, variable: int, multiple: float) -> None:
        if multiple == 0.0:
            return
        for k in range(self.basis.length(variable)):
            rank = self.order.rank[self.basis.row(variable, k)]
            self._work[rank] += multiple * self.basis.value(variable, k)

    @kernel
    def _solve_lower(self) -> None:
        for rank in range(self._work.size):
            if self._work[rank] != 0.0:
                self._work[rank] /= self.lower.diagonal[rank]
                self.lower.subtract(rank, self._work[rank], self._work)

    @kernel
    def _solve_upper(self) -> None:
        for rank in range(self._work.size - 1, -1, -1):
            rest = self._work[rank] - self.lower.dot(rank, self._work)
            self._work[rank] = rest / self.lower.diagonal[rank]


@kernel
def _largest(vector: Doubles) -> float:
    """NaN if there is one."""
    largest, total = 0.0, 0.0
    for k in range(vector.size):
        largest = max(largest, abs(vector[k]))
        total += abs(vector[k])
    return total if isnan(total) else largest
