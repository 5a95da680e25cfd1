"""The barrier method's last factor, as it was kept."""

import numpy as np

from ooclp.barrier.vectors import combine, largest
from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.store import Store


def normal_residual(file: Store, scratch: Store) -> float:
    """How far a solve with the factor is from solving the stored normal equations."""
    constraints = _constraints(file, scratch)
    lower = SupernodalLower(Ints(file, "supernode_start"), file)
    lower.largest_front = file.attributes["largest_front"]
    lower.prepare()
    equations = NormalEquations(constraints, lower, file, scratch)
    y = Doubles(scratch)
    rhs = Doubles(scratch)
    product = Doubles(scratch)
    random = np.random.default_rng(0)
    y.resize(file.attributes["rows"] + constraints.node_row.size)
    for start, stop in y.spans():
        y.write(start, random.uniform(1, 2, stop - start))
    constraints.gather(y, y)
    equations.multiply(y, rhs)
    y.assign(rhs)
    equations.solve(y)
    equations.multiply(y, product)
    combine(product, 1.0, -1.0, rhs)
    return largest(product) / max(largest(rhs), 1.0)


def _constraints(file: Store, scratch: Store) -> Constraints:
    if file.attributes["format_version"] > 1:
        return Constraints(file, file)
    constraints = Constraints(file, scratch)  # in format 1, the nodes are the last rows and columns
    nodes = np.arange(file.attributes["border_columns"])
    constraints.node_row.replace(file.attributes["rows"] + nodes)
    constraints.node_column.replace(constraints.matrix.start.size - 1 - len(nodes) + nodes)
    return constraints
