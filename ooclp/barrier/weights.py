"""Θ, the weights of the columns. A visit finds them from the point, which is quicker than reading.

    1 / θ = z / x + w / s + damping

A free column has no bound to give it a θ. It gets that of a column as far from its bound as a
typical one, or as it is from zero, which acts as a proximal term that fades with μ.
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
    damping: float  # a proximal term on every column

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
        damping = self.damping
        for j in range(count):
            both = x[j] * s[j]
            theta[j] = both / (z[j] * s[j] + w[j] * x[j] + damping * both)

    @kernel
    def weigh_bounded(
        self, count: int, x: raw.p_double, z: raw.p_double, theta: raw.p_double
    ) -> None:
        damping = self.damping
        for j in range(count):
            theta[j] = x[j] / (z[j] + damping * x[j])

    @kernel
    def weigh_free(self, count: int, x: raw.p_double, theta: raw.p_double) -> None:
        mean, typical, damping = self.mean, self.typical_slack, self.damping
        for j in range(count):
            spread = FREEDOM * (x[j] * x[j] + typical * typical)
            theta[j] = spread / (mean + damping * spread)
