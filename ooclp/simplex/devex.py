"""Devex pricing (Harris): the column with the greatest reduced cost² / weight enters.

A weight estimates the squared norm of the column's edge within a reference framework, which is the
set of variables that were nonbasic when the weights were last reset. Reduced costs and weights are
both updated from the pivot row.
"""

from typing import Final

from ooclp.model.solution import BasisStatus
from ooclp.simplex.primal_pricing import PrimalPricing
from ooclp.simplex.ranking import Ranking
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

WORST_OVERESTIMATE: Final = 9.0
BAD_ESTIMATES_ALLOWED: Final = 3


@compiled
class Devex(PrimalPricing):
    """Chooses the entering column by Devex weights, with reduced costs kept up to date."""

    _tableau: Tableau
    _weights: Doubles  # by variable
    _in_framework: Bytes
    _ranking: Ranking
    _bad_estimates: int

    def __init__(self, state: State, tableau: Tableau, scratch: Store) -> None:
        PrimalPricing.__init__(self, state)
        self._tableau = tableau
        self._weights = Doubles(scratch)
        self._in_framework = Bytes(scratch)
        self._ranking = Ranking(scratch)

    @kernel
    def begin(self) -> None:
        self._weights.reset(self._state.status.size, 1.0)
        self._in_framework.resize(self._state.status.size)
        for variable in range(self._state.status.size):
            self._in_framework[variable] = self._state.status[variable] != BasisStatus.BASIC
        self._bad_estimates = 0

    @kernel
    def refresh(self) -> None:
        self._ranking.reset(self._state.status.size)
        for variable in range(self._state.status.size):
            self._rank(variable)

    @kernel
    def note_flip(self, variable: int) -> None:
        self._rank(variable)

    @kernel
    def _rank(self, variable: int) -> None:
        excess = self._state.dual_excess(variable)
        attractive = excess > self._state.dual_tolerance
        merit = excess * excess / self._weights[variable] if attractive else 0.0
        self._ranking.set(variable, merit)

    @kernel
    def set_aside(self, variable: int) -> None:
        self._ranking.set(variable, 0.0)

    @kernel
    def choose_column(self) -> int:
        if self._bad_estimates > BAD_ESTIMATES_ALLOWED + self._state.m // 1000:
            self.begin()
            self.refresh()
        return self._ranking.best()

    @kernel
    def update(self, position: int, entering: int, leaving: int) -> None:
        pivot = self._tableau.column.values[position]
        self._tableau.compute_row()
        self._tableau.move_duals(self._state.dual[entering] / pivot)
        self._state.dual[entering] = 0.0
        weight = float(self._in_framework[entering])
        for k in range(self._tableau.column.count):
            other = self._tableau.column.nonzeros[k]
            entry = self._tableau.column.values[other]
            variable = leaving if other == position else self._state.basic[other]
            weight += self._in_framework[variable] * entry * entry
        if self._weights[entering] > WORST_OVERESTIMATE * max(weight, 1.0):
            self._bad_estimates += 1
        weight /= pivot * pivot
        for k in range(self._tableau.variables.size):
            variable, alpha = self._tableau.variables[k], self._tableau.alphas[k]
            self._weights[variable] = max(self._weights[variable], alpha * alpha * weight)
            self._rank(variable)
        self._weights[leaving] = max(weight, 1.0)
        self._rank(leaving)
        self._rank(entering)
