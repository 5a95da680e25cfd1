"""Random models with work for one rule of the full presolve."""

import numpy as np
import scipy.sparse as sp

import ooclp
from support import INF, bounds_around, multipliers_for, random_entries

RATIOS = [-2.0, -1.0, 0.5, 1.0, 3.0]


class Sketch:
    """A dense model around a feasible point. Odd seeds have integer data and are degenerate."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.integral, self.wild = seed % 2 == 1, seed % 5 == 0
        self.m, self.n = rng.integers(6, 20, 2)
        self.matrix = random_entries(rng, (self.m, self.n), 0.3, self.integral)
        self.point = rng.integers(-3, 4, self.n) if self.integral else rng.normal(size=self.n)
        self.lower, self.upper = bounds_around(rng, self.point, self.integral)
        self.row_bounds = {}  # where they are not to be random
        self.cost_ratios = []

    def some_rows(self):
        return self.rng.choice(self.m, 3, replace=False)

    def some_columns(self, count=3):
        return self.rng.choice(self.n, count, replace=False)

    def set_row(self, row, columns):
        self.matrix[row] = 0
        self.matrix[row, columns] = self.rng.choice(RATIOS, len(columns))

    def set_singleton(self, column, row):
        self.matrix[:, column] = 0
        self.matrix[row, column] = self.rng.choice(RATIOS)

    def problem(self):
        """Feasible and bounded, unless the seed is a multiple of five."""
        rng, activity = self.rng, self.matrix @ self.point
        row_lower, row_upper = bounds_around(rng, activity, self.integral)
        for row, (below, above) in self.row_bounds.items():
            row_lower[row], row_upper[row] = activity[row] - below, activity[row] + above
        cost = self.matrix.T @ multipliers_for(rng, row_lower, row_upper, self.integral)
        cost += multipliers_for(rng, self.lower, self.upper, self.integral)
        for column, model, ratio in self.cost_ratios:
            cost[column] = ratio * cost[model]
        if self.wild and rng.random() < 0.5:
            shift = rng.integers(-9, 10, self.m) * (rng.random(self.m) < 0.3)
            row_lower, row_upper = row_lower + shift, row_upper + shift
        elif self.wild:
            cost += rng.integers(-9, 10, self.n) * (rng.random(self.n) < 0.4)
        sense = rng.choice([1, -1])
        bounds = (row_lower, row_upper, self.lower, self.upper)
        return ooclp.Problem(sense * cost, sp.csc_array(self.matrix), *bounds, maximize=sense < 0)


def forcing_rows(sketch):
    for row, columns in zip(sketch.some_rows(), sketch.some_columns(6).reshape(2, 3), strict=False):
        sketch.set_row(row, columns)
        least = sketch.rng.random() < 0.5
        at_lower = (sketch.matrix[row, columns] > 0) == least
        sketch.lower[columns] = sketch.point[columns] - 2 * ~at_lower
        sketch.upper[columns] = sketch.point[columns] + 2 * at_lower
        far = sketch.rng.choice([0, 1, INF])
        sketch.row_bounds[row] = (far, 0) if least else (0, far)


def redundant_rows(sketch):
    for row in sketch.some_rows():
        columns = sketch.some_columns()
        sketch.set_row(row, columns)
        sketch.lower[columns] = sketch.point[columns] - 1
        sketch.upper[columns] = sketch.point[columns] + 1
        sketch.row_bounds[row] = (abs(sketch.matrix[row]).sum(), sketch.rng.choice([10, INF]))


def parallel_rows(sketch):
    model, *copies = sketch.some_rows()
    for row in copies:
        sketch.matrix[row] = sketch.rng.choice(RATIOS) * sketch.matrix[model]


def parallel_columns(sketch):
    model, *copies = sketch.some_columns(4)
    for column in copies:
        ratio = sketch.rng.choice(RATIOS)
        sketch.matrix[:, column] = ratio * sketch.matrix[:, model]
        if sketch.rng.random() < 0.6:
            sketch.cost_ratios.append((column, model, ratio))


def doubleton_equations(sketch):
    for row in sketch.some_rows():
        sketch.set_row(row, sketch.some_columns(2))
        sketch.row_bounds[row] = (0, 0)


def free_singletons(sketch):
    for row, column in zip(sketch.some_rows(), sketch.some_columns(), strict=True):
        sketch.set_singleton(column, row)
        reach = sketch.rng.choice([1000, INF])
        sketch.lower[column], sketch.upper[column] = -reach, reach
        sketch.row_bounds[row] = (0, sketch.rng.choice([0, 2, INF]))


def dominated_columns(sketch):
    """Singletons that are unbounded above, and so bound the duals of their rows."""
    for column in sketch.some_columns(sketch.n // 2):
        sketch.set_singleton(column, sketch.rng.integers(sketch.m))
        sketch.lower[column], sketch.upper[column] = sketch.point[column], INF


def costless_columns(sketch):
    """Each can run one way for ever, and relaxes its rows as it goes."""
    rows = sketch.rng.permutation(sketch.m)[:6].reshape(2, 3)
    for own_rows, column in zip(rows, sketch.some_columns(2), strict=True):
        sign, values = sketch.rng.choice([1, -1]), sketch.rng.choice(RATIOS, 3)
        sketch.matrix[:, column] = 0
        sketch.matrix[own_rows, column] = values
        ends = sketch.point[column] + sign * np.array([-sketch.rng.choice([1, INF]), INF])
        sketch.lower[column], sketch.upper[column] = sorted(ends)
        for row, value in zip(own_rows, values, strict=True):
            sketch.row_bounds[row] = (0, INF) if sign * value > 0 else (INF, 0)
        sketch.cost_ratios.append((column, column, 0))
