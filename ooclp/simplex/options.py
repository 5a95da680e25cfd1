"""The parts that a simplex engine is built from."""

from dataclasses import dataclass

from ooclp.control.tolerances import Tolerances
from ooclp.simplex.devex import Devex
from ooclp.simplex.primal_pricing import PrimalPricing
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau
from ooclp_storage.store import Store

WIDE = 3  # columns for each row, from which the Cholesky method sub-optimizes


@dataclass(frozen=True)
class SimplexOptions:
    """The factorization, pricing rule and tolerances that a `Simplex` is to use."""

    factor: str = "lu"
    pricing: str = "devex"
    update_limit: int = 0  # updates between factorizations; 0 leaves it to the factor
    tolerances: Tolerances = Tolerances()  # noqa: RUF009 (it is frozen)


def make_pricing(
    options: SimplexOptions, state: State, tableau: Tableau, scratch: Store
) -> PrimalPricing:
    if options.pricing == "devex":
        return Devex(state, tableau, scratch)
    from ooclp.simplex.repricing import PeriodPricing, Repricing, Suboptimization

    if options.pricing == "period":
        return PeriodPricing(state, scratch)
    wide = state.model.column_count > WIDE * state.model.row_count
    rule = Suboptimization if wide and options.factor == "cholesky" else Repricing
    return rule(state, scratch, options.pricing == "sparse")
