"""Share the budget among the barrier method's threads, their segments and their panels."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ooclp.factor.symmetric.blas import BLAS_BYTES, LEAST_FRONT, Blas, numpy_dgemm
from ooclp.factor.symmetric.front import Panel, padded, panel_cells
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp.factor.symmetric.system import System
from ooclp.factor.symmetric.team import Team
from ooclp_storage.budget import Budget
from ooclp_storage.cache import PageCache
from ooclp_storage.sizes import MB
from ooclp_storage.slices import Room

# As shares of what the budget has free, for all threads together
SEGMENT_SHARE = 0.1
PANEL_SHARE = 0.3
BLAS_SHARE = 0.2

THREAD_BYTES = MB  # its stack and its small objects
LEAST_THREAD_ROOM = 6 * MB
BYTES_PER_SEGMENT_COLUMN = 600  # of a thread's slices, on the models of docs/performance.md
FEWEST_SEGMENT_COLUMNS = 64
MOST_SEGMENT_COLUMNS = 8192

log = logging.getLogger("ooclp")


def affordable_threads(wanted: int, budget: Budget) -> int:
    return max(min(wanted, _room(budget) // LEAST_THREAD_ROOM), 1)


def segment_columns(cache: PageCache, threads: int) -> int:
    """The most in one segment. A larger one has fewer rows outside, and fewer parts of pages."""
    columns = int(SEGMENT_SHARE * cache.capacity / threads / BYTES_PER_SEGMENT_COLUMN)
    return min(max(columns, FEWEST_SEGMENT_COLUMNS), MOST_SEGMENT_COLUMNS)


@contextmanager
def working_on(system: System, threads: int, cache: PageCache) -> Iterator[NormalEquations]:
    """Code and thread heaps stay resident, so their grants are not given back."""
    budget, largest = cache.budget, system.lower.largest_front
    visitors = max(system.segments.branches, 1)
    has_blas = largest >= LEAST_FRONT and visitors * BLAS_BYTES <= BLAS_SHARE * _room(budget)
    if not has_blas or threads * BLAS_BYTES > BLAS_SHARE * _room(budget):
        threads = visitors
    budget.grant_once(
        (threads - 1) * THREAD_BYTES + has_blas * threads * BLAS_BYTES, "threads and BLAS"
    )
    cells = panel_cells(largest, int(PANEL_SHARE * _room(budget) / visitors))
    if cells < padded(largest) ** 2:
        log.info("the largest fronts are factored in panels")
    if threads > 1:
        log.info("%d threads, on %d branches of the tree", threads, system.segments.branches)
    with ExitStack() as stack:
        room = stack.enter_context(Room(budget, f"a front of {largest:,} rows"))
        dgemm = stack.enter_context(numpy_dgemm()) if has_blas else 0
        team = stack.enter_context(Team(threads))
        panels = [Panel(largest, cells, Blas(dgemm, team), room) for _ in range(visitors)]
        yield NormalEquations(system, panels, team, cache, room)


def _room(budget: Budget) -> int:
    return budget.free - budget.cache_floor
