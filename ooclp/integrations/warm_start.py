"""A starting basis for a library that keeps only values and duals from one solve to the next."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ooclp.api.problem import Problem
from ooclp.formats.highs_basis import AT_BOUND
from ooclp.model.solution import BasisStatus


def write_guessed_basis(
    path: Path, problem: Problem, x: NDArray[np.float64], duals: NDArray[np.float64]
) -> None:
    """As HiGHS's basis file. `duals` are by column and then by row, and NaN where unknown.

    A basis holds what is off its bounds, and what has no dual. So those with both signs of it come
    first, and those with neither last. Among equals, rows come before columns.
    """
    rows, columns = problem.matrix.shape
    values = np.r_[x, problem.matrix @ x]
    lower = np.r_[problem.column_lower, problem.row_lower]
    upper = np.r_[problem.column_upper, problem.row_upper]
    near = AT_BOUND * (1 + abs(values))
    at_lower, at_upper = abs(values - lower) <= near, abs(values - upper) <= near
    signs_against = (at_lower | at_upper) + 2 * (abs(duals) > AT_BOUND)
    is_column = np.arange(columns + rows) < columns
    statuses = np.where(upper - values < values - lower, BasisStatus.UPPER, BasisStatus.LOWER)
    statuses[np.lexsort((is_column, signs_against))[:rows]] = BasisStatus.BASIC
    with path.open("w") as file:
        file.write("HiGHS v1\nValid\n")
        for heading, codes in (("Columns", statuses[:columns]), ("Rows", statuses[columns:])):
            file.write(f"# {heading} {len(codes)}\n")
            file.writelines(f"{code}\n" for code in codes.tolist())
