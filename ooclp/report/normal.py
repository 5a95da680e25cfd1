"""The barrier method's last factor, as it was kept. It is checked by plain loops of its own."""

import numpy as np

from ooclp.barrier.vectors import combine, largest
from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.kernel import inline, kernel
from ooclp_storage.store import Store


def normal_residual(file: Store, scratch: Store) -> float:
    """How far a solve with the factor is from solving the stored normal equations."""
    constraints = _constraints(file, scratch)
    lower = SupernodalLower(Ints(file, "supernode_start"), file)
    weight = Doubles(file, "weight")
    y = Doubles(scratch)
    rhs = Doubles(scratch)
    product = Doubles(scratch)
    random = np.random.default_rng(0)
    y.resize(file.attributes["rows"] + constraints.node_row.size)
    for start, stop in y.spans():
        y.write(start, random.uniform(1, 2, stop - start))
    constraints.gather(y, y)
    _multiply(constraints, weight, y, rhs)
    y.assign(rhs)
    _sweep_forward(lower, y)
    _sweep_backward(lower, y)
    _price_nodes(constraints, weight, y)
    _multiply(constraints, weight, y, product)
    combine(product, 1.0, -1.0, rhs)
    return largest(product) / max(largest(rhs), 1.0)


@kernel
def _multiply(constraints: Constraints, weight: Doubles, y: Doubles, product: Doubles) -> None:
    """By A Θ Aᵀ, for a y whose nodes have their columns' prices."""
    product.reset(y.size, 0.0)
    for column in range(weight.size):
        step = weight[column] * constraints.matrix.dot(column, y)
        constraints.matrix.add_to(column, step, product)
    for k in range(constraints.long_row.size):
        term = constraints.long_value[k] * product[constraints.long_node[k]]
        product[constraints.long_row[k]] += term
    constraints.clear_nodes(product)


@kernel
def _price_nodes(constraints: Constraints, weight: Doubles, y: Doubles) -> None:
    for node in range(constraints.node_row.size):
        y[constraints.node_row[node]] /= weight[constraints.node_column[node]]


@kernel
def _sweep_forward(lower: SupernodalLower, y: Doubles) -> None:
    offset = 0
    for supernode in range(lower.start.size - 1):
        first, size = lower.start[supernode], lower.width(supernode) + lower.below(supernode)
        for k in range(lower.width(supernode)):
            multiple = y[first + k] * lower.value[offset]
            for i in range(k + 1, size):
                y[_row_at(lower, supernode, i)] -= multiple * lower.value[offset + i - k]
            offset += size - k


@kernel
def _sweep_backward(lower: SupernodalLower, y: Doubles) -> None:
    offset = lower.value.size
    for supernode in range(lower.start.size - 2, -1, -1):
        first, size = lower.start[supernode], lower.width(supernode) + lower.below(supernode)
        for k in range(lower.width(supernode) - 1, -1, -1):
            offset -= size - k
            known = y[first + k]
            for i in range(k + 1, size):
                known -= lower.value[offset + i - k] * y[_row_at(lower, supernode, i)]
            y[first + k] = known * lower.value[offset]


@inline
def _row_at(lower: SupernodalLower, supernode: int, place: int) -> int:
    below = place - lower.width(supernode)
    if below < 0:
        return lower.start[supernode] + place
    return lower.row[lower.row_start[supernode] + below]


def _constraints(file: Store, scratch: Store) -> Constraints:
    if file.attributes["format_version"] > 1:
        return Constraints(file, file)
    constraints = Constraints(file, scratch)  # in format 1, the nodes are the last rows and columns
    nodes = np.arange(file.attributes["border_columns"])
    constraints.node_row.replace(file.attributes["rows"] + nodes)
    constraints.node_column.replace(constraints.matrix.start.size - 1 - len(nodes) + nodes)
    return constraints
