"""A better first basis for a block than that of its logicals.

A costless column that may go either way from zero, such as a line's flow, seldom ends at a bound,
and in a network most pivots only bring such columns in. One factorization finds as many of them as
are independent in the block's equations. They take the place of those logicals, and the duals stay
zero.
"""

import numpy as np
from numpy.typing import NDArray

from ooclp.factor.basis import Basis
from ooclp.factor.choice import make_lu
from ooclp.forward.blocks import Block
from ooclp.model.matrix import Matrix
from ooclp.model.solution import BasisStatus
from ooclp_storage.store import Store

LEAST_SHARE = 0.5  # of the rows: fewer such columns save no more than the factorization costs


class Crash:
    """Finds the independent ones among a block's two-sided columns."""

    def __init__(self, store: Store) -> None:
        self._matrix = Matrix(store)
        self._basis = Basis(self._matrix, store, store)
        self._factor = make_lu("lu", self._basis, store, store)

    def improve(self, block: Block, statuses: NDArray[np.uint8], closing_rows: range) -> None:
        """The statuses of a block's variables, unless a window has changed them already."""
        columns = block.columns
        column_statuses, row_statuses = statuses[: len(columns)], statuses[len(columns) :]
        if (column_statuses[block.carried :] == BasisStatus.BASIC).any():
            return
        is_candidate = (columns.cost == 0) & (columns.lower < 0) & (columns.upper > 0)
        is_candidate[: block.carried] = False
        if np.count_nonzero(is_candidate) <= LEAST_SHARE * len(block.rows):
            return
        is_equation = (block.row_lower == block.row_upper) & (row_statuses == BasisStatus.BASIC)
        is_equation[closing_rows.start - block.rows.start :] = False
        inside, _ = block.split()
        row = inside.row - block.rows.start
        kept = is_equation[row] & np.repeat(is_candidate, inside.count)
        candidates = np.flatnonzero(is_candidate)
        size = max(len(candidates), len(block.rows))  # empty rows or columns make it square
        counts = np.pad(inside.with_entries(kept).count[candidates], (1, size - len(candidates)))
        self._matrix.start.replace(np.cumsum(counts))
        self._matrix.index.replace(row[kept])
        self._matrix.value.replace(inside.value[kept])
        self._basis.basic.replace(np.arange(size))
        self._factor.factorize()
        basic = self._basis.basic.read()  # with logicals in place of the dependent columns
        is_pivoted = np.ones(size, bool)
        is_pivoted[basic[basic >= size] - size] = False
        column_statuses[candidates[basic[basic < size]]] = BasisStatus.BASIC
        row_statuses[is_pivoted[: len(block.rows)]] = BasisStatus.FIXED
