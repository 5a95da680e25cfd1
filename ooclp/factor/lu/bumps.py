"""The standard bump-and-spike elimination, against which Fourer measures his own.

The basis is permuted to lower block triangular form: a matching gives each column a row (Duff), and
the strong components of the resulting graph are the diagonal blocks, or *bumps* (Tarjan). Each bump
is one active submatrix, ordered by P³. Both searches keep their own stacks, as a path may be as
long as B.
"""

from typing import Final

from ooclp.factor.basis import Basis
from ooclp.factor.lists import NONE
from ooclp.factor.lu.active import SPIKE_THRESHOLD
from ooclp.factor.lu.elimination import Elimination
from ooclp.factor.lu.p3 import PreassignedPivots
from ooclp.factor.lu.triangles import Triangles
from ooclp.model.groups import Groups
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

FINISHED: Final = 2**31 - 1


@compiled
class BumpElimination(Elimination):
    """Eliminates the bumps of the block triangular form one after another, each by P³."""

    _p3: PreassignedPivots
    _matched: Ints  # by row: its column's position, or NONE
    _seen: Ints  # by position: the search that last came by; then, the order of discovery
    _cursor: Ints  # by position: the next entry to follow
    _low: Ints
    _path: Ints
    _pending: Ints  # Tarjan's stack
    _column_bump: Ints  # numbered from the last bump, which has no entries below it
    _row_bump: Ints
    _bumps: int
    _discovered: int
    _rows: Groups
    _columns: Groups

    def __init__(self, basis: Basis, out: Triangles, scratch: Store) -> None:
        Elimination.__init__(self, basis, out, scratch)
        self.active.threshold = SPIKE_THRESHOLD
        self._p3 = PreassignedPivots(self.active, scratch)
        self._matched = Ints(scratch)
        self._seen = Ints(scratch)
        self._cursor = Ints(scratch)
        self._low = Ints(scratch)
        self._path = Ints(scratch)
        self._pending = Ints(scratch)
        self._column_bump = Ints(scratch)
        self._row_bump = Ints(scratch)
        self._rows = Groups(scratch)
        self._columns = Groups(scratch)

    @kernel
    def eliminate(self) -> None:
        size = self.basis.basic.size
        self._matched.reset(size, NONE)
        self._seen.reset(size, NONE)
        self._cursor.resize(size)
        for position in range(size):
            self._augment(position)
        self._find_bumps()
        self.active.begin()
        for bump in range(self._bumps, 0, -1):
            self.active.add_group(self._rows, self._columns, bump)
            self.active.load()
            self._p3.eliminate()
            self.active.advance()

    @kernel
    def _augment(self, root: int) -> None:
        """Match one more column, along a path that alternates until it meets a free row."""
        self._path.size = 0
        free_row = self._visit(root, root)
        while free_row == NONE and self._path.size > 0:
            position = self._path[self._path.size - 1]
            variable, k = self.basis.basic[position], self._cursor[position]
            if k == self.basis.length(variable):
                self._path.size -= 1
                continue
            self._cursor[position] = k + 1
            other = self._matched[self.basis.row(variable, k)]
            if self._seen[other] != root:
                free_row = self._visit(other, root)
        for depth in range(self._path.size):
            position, row = self._path[depth], free_row
            if depth < self._path.size - 1:
                row = self.basis.row(self.basis.basic[position], self._cursor[position] - 1)
            self._matched[row] = position

    @kernel
    def _visit(self, position: int, mark: int) -> int:
        """Step onto a column, and return a free row of it if it has one."""
        self._seen[position] = mark
        self._cursor[position] = 0
        self._path.append(position)
        variable = self.basis.basic[position]
        for k in range(self.basis.length(variable)):
            if self._matched[self.basis.row(variable, k)] == NONE:
                return self.basis.row(variable, k)
        return NONE

    @kernel
    def _find_bumps(self) -> None:
        """Rows and columns without a match, in a singular basis, get bump 0 and no pivot."""
        size = self.basis.basic.size
        self._seen.reset(size, NONE)
        self._low.resize(size)
        self._column_bump.reset(size, 0)
        self._row_bump.reset(size, 0)
        self._bumps = self._discovered = 0
        self._path.size = 0
        for row in range(size):
            if self._matched[row] != NONE:
                if self._seen[self._matched[row]] == NONE:
                    self._search_from(self._matched[row])
                self._row_bump[row] = self._column_bump[self._matched[row]]
        self._rows.sort(self._row_bump, self._bumps + 1)
        self._columns.sort(self._column_bump, self._bumps + 1)

    @kernel
    def _search_from(self, root: int) -> None:
        self._discover(root)
        while self._path.size > 0:
            position = self._path[self._path.size - 1]
            variable, k = self.basis.basic[position], self._cursor[position]
            if k == self.basis.length(variable):
                self._retreat(position)
                continue
            other = self._matched[self.basis.row(variable, k)]
            if other != NONE and self._seen[other] == NONE:
                self._discover(other)  # and come back to this entry afterwards
                continue
            if other != NONE:
                self._low[position] = min(self._low[position], self._low[other])
            self._cursor[position] = k + 1

    @kernel
    def _discover(self, position: int) -> None:
        self._seen[position], self._low[position] = self._discovered, self._discovered
        self._discovered += 1
        self._cursor[position] = 0
        self._path.append(position)
        self._pending.append(position)

    @kernel
    def _retreat(self, position: int) -> None:
        self._path.size -= 1
        if self._low[position] == self._seen[position]:
            self._bumps += 1
            member = NONE
            while member != position:
                member = self._pending[self._pending.size - 1]
                self._pending.size -= 1
                self._column_bump[member] = self._bumps
                self._low[member] = FINISHED
