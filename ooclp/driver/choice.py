"""Choose a method by its cost.

The barrier method's cost follows from its factor, but a simplex method's shows only as it runs. So
that one starts, on *trial*, and is left as soon as what it still needs exceeds the barrier's whole
cost. A trial that wins has lost nothing, as it just goes on.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ooclp.driver.barrier import BarrierMethod
from ooclp.driver.protocol import Estimate, Method
from ooclp.driver.task import Task

FIRST_SHARE = 0.1  # of the barrier's rough cost: only a firm estimate is judged sooner
EARLY_SHARE, EARLY_MARGIN = 0.2, 1.5  # and up to this share, it must lose by this factor
JUDGE_AGAIN = 1.2  # when the work has grown by this factor


def choose(estimates: Iterable[Estimate]) -> Estimate:
    """The quickest; the first of equals."""
    return min(estimates, key=lambda estimate: estimate.seconds)


def _loses(own: Estimate, rival: Estimate, spent: float) -> bool:
    margin = EARLY_MARGIN if spent < EARLY_SHARE * rival.seconds else 1.0
    return choose([replace(own, seconds=own.seconds / margin), rival]) is rival


class TrialEnded(Exception):
    """Stops a method on trial, with both estimates and the seconds that it has spent."""

    def __init__(self, own: Estimate, rival: Estimate, spent: float) -> None:
        self.own = own
        self.rival = rival
        self.spent = spent


@contextmanager
def on_trial(
    method: Method,
    barrier: BarrierMethod,
    task: Task,
    longest: float = float("inf"),
    update_barrier: Callable[[], None] | None = None,
) -> Iterator[None]:
    """Raises `TrialEnded` out of the method once it is not the choice, or after so many seconds.

    `update_barrier` is called before the two are compared, if the trial may change what the
    barrier method would have to do.
    """
    monitor = task.monitor
    heartbeat = task.monitor.heartbeat
    before = task.spent()
    next_judgement = 0.0

    def judge() -> None:
        nonlocal before, next_judgement
        heartbeat()
        spent = task.spent() - before
        own = method.estimate()
        if update_barrier:
            update_barrier()
        rival = barrier.rough_estimate()
        first_judgement = 0.0 if own.is_firm else FIRST_SHARE * rival.seconds
        if spent < min(max(next_judgement, first_judgement), longest):
            return
        monitor.heartbeat = heartbeat
        label = monitor.progress_label
        if _loses(own, rival, spent):
            rival = barrier.estimate()
        if _loses(own, rival, spent) or spent >= longest:
            raise TrialEnded(own, rival, spent)
        monitor.heartbeat = judge
        monitor.progress_label = label
        before = task.spent() - spent
        next_judgement = JUDGE_AGAIN * spent

    monitor.heartbeat = judge
    try:
        yield
    finally:
        monitor.heartbeat = heartbeat
