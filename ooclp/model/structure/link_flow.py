"""The fewest columns that part some rows of a region, the sources, from others, the sinks.

By Menger's theorem there are as many as there are paths that share no column. Once no further path
is found, the rows that the search still reaches lie before the minimum cut nearest to the sources.
The rows just behind that cut are the next sources, and the same paths serve for the next cut. So
where the links stay as many, each further cut costs one search of one period.

A search may reroute a path. From any row of a column that a path uses, it goes back to the row from
which the path *enters*; from the row to which the path *leaves*, it goes to all the others.
"""

from typing import Final

from ooclp.model.structure.region import Region
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.store import Store

NOWHERE: Final = -1
TAKEN: Final = 2**31 - 1  # in place of the last search to reach a row


@compiled
class LinkFlow:
    """Takes the rows of a region from one minimum cut to the next."""

    sources: Ints  # after `begin`, the caller fills these two
    is_sink: Bytes
    taken: Ints  # the rows before the last cut, and behind the one before
    links: Ints  # the columns of the last cut
    _region: Region
    _search: int  # counts them
    _enters: Ints  # by column ...
    _leaves: Ints
    _crossed_in: Ints  # the last search that went to all its rows
    _reached_in: Ints  # by row ...
    _from_row: Ints
    _by_column: Ints
    _source_of: Ints
    _served_in: Ints  # by source: the last search in which it found a path

    def __init__(self, region: Region, scratch: Store) -> None:
        self._region = region
        self.sources = Ints(scratch)
        self.is_sink = Bytes(scratch)
        self.taken = Ints(scratch)
        self.links = Ints(scratch)
        self._enters = Ints(scratch)
        self._leaves = Ints(scratch)
        self._crossed_in = Ints(scratch)
        self._reached_in = Ints(scratch)
        self._from_row = Ints(scratch)
        self._by_column = Ints(scratch)
        self._source_of = Ints(scratch)
        self._served_in = Ints(scratch)

    @inline
    def is_taken(self, row: int) -> bool:
        return self._reached_in[row] == TAKEN

    @kernel
    def begin(self, sources: int) -> None:
        """With no path and no sink, from so many of the region's first rows."""
        rows, columns = self._region.rows.size, self._region.columns.size
        self._search = 0
        self.sources.resize(sources)
        for row in range(sources):
            self.sources[row] = row
        self.is_sink.reset(rows, False)
        self._enters.reset(columns, NOWHERE)
        self._leaves.reset(columns, NOWHERE)
        self._crossed_in.reset(columns, 0)
        self._reached_in.reset(rows, 0)
        self._served_in.reset(rows, 0)
        self._from_row.resize(rows)
        self._by_column.resize(rows)
        self._source_of.resize(rows)

    @kernel
    def has_met_sinks(self) -> bool:
        """If so, there is no further cut."""
        for k in range(self.sources.size):
            if self.is_sink[self.sources[k]]:
                return True
        return False

    @kernel
    def advance(self, most_rows: int) -> None:
        """To the next cut. If that is too far away, to a wider one before it."""
        while self._augment_all() or (self.taken.size > most_rows and self._stop_short()):
            pass
        for k in range(self.taken.size):
            self._reached_in[self.taken[k]] = TAKEN
        self.sources.size = self.links.size = 0
        for k in range(self.taken.size):
            row = self.taken[k]
            for entry in range(self._region.by_row.start[row], self._region.by_row.start[row + 1]):
                if self._crossed_in[self._region.by_row.index[entry]] < self._search:
                    self._pierce(self._region.by_row.index[entry])

    @kernel
    def _stop_short(self) -> bool:
        """Make sinks of the rows from which paths enter the cut. False if they are all sources."""
        has_more = False
        for k in range(self.sources.size, self.taken.size):
            row = self.taken[k]
            for entry in range(self._region.by_row.start[row], self._region.by_row.start[row + 1]):
                column = self._region.by_row.index[entry]
                if self._enters[column] == row and self._crossed_in[column] < self._search:
                    self.is_sink[row] = True
                    has_more = True
        return has_more

    @kernel
    def _pierce(self, column: int) -> None:
        """Its rows behind the cut become sources."""
        self._crossed_in[column] = self._search
        is_link = False
        first, end = self._region.by_column.start[column], self._region.by_column.start[column + 1]
        for entry in range(first, end):
            row = self._region.by_column.index[entry]
            is_link = is_link or not self.is_taken(row)
            if self._reached_in[row] < self._search:
                self._reached_in[row] = self._search
                self.sources.append(row)
        if is_link:
            self.links.append(column)

    @kernel
    def _augment_all(self) -> bool:
        """Search from all sources at once, for one more path from each. False if there is none."""
        self._search += 1
        self.taken.size = 0
        for k in range(self.sources.size):
            self._reach(self.sources[k], NOWHERE, NOWHERE, self.sources[k])
        head, found = 0, False
        while head < self.taken.size:
            row = self.taken[head]
            head += 1
            if self._served_in[self._source_of[row]] < self._search and self._visit(row):
                self._served_in[self._source_of[row]] = self._search
                found = True
        return found

    @inline
    def _visit(self, row: int) -> bool:
        """True if that has completed a path."""
        source = self._source_of[row]
        for k in range(self._region.by_row.start[row], self._region.by_row.start[row + 1]):
            column = self._region.by_row.index[k]
            if self._enters[column] != NOWHERE and self._leaves[column] != row:
                self._reach(self._enters[column], row, column, source)
            elif self._crossed_in[column] < self._search and self._cross(column, row):
                return True
        return False

    @inline
    def _cross(self, column: int, row: int) -> bool:
        self._crossed_in[column] = self._search
        first, end = self._region.by_column.start[column], self._region.by_column.start[column + 1]
        for entry in range(first, end):
            other = self._region.by_column.index[entry]
            if self.is_sink[other]:
                self._augment(row, column, other)
                return True
            self._reach(other, row, column, self._source_of[row])
        return False

    @inline
    def _reach(self, row: int, from_row: int, column: int, source: int) -> None:
        if self._reached_in[row] < self._search:
            self._reached_in[row] = self._search
            self._from_row[row] = from_row
            self._by_column[row] = column
            self._source_of[row] = source
            self.taken.append(row)

    @kernel
    def _augment(self, row: int, column: int, onward: int) -> None:
        """Along the search's steps, from this last one back to the source."""
        while row != NOWHERE:
            if self._enters[column] == NOWHERE:
                self._enters[column], self._leaves[column] = row, onward
            elif row != self._leaves[column]:
                self._enters[column] = row
            elif onward != self._enters[column]:
                self._leaves[column] = onward
            else:
                self._enters[column] = self._leaves[column] = NOWHERE
            onward = row
            column = self._by_column[onward]
            row = self._from_row[onward]
