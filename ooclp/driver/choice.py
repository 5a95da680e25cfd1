"""Choose a method by its cost.

The barrier method's cost follows from its factor, but a simplex method's shows only as it runs. So
that one starts, on *trial*, and is left as soon as what it still needs exceeds the barrier's whole
cost. A trial that wins has lost nothing, as it just goes on.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ooclp.driver.barrier import BarrierMethod
from ooclp.driver.protocol import Estimate, Method
from ooclp.driver.task import Task

FIRST_SHARE = 0.1  # of the barrier's rough cost: a trial is not judged sooner
LOOK_AGAIN = 1.2  # when the work has grown by this factor


def choose(estimates: Iterable[Estimate]) -> Estimate:
    """The quickest; the first of equals."""
    return min(estimates, key=lambda estimate: estimate.seconds)


class TrialEnded(Exception):
    def __init__(self, own: Estimate, rival: Estimate, spent: float) -> None:
        self.own, self.rival, self.spent = own, rival, spent


@contextmanager
def on_trial(
    method: Method, barrier: BarrierMethod, task: Task, longest: float = float("inf")
) -> Iterator[None]:
    """Raises `TrialEnded` out of the method once it is not the choice, or after so many seconds."""
    monitor, heartbeat, before = task.monitor, task.monitor.heartbeat, task.spent()
    next_look = 0.0

    def judge() -> None:
        nonlocal before, next_look
        heartbeat()
        spent, own = task.spent() - before, method.estimate()
        rival = barrier.rough_estimate()
        if spent < min(max(next_look, FIRST_SHARE * rival.seconds), longest):
            return
        monitor.heartbeat, activity = heartbeat, monitor.activity
        if choose([own, rival]) is rival:
            rival = barrier.estimate()
        if choose([own, rival]) is rival or spent >= longest:
            raise TrialEnded(own, rival, spent)
        monitor.heartbeat, monitor.activity = judge, activity
        before, next_look = task.spent() - spent, LOOK_AGAIN * spent

    monitor.heartbeat = judge
    try:
        yield
    finally:
        monitor.heartbeat = heartbeat
