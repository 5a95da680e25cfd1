"""Set up the barrier method's parts: in this process, or on Dask workers."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ooclp.barrier.analysis import Analysis
from ooclp.barrier.part import OnePart
from ooclp.barrier.resources import affordable_threads, working_on
from ooclp.barrier.rounds import Parts
from ooclp.driver.task import Task
from ooclp.errors import OoclpWarning
from ooclp.factor.ordering.search import Order


@contextmanager
def parts_for(task: Task, order: Order, workers: int) -> Iterator[Parts]:
    """With so many Dask workers, or with 0 for none. It closes the order."""
    with ExitStack() as stack:
        stack.enter_context(task.workspace.cache.streaming())
        parts = _on_workers(task, order, workers, stack) if workers else None
        yield parts or _here(task, order, stack)


def _here(task: Task, order: Order, stack: ExitStack) -> OnePart:
    workspace, cache = task.workspace, task.workspace.cache
    assert task.factors is not None
    threads = affordable_threads(task.options.thread_count, cache.budget)
    store = stack.enter_context(workspace.store())
    with order.store:
        analysis = Analysis(task.model, order, threads, workspace, task.factors, store)
    stack.enter_context(cache.slicing(analysis.system.segments.arrays()))
    equations = stack.enter_context(working_on(analysis.system, threads, cache))
    return OnePart(analysis, equations, store)


def _on_workers(task: Task, order: Order, workers: int, stack: ExitStack) -> Parts | None:
    """None, with a warning, if the model is better solved here."""
    from ooclp.barrier.spreading import CannotSpread, Spreading
    from ooclp.cluster.parts import ClusterParts

    workspace = task.workspace
    task.monitor.progress_label = "sending the pieces"
    with ExitStack() as attempt:
        try:
            if workers == 1:
                raise CannotSpread("the barrier method gains nothing from one Dask worker")
            store = attempt.enter_context(workspace.store())
            spreading = Spreading(task.model, order, workers, workspace, store)
            parts = ClusterParts(spreading, task.options, workspace, attempt)
        except CannotSpread as reason:
            warnings.warn(f"{reason}; solving it here", OoclpWarning, stacklevel=2)
            return None
        stack.enter_context(attempt.pop_all())
    order.store.close()
    task.drop_factors()  # the workers have the factor, so there is none to keep
    parts.place()
    return parts
