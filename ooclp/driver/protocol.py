"""What the three methods have in common."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from ooclp.control.checkpoint import Stage
from ooclp.model.solution import Verdict
from ooclp_storage.store import Store

# Work is counted, and never timed, so that a run is repeatable. Its unit is a second of the EPYC
# in docs/performance.md, to which these and the methods' own rates were fitted.
SECONDS_PER_ENTRY = 1.0e-9  # that the simplex method touches
SECONDS_PER_BYTE = 0.5e-9  # read or written


class Start(Enum):
    """What a method starts from."""

    COLD = auto()
    BASIS = auto()  # in the solution
    POINT = auto()  # an interior one, in the solution
    CHECKPOINT = auto()  # the method's own


@dataclass(frozen=True)
class Estimate:
    """What a method still needs, under the present budget."""

    method: str
    seconds: float  # infinite, if it cannot run
    least_bytes: int  # of the budget, to run at all ...
    core_bytes: int  # ... and to run with nothing paged
    disk_bytes: int
    is_firm: bool = False  # more of a trial would not lower it


class Method(Protocol):
    """What the driver asks of the forward, barrier and simplex methods."""

    def estimate(self) -> Estimate:
        """It improves while the method runs."""

    def solve(self, start: Start) -> Verdict:
        """UNDECIDED leaves what it has reached for another method."""

    def save(self, checkpoint: Store) -> Stage:
        """In the user's numbering."""
