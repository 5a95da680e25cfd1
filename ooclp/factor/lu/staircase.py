"""Fourer's two staircase eliminations, which pivot on the rows period by period.

The basis is first put in reduced standard form: a row moves back to the last period in which it has
a basic column, and a column on to the first period in which it then has a row. Each period is one
active submatrix, so the work area does not grow with the horizon, and L and U are written as they
are found. The columns that a period leaves without a pivot are its interperiod spikes.
"""

from ooclp.factor.basis import Basis
from ooclp.factor.lu.active import SPIKE_THRESHOLD
from ooclp.factor.lu.elimination import Elimination
from ooclp.factor.lu.p3 import PreassignedPivots
from ooclp.factor.lu.triangles import Triangles
from ooclp.model.groups import Groups
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class StaircaseElimination(Elimination):
    """Eliminates one period after another, by P³ or by Markowitz's rule."""

    _preassigned: bool  # by P³, and not by Markowitz's rule
    _p3: PreassignedPivots
    _row_period: Ints
    _column_period: Ints  # by position
    _rows: Groups
    _columns: Groups

    def __init__(self, basis: Basis, out: Triangles, scratch: Store, preassigned: bool) -> None:
        Elimination.__init__(self, basis, out, scratch)
        self._preassigned = preassigned
        self._p3 = PreassignedPivots(self.active, scratch)
        self._row_period = Ints(scratch)
        self._column_period = Ints(scratch)
        self._rows = Groups(scratch)
        self._columns = Groups(scratch)
        if preassigned:
            self.active.threshold = SPIKE_THRESHOLD

    def study(self, rows: int) -> None:
        self.periods.find(self.basis.matrix, rows, higher_order=True)

    @kernel
    def eliminate(self) -> None:
        self._reduce()
        self.active.begin()
        for period in range(self.periods.count()):
            self.active.add_group(self._rows, self._columns, period)
            self.active.load()
            if self._preassigned:
                self._p3.eliminate()
            else:
                self.active.pivot_carried_spikes()
                self.active.pivot_by_markowitz()
            self.active.advance()

    @kernel
    def _reduce(self) -> None:
        size = self.basis.basic.size
        self._row_period.reset(size, 0)
        self._column_period.resize(size)
        for position in range(size):
            variable = self.basis.basic[position]
            period = self.periods.of_variable(variable)
            for k in range(self.basis.length(variable)):
                row = self.basis.row(variable, k)
                self._row_period[row] = max(self._row_period[row], period)
        for position in range(size):
            variable = self.basis.basic[position]
            period = self.periods.count() - 1
            for k in range(self.basis.length(variable)):
                period = min(period, self._row_period[self.basis.row(variable, k)])
            self._column_period[position] = period
        self._rows.sort(self._row_period, self.periods.count())
        self._columns.sort(self._column_period, self.periods.count())
