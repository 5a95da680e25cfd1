"""What a solve tells the user's callback."""

from dataclasses import dataclass

SECONDS_PER_PROGRESS = 0.2


@dataclass(frozen=True)
class Progress:
    """Where a solve stands. `stage` is text for people, such as "reading" or "barrier"."""

    stage: str
    iterations: int
    seconds: float
    resident_bytes: int
