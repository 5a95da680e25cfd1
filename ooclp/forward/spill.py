"""Spilled blocks: their factors on disk, and the carry that each one hands to the next.

A block with m rows has m + k basic variables. k of them, its *spikes* (Fourer's interperiod
spikes), are left without a pivot; the other m form a square B. With the nonbasic variables at their
bounds, the block's values are

    x_B = B⁻¹ r − B⁻¹ S x_spikes

Putting that into the next block's rows and into the costs leaves k columns and a constant: the
Schur complement, or *carry*. The spikes keep their own bounds. Those of x_B go unwatched until the
backward sweep. A carry may also have entries in the closing rows of a cyclic horizon, and its
columns may then be spikes again.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ooclp.factor.basis import Basis
from ooclp.factor.choice import LU_KINDS, make_lu
from ooclp.factor.keeping import copy_basis
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp.forward.blocks import CONSTANT, Block, ColumnSet, Floats, Integers, sums
from ooclp.model.matrix import Matrix
from ooclp.model.solution import BasisStatus
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.ragged import Ragged
from ooclp_storage.store import Store

CARRY_DATASETS = {  # one for each field of `ColumnSet`, in their order
    "carry_variable": Ints,
    "carry_cost": Doubles,
    "carry_tilted_cost": Doubles,  # the perturbed cost
    "carry_lower": Doubles,
    "carry_upper": Doubles,
    "carry_count": Ints,
    "carry_row": Ints,
    "carry_value": Doubles,
}


class SingularBlock(Exception):
    """The basic variables of a block, less its spikes, are no basis for its rows."""


class Spill:
    """Stores each block's factors and carry, and solves with the factors of one block."""

    def __init__(self, file: Store, scratch: Store, factor: str, keeps: bool) -> None:
        """Blocks are eliminated as the windows are, if that is by some LU; else by Markowitz.

        If the user `keeps` the file, each block's basis matrix is stored too.
        """
        self._matrix = Matrix(scratch)
        basis = Basis(self._matrix, scratch, scratch)
        self._basic = basis.basic
        kind = factor if factor in LU_KINDS else "lu"
        file.attributes["block_factor"] = kind
        self._factor = make_lu(kind, basis, scratch, scratch)
        self._copy = Matrix(scratch, "basis")
        copied = self._copy.arrays() if keeps else []
        self._copies = [(array, Ragged(file, array.name, type(array))) for array in copied]
        self._vector = SparseVector(scratch)
        self._stored = [
            (array, Ragged(file, array.name, type(array)))
            for array in (self._basic, *self._factor.triangles.arrays())
        ]
        self._carries = [Ragged(file, name, element) for name, element in CARRY_DATASETS.items()]
        self._put_carry(0, ColumnSet.constant())

    def carry_into(self, number: int) -> ColumnSet:
        return ColumnSet(*(ragged[number] for ragged in self._carries))

    def spikes_of(self, number: int) -> Integers:
        carried_variables = self._carries[0][number + 1]
        return carried_variables[:-1]  # without the constant

    def write_block(
        self, number: int, block: Block, statuses: NDArray[np.uint8], spikes: Integers
    ) -> None:
        """Factor a block, and write its factors and the carry into the next one."""
        inside, links = block.split()
        local_spikes = block.positions(spikes)
        pivotal = statuses == BasisStatus.BASIC
        pivotal[local_spikes] = False
        self._factorize(inside, block.rows, np.flatnonzero(pivotal))
        if self._copies:
            copy_basis(self._factor.basis, self._copy)
        for array, ragged in (*self._stored, *self._copies):
            ragged[number] = array.read()
        nonbasic = nonbasic_values(block, statuses)
        nonbasic[local_spikes] = 0
        linked, place = np.unique(links.row, return_inverse=True)
        linking = links.column_of_entries()
        effects, costs = [], []
        for values in self._responses(inside, block.rows, local_spikes, nonbasic):
            x = values[: len(inside)]
            effect = sums(place, links.value * x[linking], len(linked))
            kept = np.abs(effect) > NEGLIGIBLE
            effects.append((linked[kept], effect[kept]))
            costs.append([(x * inside.cost).sum(), (x * inside.perturbed_cost).sum()])
        costs[-1] = [0, 0]  # a constant in the objective decides nothing
        carry = ColumnSet(
            variable=np.append(spikes, CONSTANT),
            cost=np.array([cost for cost, _ in costs]),
            perturbed_cost=np.array([perturbed for _, perturbed in costs]),
            lower=np.append(inside.lower[local_spikes], 1),
            upper=np.append(inside.upper[local_spikes], 1),
            count=np.array([len(rows) for rows, _ in effects]),
            row=np.concatenate([rows for rows, _ in effects]),
            value=np.concatenate([values for _, values in effects]),
        )
        self._put_carry(number + 1, carry)

    def load_factors(self, number: int) -> None:
        """Load a block's factors, for `complete` and `duals`."""
        for array, ragged in self._stored:
            array.replace(ragged[number])
        self._factor.resume()

    def complete(self, inside: ColumnSet, rows: range, values: Floats) -> Floats:
        """Fill in the pivotal variables, now zero, so that the block's rows hold."""
        activity = inside.times(values[: len(inside)], rows)
        values[self._basic.read()] = self._solve(values[len(inside) :] - activity)
        return values

    def duals(self, costs: Floats) -> Floats:
        """The y that prices the pivotal variables at these costs."""
        self._vector.load(costs[self._basic.read()])
        self._factor.btran(self._vector, False)
        return self._vector.values.read()

    def _solve(self, right_side: Floats) -> Floats:
        self._vector.load(right_side)
        self._factor.ftran(self._vector, False)
        return self._vector.values.read()

    def _responses(
        self, inside: ColumnSet, rows: range, spikes: Integers, nonbasic: Floats
    ) -> Iterator[Floats]:
        """The block's values with each spike at 1 and all else at 0; then with `nonbasic`."""
        basic, ends = self._basic.read(), np.cumsum(inside.count)
        for spike in spikes.tolist():
            entries = slice(ends[spike] - inside.count[spike], ends[spike])
            column = sums(inside.row[entries] - rows.start, inside.value[entries], len(rows))
            values = np.zeros(len(nonbasic))
            values[basic] = self._solve(-column)
            values[spike] = 1
            yield values
        yield self.complete(inside, rows, nonbasic)

    def _factorize(self, inside: ColumnSet, rows: range, basic: Integers) -> None:
        if len(basic) != len(rows):
            raise SingularBlock
        self._matrix.start.replace(np.append(0, np.cumsum(inside.count)))
        self._matrix.index.replace(inside.row - rows.start)
        self._matrix.value.replace(inside.value)
        self._basic.replace(basic)
        self._factor.study(len(rows))
        self._factor.factorize()
        if self._factor.rejected.size > 0:
            raise SingularBlock

    def _put_carry(self, number: int, carry: ColumnSet) -> None:
        for ragged, values in zip(self._carries, carry.arrays(), strict=True):
            ragged[number] = values


def nonbasic_values(block: Block, statuses: NDArray[np.uint8]) -> Floats:
    """The values of a block's nonbasic variables, with zero for the basic ones."""
    lower, upper = block.bounds()
    at_lower = (statuses == BasisStatus.LOWER) | (statuses == BasisStatus.FIXED)
    return np.where(at_lower, lower, np.where(statuses == BasisStatus.UPPER, upper, 0.0))
