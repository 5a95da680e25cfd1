"""Give rows their periods by going from one minimum cut to the next, a region at a time."""

from typing import Final

from ooclp.model.structure.link_flow import LinkFlow
from ooclp.model.structure.region import Region
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

TALLEST_PERIOD: Final = 2.5  # times a level, which has about as many rows as a period
LAST_PERIOD: Final = 1.5  # times the one before: so few rows hold no further cut
LEAST_DEPTH: Final = 2  # levels: a source whose search ends sooner has no link to follow


@compiled
class CutSweep:
    """Numbers the periods on from `count`, until no row is left that the sources lead to."""

    count: int
    _height: int  # the rows in the last period
    _tallest_level: int
    _region: Region
    _flow: LinkFlow
    _deepest: Ints  # by source: the last row that its search met

    def __init__(self, region: Region, flow: LinkFlow, scratch: Store) -> None:
        self._region = region
        self._flow = flow
        self._deepest = Ints(scratch)

    @kernel
    def run(self, sources: Ints, last_rows: Ints) -> None:
        """The sources are used up. If the sweep comes to `last_rows`, it ends with them."""
        while sources.size > 0:
            self._region.explore(sources)
            self._tallest_level = max(self._tallest_level, self._region.tallest)
            self._flow.begin(sources.size)
            if self._region.is_whole:
                self._aim_at_end(last_rows)
            else:
                self._aim_at_last_level()
            sources.size = 0
            if self._may_cut(self._region.rows.size):
                self._cut_region()
                sources.assign(self._flow.sources)
                sources.look_up(self._region.rows)
            else:
                for row in range(self._region.rows.size):
                    self._region.period[self._region.rows[row]] = self.count
                self.count += 1
        self._region.leave()

    @kernel
    def _cut_region(self) -> None:
        left = self._region.rows.size
        while self._may_cut(left):
            self._flow.advance(int(TALLEST_PERIOD * self._tallest_level))
            self._height = self._flow.taken.size
            for k in range(self._height):
                self._region.period[self._region.rows[self._flow.taken[k]]] = self.count
            self.count += 1
            left -= self._height

    @kernel
    def _may_cut(self, rows_left: int) -> bool:
        if self._flow.has_met_sinks():
            return False
        if self._region.is_whole:
            return rows_left > LAST_PERIOD * self._height
        margin_start = self._region.level_start[self._region.levels() - self._region.margin]
        for k in range(self._flow.sources.size):
            if self._flow.sources[k] >= margin_start:
                return False
        return True

    @kernel
    def _aim_at_last_level(self) -> None:
        first = self._region.level_start[self._region.levels() - 1]
        for row in range(first, self._region.rows.size):
            self._flow.is_sink[row] = True

    @kernel
    def _aim_at_end(self, last_rows: Ints) -> None:
        """If the end is not known: along each link, the row that was met last is in its period."""
        is_known = False
        for k in range(last_rows.size):
            if self._region.number_of(last_rows[k]) >= 0:
                self._flow.is_sink[self._region.number_of(last_rows[k])] = True
                is_known = True
        if is_known or self._region.levels() <= LEAST_DEPTH:
            return
        self._deepest.resize(self._flow.sources.size)
        for row in range(self._region.rows.size):
            self._deepest[self._region.source_of[row]] = row
        for source in range(self._deepest.size):
            if self._deepest[source] >= self._region.level_start[LEAST_DEPTH]:
                self._flow.is_sink[self._deepest[source]] = True
