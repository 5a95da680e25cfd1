"""Θ, the weights of the columns. A visit finds them from the point, which is quicker than reading.

    1 / θ = z / x + w / s + regularization

A free column has no bound to give it a θ. It gets that of a column as far from its bound as a
typical one, or as it is from zero, which acts as a proximal term that fades with μ.

The regularization is a proximal term that caps θ. A huge θ only costs digits in a column that links
rows, as it must then cancel in their pivots. So slacks and dense columns are left free of it, and a
capacity that has drifted far can come back in one step.
"""

from typing import Final

from ooclp_storage import raw
from ooclp_storage.kernel import compiled, kernel

VECTORIZED: Final = True

FREEDOM: Final = 100.0  # a free column's θ, over that of a bounded one like it


@compiled
class Weighting:
    """What Θ depends on besides the point. Each kernel takes a run of columns of one kind."""

    mean: float  # of the products of slack and dual
    typical_slack: float
    regularization: float

    @kernel
    def weigh_boxed(
        self,
        count: int,
        x: raw.p_double,
        z: raw.p_double,
        s: raw.p_double,
        w: raw.p_double,
        theta: raw.p_double,
    ) -> None:
        for j in range(count):
            theta[j] = x[j] * s[j] / (z[j] * s[j] + w[j] * x[j])

    @kernel
    def weigh_bounded(
        self, count: int, x: raw.p_double, z: raw.p_double, theta: raw.p_double
    ) -> None:
        for j in range(count):
            theta[j] = x[j] / z[j]

    @kernel
    def weigh_free(self, count: int, x: raw.p_double, theta: raw.p_double) -> None:
        factor, typical = FREEDOM / self.mean, self.typical_slack
        for j in range(count):
            theta[j] = factor * (x[j] * x[j] + typical * typical)

    @kernel
    def regularize(self, count: int, link: raw.p_double, theta: raw.p_double) -> None:
        regularization = self.regularization
        if regularization > 0.0:
            for j in range(count):
                theta[j] /= 1.0 + link[j] * regularization * theta[j]
