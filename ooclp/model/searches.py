"""Two searches in arrays of integers."""

from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import kernel


@kernel
def last_at_most(ascending: Ints, count: int, value: int) -> int:
    """The index of the last of the first `count` elements that is at most the value, or 0."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        if ascending[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@kernel
def root_of(parent: Ints, item: int) -> int:
    """In a forest whose roots are their own parents. The path is halved on the way."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item
