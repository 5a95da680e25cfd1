"""Crossover of a whole model: a first basis, by windows or in one piece, and the last pushes."""

import logging
import math

from ooclp.control.monitor import Monitor
from ooclp.crossover.conditioning import condition_basis
from ooclp.crossover.first_basis import FirstBasis
from ooclp.crossover.point import ComplementaryPoint
from ooclp.crossover.pushes import Pushes
from ooclp.crossover.window import Window
from ooclp.crossover.windows import Windows
from ooclp.model.solution import BasisStatus, Solution
from ooclp.simplex.engine import Simplex
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

WINDOW_BYTES = 12 * MB  # at most. Twice as much was slower on the years of docs/performance.md
CACHE_SHARE = 0.4  # that a window may take

log = logging.getLogger("ooclp")


class Crossover:
    """Turns an interior optimum into a basis, which it leaves in the simplex method's state."""

    def __init__(
        self, simplex: Simplex, interior: Solution, monitor: Monitor, scratch: Store
    ) -> None:
        self._state = simplex.state
        self._tableau = simplex.tableau
        self._monitor = monitor
        self._scratch = scratch
        self._point = ComplementaryPoint(self._state, scratch)
        self._point.load(interior)
        self._tableau.begin()

    def start_by_windows(self, workspace: Workspace) -> bool:
        """False if the model is too small for that, or its rows follow no horizon."""
        state, cache = self._state, workspace.cache
        window_bytes = min(WINDOW_BYTES, CACHE_SHARE * cache.capacity)
        wanted = min(math.ceil(state.model.simplex_bytes() / window_bytes), state.m)
        with workspace.store() as store:
            windows = Windows(state.model, store)
            if not windows.cut(wanted):
                return False
            log.info(f"{len(windows):,} windows, with {windows.links:,} links between them")
            with cache.streaming():
                self._visit(windows, store)
            for k in range(windows.shared_rows.size):
                state.status[state.n + windows.shared_rows[k]] = BasisStatus.BASIC
        state.list_basic()
        return True

    def start_in_one_piece(self) -> None:
        FirstBasis(self._point, self._scratch).choose()

    def finish(self) -> None:
        self._monitor.progress_label = "crossover"
        self._state.factor.study(self._state.m)
        condition_basis(self._point, self._tableau)
        pushes = Pushes(self._point, self._tableau, self._monitor, self._scratch)
        for _ in range(2):  # again for those that a pivot in doubt, or a singular basis, has left
            pushes.push_duals()
            pushes.push_values()

    def _visit(self, windows: Windows, store: Store) -> None:
        window = Window(windows, self._point, self._tableau.by_row, self._monitor, store)
        for number in range(len(windows)):
            self._monitor.progress_label = f"crossover, window {number + 1:,} of {len(windows):,}"
            self._monitor.heartbeat()
            window.cross_over(number)
