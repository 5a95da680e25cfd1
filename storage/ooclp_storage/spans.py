"""Go through anything long in pieces that Python may hold."""

from collections.abc import Iterator
from typing import Final

SLICE_LENGTH: Final = 8192  # short enough for a few temporaries to need no grant of their own


def spans(length: int) -> Iterator[tuple[int, int]]:
    for start in range(0, length, SLICE_LENGTH):
        yield start, min(start + SLICE_LENGTH, length)
