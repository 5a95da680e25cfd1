"""The factorizations, by the names that users give them."""

from ooclp.factor.basis import Basis
from ooclp.factor.interface import Factor
from ooclp.factor.lu.elimination import Elimination, MarkowitzElimination
from ooclp.factor.lu.factor import LuFactor
from ooclp.factor.lu.triangles import Triangles
from ooclp_storage.store import Store

LU_KINDS = ("lu", "spike", "staircase-spike", "staircase-markowitz")


def make_factor(kind: str, basis: Basis, store: Store, scratch: Store) -> Factor:
    """What represents a fresh factorization goes in `store`, under names of its own."""
    if kind in LU_KINDS:
        return make_lu(kind, basis, store, scratch)
    if kind == "cholesky":
        from ooclp.factor.cholesky.factor import CholeskyFactor

        return CholeskyFactor(basis, store, scratch)
    fixed = make_lu("lu", basis, store, scratch)
    if kind == "product-form":
        from ooclp.factor.product_form import ProductForm

        return ProductForm(fixed, scratch)
    from ooclp.factor.double_basis.explicit import ExplicitG
    from ooclp.factor.double_basis.factor import DoubleBasis
    from ooclp.factor.double_basis.factored import FactoredG

    g = {"double-basis": FactoredG, "double-basis-explicit": ExplicitG}[kind]
    return DoubleBasis(fixed, g(scratch), scratch)


def make_lu(kind: str, basis: Basis, store: Store, scratch: Store) -> LuFactor:
    triangles = Triangles(store, scratch)
    elimination: Elimination
    if kind == "lu":
        elimination = MarkowitzElimination(basis, triangles, scratch)
    elif kind == "spike":
        from ooclp.factor.lu.bumps import BumpElimination

        elimination = BumpElimination(basis, triangles, scratch)
    else:
        from ooclp.factor.lu.staircase import StaircaseElimination

        elimination = StaircaseElimination(basis, triangles, scratch, kind == "staircase-spike")
    factor = LuFactor(elimination, store, scratch)
    factor.has_fallback = kind != "lu"
    return factor
