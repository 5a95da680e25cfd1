"""One row and one column of the simplex tableau B⁻¹ [A −I], computed on demand."""

from enum import IntEnum
from typing import Final

from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.model.matrix import Matrix
from ooclp.model.solution import Place
from ooclp.simplex.state import State
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

DENSE_ROW: Final = 0.3  # beyond this density of ρ, the row is priced column by column
AGREEMENT: Final = 1e-7
LAST_RESORT_AGREEMENT: Final = 1e-3  # on the best factors that are to be had
SMALLEST_FRESH_PIVOT: Final = 1e-9
SMALLEST_WORN_PIVOT: Final = 1e-7


class Trust(IntEnum):
    SOUND = 0
    REFACTOR = 1
    AVOID = 2


@compiled
class Tableau:
    column: SparseVector  # B⁻¹ a, by position
    rho: SparseVector  # B⁻ᵀ e, by row
    variables: Ints  # the row ρᵀ[A −I], packed: its variables that can move ...
    alphas: Doubles  # ... and their entries
    _state: State
    _by_row: Matrix
    _sums: SparseVector

    def __init__(self, state: State, scratch: Store) -> None:
        self._state = state
        self.column = SparseVector(scratch)
        self.rho = SparseVector(scratch)
        self.variables = Ints(scratch)
        self.alphas = Doubles(scratch)
        self._by_row = Matrix(scratch)
        self._sums = SparseVector(scratch)

    @kernel
    def begin(self) -> None:
        self.column.reset(self._state.m)
        self.rho.reset(self._state.m)
        self._sums.reset(self._state.n)
        self._by_row.transpose(self._state.matrix, self._state.m)

    @kernel
    def compute_column(self, variable: int) -> None:
        self.column.clear()
        self._state.add_column(variable, 1.0, self.column)
        self._state.factor.ftran(self.column, True)

    @kernel
    def spread_column(self, multiple: float, first: int, target: Doubles) -> None:
        """Write a multiple of the column by variable, for as many from `first` on as fit."""
        for k in range(self.column.nonzeros.size):
            position = self.column.nonzeros[k]
            place = self._state.basic[position] - first
            if 0 <= place < target.size:
                target[place] = multiple * self.column.values[position]

    @kernel
    def compute_rho(self, position: int) -> None:
        self.rho.clear()
        self.rho.put(position, 1.0)
        self._state.factor.btran(self.rho, True)

    @kernel
    def compute_row(self) -> None:
        """From the last `compute_rho`."""
        self.variables.size = 0
        self.alphas.size = 0
        if self.rho.nonzeros.size > DENSE_ROW * self._state.m:
            for column in range(self._state.n):
                if self._can_move(column):
                    self._pack(column, self._state.matrix.dot(column, self.rho.values))
        else:
            self._combine_rows()
        for k in range(self.rho.nonzeros.size):
            row = self.rho.nonzeros[k]
            if self._can_move(self._state.n + row):
                self._pack(self._state.n + row, -self.rho.values[row])

    @kernel
    def smallest_pivot(self) -> float:
        return SMALLEST_FRESH_PIVOT if self._state.factor.updates < 10 else SMALLEST_WORN_PIVOT

    @kernel
    def judge_pivot(self, position: int, alpha: float) -> Trust:
        """Compare the pivot as the column has it with `alpha`, the pivot as the row has it."""
        error = abs(self.column.values[position] - alpha)
        if error < AGREEMENT * abs(alpha):
            return Trust.SOUND
        if not self._state.factor_is_fresh or self._state.factor.tighten():
            self._state.factor_is_fresh = False
            return Trust.REFACTOR
        return Trust.SOUND if error < LAST_RESORT_AGREEMENT * abs(alpha) else Trust.AVOID

    @kernel
    def move_duals(self, step: float) -> None:
        for k in range(self.variables.size):
            self._state.dual[self.variables[k]] -= step * self.alphas[k]

    @kernel
    def _combine_rows(self) -> None:
        for k in range(self.rho.nonzeros.size):
            row = self.rho.nonzeros[k]
            multiple = self.rho.values[row]
            for entry in range(self._by_row.start[row], self._by_row.start[row + 1]):
                self._sums.add(self._by_row.index[entry], multiple * self._by_row.value[entry])
        for k in range(self._sums.nonzeros.size):
            column = self._sums.nonzeros[k]
            if self._can_move(column):
                self._pack(column, self._sums.values[column])
            self._sums.values[column] = 0.0
        self._sums.nonzeros.size = 0

    @kernel
    def _can_move(self, variable: int) -> bool:
        place = self._state.place[variable]
        return place != Place.BASIC and place != Place.FIXED

    @kernel
    def _pack(self, variable: int, alpha: float) -> None:
        if abs(alpha) > NEGLIGIBLE:
            self.variables.append(variable)
            self.alphas.append(alpha)
