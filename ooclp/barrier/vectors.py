"""Arithmetic on whole paged vectors."""

from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import kernel


@kernel
def combine(target: Doubles, weight: float, multiple: float, source: Doubles) -> None:
    """target = weight · target + multiple · source"""
    for k in range(target.size):
        target[k] = weight * target[k] + multiple * source[k]


@kernel
def inner(first: Doubles, second: Doubles) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * second[k]
    return total


@kernel
def largest(vector: Doubles) -> float:
    size = 0.0
    for k in range(vector.size):
        size = max(size, abs(vector[k]))
    return size
