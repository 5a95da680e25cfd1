"""The barrier method's last factor, as it was kept."""

import numpy as np

from ooclp.barrier.form import Constraints
from ooclp.barrier.lower import Lower
from ooclp.barrier.normal import NormalEquations
from ooclp.barrier.vectors import combine, largest
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.store import Store


def normal_residual(file: Store, scratch: Store) -> float:
    """How far a solve with the factor is from solving the stored normal equations."""
    constraints, lower = Constraints(file), Lower(Ints(file, "supernode_start"), file)
    constraints.rows, constraints.nodes = file.attributes["rows"], file.attributes["border_columns"]
    lower.prepare(int(file.attributes["largest_front"]))
    equations = NormalEquations(constraints, lower, file, scratch)
    y, rhs, product = Doubles(scratch), Doubles(scratch), Doubles(scratch)
    random = np.random.default_rng(0)
    y.resize(constraints.rows + constraints.nodes)
    for start, stop in y.spans():
        y.write(start, random.uniform(1, 2, stop - start))
    constraints.gather(y)
    equations.multiply(y, rhs)
    y.assign(rhs)
    equations.solve(y)
    equations.multiply(y, product)
    combine(product, 1.0, -1.0, rhs)
    return largest(product) / max(largest(rhs), 1.0)
