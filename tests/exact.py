"""Linear programs in exact rational arithmetic, and models whose numbers span many orders."""

from fractions import Fraction

import numpy as np

import ooclp

INF = np.inf


def solve_exactly(problem):
    """The status and objective, by the tableau method with Bland's rule."""
    rows, cost = _standard_form(problem)
    width = len(cost)
    basis = list(range(width, width + len(rows)))  # artificial variables, which never come back
    if _minimize(rows, basis, [0] * width + [1] * len(rows)) > 0:
        return "infeasible", None
    for i, row in enumerate(rows):
        if basis[i] >= width and any(row[:-1]):
            _pivot(rows, basis, i, next(j for j in range(width) if row[j]))
    least = _minimize(rows, basis, cost + [0] * len(rows))
    if least is None:
        return "unbounded", None
    return "optimal", float((-least if problem.maximize else least) + Fraction(problem.offset))


def _standard_form(problem):
    """Equations with their right sides last, in x⁺, x⁻ and a slack for each finite bound."""
    n = len(problem.cost)
    lines = np.vstack([np.eye(n), problem.matrix.toarray()])
    lower = np.r_[problem.column_lower, problem.row_lower]
    upper = np.r_[problem.column_upper, problem.row_upper]
    limits = [(-line, -bound) for line, bound in zip(lines, lower, strict=True) if bound > -INF]
    limits += [(line, bound) for line, bound in zip(lines, upper, strict=True) if bound < INF]
    rows = []
    for slack, (line, bound) in zip(np.eye(len(limits)), limits, strict=True):
        row = np.r_[line, -line, slack, bound]
        rows.append([Fraction(value) for value in (-row if bound < 0 else row)])
    cost = -problem.cost if problem.maximize else problem.cost
    return rows, [Fraction(value) for value in np.r_[cost, -cost, np.zeros(len(limits))]]


def _minimize(rows, basis, cost):
    """The least cost, or None if there is no least."""
    while True:
        charged = [(cost[k], row) for k, row in zip(basis, rows, strict=True) if cost[k]]
        columns = range(len(cost) - len(rows))
        gaining = (j for j in columns if cost[j] < sum(c * row[j] for c, row in charged if row[j]))
        if (j := next(gaining, None)) is None:
            return sum(c * row[-1] for c, row in charged)
        ratios = [(row[-1] / row[j], basis[i], i) for i, row in enumerate(rows) if row[j] > 0]
        if not ratios:
            return None
        _pivot(rows, basis, min(ratios)[2], j)


def _pivot(rows, basis, i, j):
    pivot = rows[i][j]
    rows[i], basis[i] = [value / pivot for value in rows[i]], j
    for k, row in enumerate(rows):
        if k != i and row[j]:
            rows[k] = [a - row[j] * b if b else a for a, b in zip(row, rows[i], strict=True)]


def spread_problem(seed, costs=(-11, 4), bounds=(-4, 9), entries=(-3, 3), size=6):
    """Each number has a random power of ten from its range. Most models are feasible."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, size + 1, 2)

    def sizes(powers, shape):
        return rng.uniform(1, 10, shape) * 10.0 ** rng.integers(*powers, shape)

    def signed(powers, shape, density):
        return sizes(powers, shape) * rng.choice([-1, 1], shape) * (rng.random(shape) < density)

    def around(point, open_below, open_above):
        below, above = sizes(bounds, (2, len(point))) + 1e-3 * abs(point)
        below[rng.random(len(point)) < open_below] = INF
        above[rng.random(len(point)) < open_above] = INF
        return point - below, point + above

    matrix, point = signed(entries, (m, n), 0.6), abs(signed(bounds, n, 0.5))
    lower, upper = around(point, 0.1, 0.6)
    lower[rng.random(n) < 0.6] = 0
    activity = matrix @ point if seed % 5 else signed(bounds, m, 0.8)
    row_lower, row_upper = around(activity, 0.35, 0.35)
    if rng.random() < 0.3 and not point.any():
        row_lower[0] = row_upper[0] = activity[0]
    cost = signed(costs, n, 0.85)
    return ooclp.Problem(cost, matrix, row_lower, row_upper, lower, upper, maximize=seed % 2 == 1)
