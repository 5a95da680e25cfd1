"""Arithmetic on whole paged vectors."""

import math
from math import isnan
from typing import Final

from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import kernel

INF: Final = math.inf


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
    """In size. Infinite, if there is a NaN."""
    size = 0.0
    for k in range(vector.size):
        size = INF if isnan(vector[k]) else max(size, abs(vector[k]))
    return size
