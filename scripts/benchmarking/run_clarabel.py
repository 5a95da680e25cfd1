"""`python -m benchmarking.run_clarabel MODEL` prints Clarabel's answer as JSON.

Clarabel reads no model files, so HiGHS reads for it, and is freed before the solve.
"""

import json
import sys
from typing import Any

import clarabel
import numpy as np
import scipy.sparse

from benchmarking.run_highs import read

STATUSES = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def solve(model: str) -> dict[str, Any]:
    sign, offset, cost, *constraints = linear_program(model)
    matrix, right_side, equations = conic_form(*constraints)
    del constraints
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(right_side) - equations)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    no_squares = scipy.sparse.csc_array((len(cost), len(cost)))
    solver = clarabel.DefaultSolver(no_squares, sign * cost, matrix, right_side, cones, settings)
    solution = solver.solve()
    return {
        "status": STATUSES.get(str(solution.status), str(solution.status)),
        "objective": sign * solution.obj_val + offset,
        "iterations": solution.iterations,
    }


def linear_program(model: str) -> tuple[Any, ...]:
    """Sign, offset, cost, and lower ≤ matrix x ≤ upper with a row for each column's bounds.

    These calls of HiGHS give arrays, where `getLp` would give a Python number for each entry.
    """
    highs = read(model)
    m, n, entries = highs.getNumRow(), highs.getNumCol(), highs.getNumNz()
    rows, columns = np.arange(m, dtype=np.int32), np.arange(n, dtype=np.int32)
    _, _, cost, column_lower, column_upper, _ = highs.getCols(n, columns)
    _, _, row_lower, row_upper, _ = highs.getRows(m, rows)
    _, start, index, value = highs.getColsEntries(n, columns)
    matrix = scipy.sparse.csc_array(
        (value[:entries], index[:entries], np.r_[start, entries]), (m, n)
    )
    return (
        int(highs.getObjectiveSense()[1]),
        highs.getObjectiveOffset()[1],
        cost,
        scipy.sparse.vstack([matrix, scipy.sparse.eye_array(n)], format="csr"),
        np.r_[row_lower[:m], column_lower],
        np.r_[row_upper[:m], column_upper],
    )


def conic_form(matrix: Any, lower: Any, upper: Any) -> tuple[Any, Any, int]:
    """A, b and k, for A x + s = b, where the first k entries of s are 0 and the rest at least 0."""
    equal = lower == upper
    above, below = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)
    stacked = scipy.sparse.vstack([matrix[equal], matrix[above], -matrix[below]], format="csc")
    return stacked, np.r_[upper[equal], upper[above], -lower[below]], int(equal.sum())


if __name__ == "__main__":
    print(json.dumps(solve(sys.argv[1])))
