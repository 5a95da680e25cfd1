"""What `auto` would choose, and from which estimates, without a whole solve."""

from dataclasses import replace

from ooclp.driver.barrier import BarrierMethod
from ooclp.driver.choice import TrialEnded, choose, on_trial
from ooclp.driver.protocol import Estimate, Method, Start
from ooclp.driver.simplex import SimplexMethod
from ooclp.driver.task import Task

LONGEST_TRIAL = 2.0  # seconds of work


def survey(task: Task) -> tuple[str, list[Estimate]]:
    """The method, and each one's estimate for a whole solve."""
    prepared = task.prepared
    barrier = BarrierMethod(task)
    simplex = SimplexMethod(task)
    if plan := prepared.plan_forward():
        from ooclp.driver.forward import ForwardMethod

        task.take_model()
        barrier.may_order = False
        barrier.wants_vertex = True
        others = [barrier.estimate(), simplex.estimate()]
        forward = ForwardMethod(task, plan)
        own, wins = _try(forward, barrier, task)
        chosen = "forward" if wins else "barrier"
        return chosen, [own, *others]
    prepared.reduce()
    task.take_model()
    barrier.wants_vertex = not prepared.border
    rival = barrier.estimate()
    if prepared.prefers_barrier(simplex.is_crowded):
        return "barrier", [rival, simplex.estimate()]
    own, wins = _try(simplex, barrier, task)
    chosen = simplex.name if wins else "barrier"
    return chosen, [rival, own]


def _try(method: Method, barrier: BarrierMethod, task: Task) -> tuple[Estimate, bool]:
    """Its estimate from the start, and whether it is still the choice."""
    before = task.spent()
    try:
        with on_trial(method, barrier, task, LONGEST_TRIAL):
            method.solve(Start.COLD)
    except TrialEnded as trial:
        wins = choose([trial.own, trial.rival]) is trial.own or not task.options.allows_barrier
        return replace(trial.own, seconds=trial.spent + trial.own.seconds), wins
    return replace(method.estimate(), seconds=task.spent() - before), True
