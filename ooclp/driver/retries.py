"""What the simplex method tries, in turn, after an answer has failed the final check."""

import math
from dataclasses import dataclass

from ooclp.control.tolerances import RETRY_TOLERANCE, STRICT_RETRY_TOLERANCE
from ooclp.driver.protocol import Start


@dataclass(frozen=True)
class Retry:
    """The settings of one more run of the simplex method."""

    description: str
    start: Start = Start.BASIS
    tolerance: float = RETRY_TOLERANCE
    is_scaled: bool = True
    largest_bound: float = math.inf


RETRIES = (
    Retry("with a tighter tolerance"),
    Retry("without scaling", is_scaled=False),
    Retry("with the tightest tolerance", tolerance=STRICT_RETRY_TOLERANCE),
    Retry("from the start", Start.COLD),
    # On a bound of 1e12 that stands for none, a vertex has no digits left for the other values.
    Retry("without the largest bounds", Start.COLD, largest_bound=1e7),
)
