"""One row and one column of the simplex tableau B⁻¹ [A −I], computed on demand."""

from enum import IntEnum
from typing import Final

from ooclp.factor.interface import FactorFailure
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.model.matrix import Matrix
from ooclp.simplex.state import State
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

MOVABLE: Final = 0b01101  # a bit for each BasisStatus: LOWER, UPPER and ZERO
DENSE_ROW: Final = 0.3  # beyond this density of ρ, the row is priced column by column
AGREEMENT: Final = 1e-7
LAST_RESORT_AGREEMENT: Final = 1e-3  # on the best factors that are to be had
HOPELESS_ERROR: Final = 1e-6
SMALLEST_FRESH_PIVOT: Final = 1e-9
SMALLEST_UPDATED_PIVOT: Final = 1e-7
WORK_PER_PIVOT: Final = 1000
WORK_PER_NONZERO: Final = 8  # of its row and column


class Trust(IntEnum):
    """What to do with a pivot: take it, refactor and try again, or choose another."""

    SOUND = 0
    REFACTOR = 1
    AVOID = 2


@compiled
class Tableau:
    """The pivot row and the pivot column of one iteration."""

    column: SparseVector  # B⁻¹ a, by position
    rho: SparseVector  # B⁻ᵀ e, by row
    variables: Ints  # the row ρᵀ[A −I], packed: its variables that can move ...
    alphas: Doubles  # ... and their entries
    by_row: Matrix  # A
    _state: State
    _sums: SparseVector
    _work: int
    _factorizations: int  # that `take_work` has counted

    def __init__(self, state: State, scratch: Store) -> None:
        self._state = state
        self.column = SparseVector(scratch)
        self.rho = SparseVector(scratch)
        self.variables = Ints(scratch)
        self.alphas = Doubles(scratch)
        self.by_row = Matrix(scratch)
        self._sums = SparseVector(scratch)

    @kernel
    def begin(self) -> None:
        self.column.reset(self._state.m)
        self.rho.reset(self._state.m)
        self._sums.reset(self._state.n)
        self.by_row.transpose(self._state.matrix, self._state.m)

    @kernel
    def compute_column(self, variable: int) -> None:
        self.column.clear()
        self._state.basis.add_column(variable, 1.0, self.column)
        self._state.factor.ftran(self.column, True)

    @kernel
    def spread_column(self, multiple: float, first: int, target: Doubles) -> None:
        """Write a multiple of the column by variable, for as many from `first` on as fit."""
        for k in range(self.column.count):
            position = self.column.nonzeros[k]
            index = self._state.basic[position] - first
            if 0 <= index < target.size:
                target[index] = multiple * self.column.values[position]

    @kernel
    def compute_rho(self, position: int) -> None:
        self.rho.clear()
        self.rho.put(position, 1.0)
        self._state.factor.btran(self.rho, True)

    @kernel
    def compute_pivot_of_column(self, variable: int, position: int) -> None:
        """After `compute_rho`: as much of the column as an exchange needs."""
        self.column.clear()
        self._state.basis.add_column(variable, 1.0, self.column)
        self._state.factor.pivot_by_column(self.column, position)

    @kernel
    def compute_pivot_of_row(self, variable: int, position: int) -> float:
        """After `compute_column`: as much of ρ as an exchange needs. Returns the row's pivot."""
        self.rho.clear()
        self.rho.put(position, 1.0)
        return self._state.factor.pivot_by_row(self.rho, variable)

    @kernel
    def compute_row(self) -> None:
        """From the last `compute_rho`."""
        if self.rho.count > DENSE_ROW * self._state.m:
            self._price_columns()
            self._work += self._state.matrix.index.size // 2 + 3 * self._state.n
        else:
            for k in range(self.rho.count):
                row = self.rho.nonzeros[k]
                self._sums.add_line(self.by_row, row, self.rho.values[row])
                self._work += 4 * (self.by_row.start[row + 1] - self.by_row.start[row] + 4)
        self.variables.resize(self._sums.count + self.rho.count)
        self.alphas.resize(self.variables.size)
        count = self._pack(self._sums, 0, 1.0, 0)
        count = self._pack(self.rho, self._state.n, -1.0, count)
        self.variables.size = self.alphas.size = count
        self._sums.clear()

    @kernel
    def take_work(self) -> int:
        """The entries touched since the last call, and an allowance for the rest of a pivot."""
        refreshes = self._state.factor.factorizations - self._factorizations
        work = self._work + self._state.factor.touched + WORK_PER_PIVOT
        work += WORK_PER_NONZERO * (self.column.count + self.variables.size)
        self._work = self._state.factor.touched = 0
        self._factorizations = self._state.factor.factorizations
        return work + refreshes * self._state.refresh_work()

    @kernel
    def smallest_pivot(self) -> float:
        return SMALLEST_FRESH_PIVOT if self._state.factor.updates < 10 else SMALLEST_UPDATED_PIVOT

    @kernel
    def judge_pivot(self, position: int, alpha: float) -> Trust:
        """Compare the pivot as the column has it with `alpha`, the pivot as the row has it."""
        error = abs(self.column.values[position] - alpha)
        if error < AGREEMENT * abs(alpha):
            return Trust.SOUND
        if not self._state.factor_is_fresh or self._state.factor.tighten():
            self._state.factor_is_fresh = False
            return Trust.REFACTOR
        if error < LAST_RESORT_AGREEMENT * abs(alpha):
            return Trust.SOUND
        if self._state.factor.has_fallback and error > HOPELESS_ERROR:
            raise FactorFailure
        return Trust.AVOID

    @kernel
    def move_duals(self, step: float) -> None:
        for k in range(self.variables.size):
            self._state.dual[self.variables[k]] -= step * self.alphas[k]

    @kernel
    def _price_columns(self) -> None:
        for column in range(self._state.n):
            if (MOVABLE >> self._state.status[column]) & 1:
                alpha = self._state.matrix.dot(column, self.rho.values)
                if alpha != 0.0:
                    self._sums.put(column, alpha)

    @kernel
    def _pack(self, part: SparseVector, first: int, sign: float, count: int) -> int:
        """Add the entries of variables from `first` on to the `count` packed ones, branch-free."""
        for k in range(part.count):
            index = part.nonzeros[k]
            alpha = sign * part.values[index]
            self.variables[count] = first + index
            self.alphas[count] = alpha
            count += (MOVABLE >> self._state.status[first + index]) & int(abs(alpha) > NEGLIGIBLE)
        return count
