"""Nested dissection within a budget: cuts along the horizon, and METIS on each piece.

Karypis and Kumar: "A fast and high quality multilevel scheme for partitioning irregular graphs".
"""

import signal
from collections.abc import Callable

import numpy as np
import pymetis
from numpy.typing import NDArray

from ooclp.factor.ordering.adjacency import Adjacency
from ooclp.factor.ordering.cliques import Cliques
from ooclp.factor.ordering.cuts import Cutter
from ooclp_storage.arrays import Ints
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.system import trim_heap

ROOM_SHARE = 0.5  # of what the budget has free
LARGEST_PIECE = 128 * MB  # larger ones fill no less, and keep a stop waiting for seconds
LAST_RUN = 0.25  # of a stretch: the run in which the cut at its end is sought


def dissect(
    graph: Cliques, order: Ints, scratch: Store, heartbeat: Callable[[], None], stretches: int = 1
) -> None:
    """Append the graph's vertices to the order. A separator follows the pieces on its two sides.

    Those that part the horizon into so many even stretches come last. The tree then has a subtree
    for each stretch, and only they are above those.
    """
    budget = scratch.cache.budget
    cutter = Cutter(graph, scratch)
    waiting, held = Ints(scratch), Ints(scratch)
    room = min(_coarse(int(ROOM_SHARE * (budget.free - budget.cache_floor))), LARGEST_PIECE)
    total = cutter.total_bytes()
    last_run = min(room // 2, int(LAST_RUN * total / stretches))
    ends = [total * k // stretches - last_run // 2 for k in range(1, stretches)]  # of sure parts
    with budget.lend(min(room, total), "nested dissection"):
        while True:
            left = ends[0] - cutter.taken_bytes if ends else 2 * room
            is_end = left + last_run <= room
            half = min(room // 2, left // 3)  # a stretch's last piece must not be a mere sliver
            if not (cutter.cut(left, last_run) if is_end else cutter.cut(half, half)):
                break
            if is_end:
                del ends[0]
            heartbeat()
            cutter.adjacency.take(cutter.piece)
            order.extend(cutter.piece.read()[_order_by_metis(cutter.adjacency)])
            order.extend(waiting.read())
            waiting.resize(0)
            (held if is_end else waiting).extend(cutter.separator.read())
            trim_heap()
    order.extend(waiting.read())
    order.extend(held.read())


def _order_by_metis(adjacency: Adjacency) -> NDArray[np.int64]:
    as_numbered = np.arange(adjacency.start.size - 1)
    if adjacency.neighbour.size == 0:
        return as_numbered
    start = adjacency.start.read().astype(pymetis.zero_copy_dtype())
    neighbour = adjacency.neighbour.read().astype(pymetis.zero_copy_dtype())
    lists = pymetis.CSRAdjacency(start, neighbour)
    try:
        return np.asarray(pymetis.nested_dissection(lists)[0])
    except RuntimeError:  # METIS uses SIGTERM for its own errors, and so has caught the user's
        signal.raise_signal(signal.SIGTERM)
        return as_numbered


def _coarse(size: int) -> int:
    """Its first four bits. The budget differs a little between runs, and the order must not."""
    dropped = max(size.bit_length() - 4, 0)
    return size >> dropped << dropped
