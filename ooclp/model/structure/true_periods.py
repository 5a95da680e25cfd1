"""Find the true periods of a model whose levels cut diagonally, or fold a cyclic horizon.

A level runs through a network from one corner in one period to the opposite corner in an earlier
one, so most of the network's columns cross it. Between true periods only the state does: stocks,
and the outputs that ramp. They are minimum cuts.

The first of these, the *anchor*, is the minimum cut between a ball of rows at one end of the levels
and rows far from it. A sweep goes on from there. If it comes round to the anchor's other side, the
horizon is cyclic. If not, a second sweep goes back from the anchor to the start.
"""

from typing import Final

from ooclp.model.structure.cut_sweep import CutSweep
from ooclp.model.structure.levels import Levels
from ooclp.model.structure.link_flow import LinkFlow
from ooclp.model.structure.region import NO_PERIOD, Region
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

MAIN_SHARE: Final = 0.75  # of the rows, that the largest independent part must have
THIN: Final = 64  # rows in a level: so few make a cheap carry, wherever they are cut
NARROWER: Final = 2  # times, that a minimum cut must be to pay for the sweep
JOINING_LEVELS: Final = 3  # beyond a cut, within which its rows on one side are connected
BALLS: Final = 8  # that a region must have room for


@compiled
class TruePeriods:
    """Gives each row a period. A column reaches only the next, which may be the first again."""

    of_row: Ints
    count: int
    _levels: Levels
    _region: Region
    _flow: LinkFlow
    _sweep: CutSweep
    _ahead: Ints  # the rows on either side of the anchor ...
    _behind: Ints
    _is_two_sided: bool  # the horizon goes on from the ball in another direction too
    _is_ahead: Bytes  # by row of the region
    _list: Ints

    def __init__(self, levels: Levels, scratch: Store) -> None:
        self._levels = levels
        self._region = Region(levels.matrix, levels.by_row, scratch)
        self._flow = LinkFlow(self._region, scratch)
        self._sweep = CutSweep(self._region, self._flow, scratch)
        self.of_row = self._region.period
        self._ahead = Ints(scratch)
        self._behind = Ints(scratch)
        self._is_ahead = Bytes(scratch)
        self._list = Ints(scratch)

    @kernel
    def find(self) -> bool:
        """False if the levels are as good."""
        if self._levels.main_rows < MAIN_SHARE * self.of_row.size or not self._find_anchor():
            return False
        is_slanted = self._region.tallest > max(THIN, NARROWER * self._ahead.size)
        if not (is_slanted or self._is_two_sided):
            return False
        self._sweep.run(self._ahead, self._behind)
        if self._all_behind_in(NO_PERIOD):
            self._sweep_back()
        elif self._all_behind_in(self._sweep.count - 1):
            self._begin_with_first_row()
        else:
            return False
        self._spread_other_parts()
        return True

    @kernel
    def _find_anchor(self) -> bool:
        """Each ball has more columns at its edge than a cut in time has."""
        self._list.reset(1, self._levels.main_start)
        self._region.explore(self._list)
        rows = self._region.rows.size
        ball = min(max(self._region.tallest // 2, THIN), rows // BALLS)
        if ball == 0:
            return False
        self._flow.begin(ball)
        last_level = self._region.level_start[self._region.levels() - 1]
        for row in range(min(rows - ball, last_level), rows):
            self._flow.is_sink[row] = True
        taken = 0
        while taken < 2 * self._region.tallest and not self._flow.has_met_sinks():
            self._flow.advance(rows)
            taken += self._flow.taken.size
        if taken == 0:
            return False
        self._mark_one_side()
        self._close_anchor()
        return True

    @kernel
    def _mark_one_side(self) -> None:
        """The rows beyond the cut that its first one leads to, short of going round by the end."""
        self._is_ahead.reset(self._region.rows.size, False)
        self._list.reset(1, self._flow.sources[0])
        self._is_ahead[self._list[0]] = True
        end = self._region.rows.size
        if self._region.is_whole:
            end //= 2
            for k in range(self._flow.sources.size):
                end = max(end, self._flow.sources[k] + JOINING_LEVELS * self._region.tallest)
        head = 0
        while head < self._list.size:
            row = self._list[head]
            head += 1
            if row >= end:
                continue
            for k in range(self._region.by_row.start[row], self._region.by_row.start[row + 1]):
                self._mark_rows_of(self._region.by_row.index[k])

    @kernel
    def _mark_rows_of(self, column: int) -> None:
        first, end = self._region.by_column.start[column], self._region.by_column.start[column + 1]
        for entry in range(first, end):
            row = self._region.by_column.index[entry]
            if not (self._is_ahead[row] or self._flow.is_taken(row)):
                self._is_ahead[row] = True
                self._list.append(row)

    @kernel
    def _close_anchor(self) -> None:
        """The cut's links to the marked side become the anchor, which no search passes."""
        for k in range(self._flow.links.size):
            column = self._flow.links[k]
            is_anchor = False
            first = self._region.by_column.start[column]
            for entry in range(first, self._region.by_column.start[column + 1]):
                is_anchor = is_anchor or self._is_ahead[self._region.by_column.index[entry]] != 0
            self._region.is_closed[self._region.columns[column]] = is_anchor
            self._is_two_sided = self._is_two_sided or not is_anchor
        for row in range(self._region.rows.size):
            if self._touches_anchor(row):
                if self._flow.is_taken(row):
                    self._behind.append(self._region.rows[row])
                else:
                    self._ahead.append(self._region.rows[row])

    @kernel
    def _touches_anchor(self, row: int) -> bool:
        for k in range(self._region.by_row.start[row], self._region.by_row.start[row + 1]):
            if self._region.is_closed[self._region.columns[self._region.by_row.index[k]]]:
                return True
        return False

    @kernel
    def _all_behind_in(self, period: int) -> bool:
        for k in range(self._behind.size):
            if self.of_row[self._behind[k]] != period:
                return False
        return True

    @kernel
    def _sweep_back(self) -> None:
        """Those periods come first, in the opposite order."""
        later = self._sweep.count
        self._sweep.run(self._behind, self._ahead)
        self.count = self._sweep.count
        for row in range(self.of_row.size):
            if self.of_row[row] >= later:
                self.of_row[row] = self.count - 1 - self.of_row[row]
            elif self.of_row[row] != NO_PERIOD:
                self.of_row[row] += self.count - later

    @kernel
    def _begin_with_first_row(self) -> None:
        """Turn a cyclic horizon so that it runs, and ends, as the model's rows do.

        Their start tells less, since the first period lacks the kinds of row that look back.
        """
        self.count = self._sweep.count
        self._list.resize(self.count)  # the last row of each period
        last = 0
        for row in range(self.of_row.size):
            if self.of_row[row] != NO_PERIOD:
                last = self.of_row[row]
                self._list[last] = row
        rises = 0
        for period in range(1, self.count):
            rises += self._list[period] > self._list[period - 1]
        direction = 1 if 2 * rises >= self.count else -1
        for row in range(self.of_row.size):
            if self.of_row[row] != NO_PERIOD:
                self.of_row[row] = (direction * (self.of_row[row] - last) - 1) % self.count

    @kernel
    def _spread_other_parts(self) -> None:
        """Their levels run beside the periods, several to each if there are too many."""
        levels = max(self._levels.count - self._levels.main_levels, self.count)
        done = 0
        for level in range(self._levels.count):
            first, end = self._levels.start[level], self._levels.start[level + 1]
            if self.of_row[self._levels.rows[first]] == NO_PERIOD:
                for k in range(first, end):
                    self.of_row[self._levels.rows[k]] = done * self.count // levels
                done += 1
