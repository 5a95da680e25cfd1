"""Dual steepest edge (Forrest and Goldfarb): the row with the greatest excess² / ‖B⁻ᵀe‖² leaves.

Weights start at 1, which is exact for a basis of logicals. On a warm start they correct themselves,
since the chosen row's true weight comes free with its BTRAN.
"""

from math import sqrt
from typing import Final

from ooclp.factor.vector import SparseVector
from ooclp.simplex.ranking import NOBODY, Ranking
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

SMALLEST_WEIGHT: Final = 1e-4
WORST_UNDERESTIMATE: Final = 4.0
TAU_NOISE: Final = 1e-11  # times ‖ρ‖; on a network, a third of τ is rounding that stays below it


@compiled
class SteepestEdge:
    """Chooses the dual method's leaving row, and updates the weights of all rows."""

    _state: State
    _tableau: Tableau
    _weights: Doubles  # by position
    _ranking: Ranking
    _tau: SparseVector  # B⁻¹ ρ

    def __init__(self, state: State, tableau: Tableau, scratch: Store) -> None:
        self._state = state
        self._tableau = tableau
        self._weights = Doubles(scratch)
        self._ranking = Ranking(scratch)
        self._tau = SparseVector(scratch)

    @kernel
    def begin(self) -> None:
        self._weights.reset(self._state.m, 1.0)
        self._tau.reset(self._state.m)

    @kernel
    def rank_all(self) -> None:
        self._ranking.reset(self._state.m)
        for position in range(self._state.m):
            self.rank(position)

    @inline
    def rank(self, position: int) -> None:
        excess = self._state.primal_excess(position)
        violated = excess > self._state.primal_tolerance
        self._ranking.set(position, excess * excess / self._weights[position] if violated else 0.0)

    @kernel
    def set_aside(self, position: int) -> None:
        """Do not choose this row again until its value changes."""
        self._ranking.set(position, 0.0)

    @kernel
    def choose_row(self) -> int:
        """The leaving position, with its ρ in the tableau; or NOBODY."""
        position = self._ranking.best()
        while position != NOBODY:
            self._tableau.compute_rho(position)
            estimate = self._weights[position]
            self._weights[position] = max(self._tableau.rho.squared_norm(), 1e-30)
            if not self._weights[position] > WORST_UNDERESTIMATE * estimate:
                break
            self.rank(position)
            chosen = position
            position = self._ranking.best()
            if position == chosen:
                break
        return position

    @kernel
    def step(self, leaving: int, step: float) -> None:
        """Move the basic values along the entering column, and update their weights.

        With κ = column_i / pivot:  w_i += κ (κ w_leaving − 2 τ_i)
        """
        self._tau.clear()
        for k in range(self._tableau.rho.count):
            row = self._tableau.rho.nonzeros[k]
            self._tau.put(row, self._tableau.rho.values[row])
        weight = self._weights[leaving]
        self._tau.negligible = TAU_NOISE * sqrt(weight)
        self._state.factor.ftran(self._tau, False)
        reciprocal = 1.0 / self._tableau.column.values[leaving]
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            entry = self._tableau.column.values[position]
            kappa = entry * reciprocal
            change = kappa * (kappa * weight - 2.0 * self._tau.values[position])
            self._weights[position] = max(self._weights[position] + change, SMALLEST_WEIGHT)
            self._state.basic_value[position] -= step * entry
            self.rank(position)
        self._weights[leaving] = max(weight * reciprocal * reciprocal, SMALLEST_WEIGHT)
