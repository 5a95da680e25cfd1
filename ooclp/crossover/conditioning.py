"""Make crossover's first basis well conditioned.

It is guessed from the sizes of the variables, and a chain of pivots that each lose a little leaves
it singular in all but name: on real networks B⁻¹ has entries of 1e20 and more. Where it has a huge
one, the logical of that row takes the place of the variable in that position, by a huge pivot.
"""

from typing import Final

from ooclp.crossover.point import ComplementaryPoint
from ooclp.factor.vector import SparseVector
from ooclp.model.jitter import jitter
from ooclp.model.solution import BasisStatus
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau, Trust
from ooclp_storage.kernel import kernel

LARGEST_INVERSE: Final = 1e6  # of an entry
MOST_EXCHANGES: Final = 1000
EXCHANGES_PER_FACTOR: Final = 8  # as each update starts from factors of few digits


@kernel
def condition_basis(point: ComplementaryPoint, tableau: Tableau) -> None:
    """And factorize it. A variable that leaves gets the nearer bound as its status."""
    point.state.refresh_factor()
    most_exchanges = MOST_EXCHANGES if point.state.m > 0 else 0
    for _ in range(most_exchanges):
        position = _worst_position(point.state, tableau)
        tableau.compute_rho(position)
        row = index_of_largest(tableau.rho)
        logical, alpha = point.state.n + row, -tableau.rho.values[row]
        if not abs(alpha) > LARGEST_INVERSE or point.state.status[logical] == BasisStatus.BASIC:
            break
        tableau.compute_column(logical)
        trust = tableau.judge_pivot(position, alpha)
        if trust == Trust.AVOID:
            break
        if trust == Trust.SOUND:
            to_upper = point.is_nearer_upper(point.state.basic[position])
            point.state.exchange(position, logical, 0.0, to_upper, tableau.column)
        if trust == Trust.REFACTOR or point.state.factor.updates >= EXCHANGES_PER_FACTOR:
            point.state.refresh_factor()
    point.state.refresh_factor()


@kernel
def _worst_position(state: State, tableau: Tableau) -> int:
    """The row of B⁻¹ that a random vector shows to be the largest."""
    tableau.column.clear()
    for row in range(state.m):
        tableau.column.put(row, 1.0 + jitter(row))
    state.factor.ftran(tableau.column, False)
    return index_of_largest(tableau.column)


@kernel
def index_of_largest(vector: SparseVector) -> int:
    best = 0
    for k in range(vector.count):
        if abs(vector.values[vector.nonzeros[k]]) > abs(vector.values[best]):
            best = vector.nonzeros[k]
    return best
