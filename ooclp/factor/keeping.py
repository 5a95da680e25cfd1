"""What a kept factor file holds beside the factors: the basis matrix itself."""

from ooclp.factor.basis import Basis
from ooclp.model.matrix import Matrix
from ooclp_storage.kernel import kernel


@kernel
def copy_basis(basis: Basis, target: Matrix) -> None:
    target.clear()
    for position in range(basis.basic.size):
        variable = basis.basic[position]
        for k in range(basis.length(variable)):
            target.push(basis.row(variable, k), basis.value(variable, k))
        target.end_line()
