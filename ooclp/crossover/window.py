"""Crossover in one window, which leaves the point optimal for the whole model.

The window's rows, with all the columns that meet them, are a linear program of their own. A dual
push moves only its rows' duals, and so only its columns' reduced costs; a shared row keeps its
dual, as its logical stays basic. A primal push must disturb no other window, so by then the links
are fixed, and so is the window's part of each shared row.

At the end, logicals take the places of the links, and the shared rows get theirs back. The bases of
all windows then form one of the whole model, which is block diagonal but for the shared rows.
"""

from ooclp.control.monitor import Monitor
from ooclp.crossover.conditioning import condition_basis, index_of_largest
from ooclp.crossover.first_basis import FirstBasis
from ooclp.crossover.point import GRADES, ComplementaryPoint
from ooclp.crossover.pushes import Pushes
from ooclp.crossover.windows import Windows
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.searches import last_at_most
from ooclp.model.solution import BasisStatus
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp.simplex.ranking import NOBODY
from ooclp.simplex.state import State
from ooclp.simplex.tableau import Tableau, Trust
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Window:
    """Takes a window's part of the whole point, crosses over in it, and gives it back."""

    _windows: Windows
    _whole: ComplementaryPoint
    _whole_rows: Matrix
    _model: Model
    _state: State
    _tableau: Tableau
    _point: ComplementaryPoint
    _first_basis: FirstBasis
    _pushes: Pushes
    _variable: Ints  # the whole model's number of each of its columns, and then of its own logicals
    _local: Ints  # by column of the whole model: its number here, where that agrees
    _by_row: Matrix  # its own rows ...
    _by_column: Matrix  # ... and their transpose

    def __init__(
        self,
        windows: Windows,
        whole: ComplementaryPoint,
        whole_rows: Matrix,
        monitor: Monitor,
        store: Store,
    ) -> None:
        self._windows = windows
        self._whole = whole
        self._whole_rows = whole_rows
        self._model = Model(store, named=False)
        simplex = Simplex(self._model, SimplexOptions(), monitor, store, store)
        self._state = simplex.state
        self._tableau = simplex.tableau
        self._point = ComplementaryPoint(simplex.state, store)
        self._first_basis = FirstBasis(self._point, store)
        self._pushes = Pushes(self._point, simplex.tableau, monitor, store)
        self._variable = Ints(store)
        self._local = Ints(store)
        with store.cache.sparing():
            self._local.reset(whole.state.n, 0)
        self._by_row = Matrix(store)
        self._by_column = Matrix(store)

    def cross_over(self, window: int) -> None:
        self._model.clear()
        self._cross_over(self._windows.row_start[window], self._windows.row_start[window + 1])

    @kernel
    def _cross_over(self, first_row: int, end_row: int) -> None:
        self._take_matrix(first_row, end_row)
        self._take_point(first_row, end_row)
        self._tableau.begin()
        self._first_basis.choose()
        condition_basis(self._point, self._tableau)
        self._pushes.push_duals()
        self._fix_links()
        self._pushes.push_values()
        self._restore_shared_rows()
        self._release_links()
        self._give_back()

    @kernel
    def _take_matrix(self, first_row: int, end_row: int) -> None:
        """The shared rows come last, without the links, which will not move."""
        self._variable.resize(0)
        self._by_row.clear()
        for row in range(first_row, end_row):
            if not self._windows.is_shared[row]:
                for entry in range(self._whole_rows.start[row], self._whole_rows.start[row + 1]):
                    column = self._number(self._whole_rows.index[entry])
                    self._by_row.push(column, self._whole_rows.value[entry])
                self._by_row.end_line()
        self._by_column.transpose(self._by_row, self._variable.size)
        for column in range(self._variable.size):
            for entry in range(self._by_column.start[column], self._by_column.start[column + 1]):
                self._model.matrix.push(self._by_column.index[entry], self._by_column.value[entry])
            if not self._is_link(column):
                self._take_shared_entries(self._whole.state.matrix, self._variable[column])
            self._model.matrix.end_line()

    @kernel
    def _number(self, column: int) -> int:
        local = self._local[column]
        if local >= self._variable.size or self._variable[local] != column:
            local = self._local[column] = self._variable.size
            self._variable.append(column)
        return local

    @kernel
    def _take_shared_entries(self, matrix: Matrix, column: int) -> None:
        for entry in range(matrix.start[column], matrix.start[column + 1]):
            row = matrix.index[entry]
            if self._windows.is_shared[row]:
                k = last_at_most(self._windows.shared_rows, self._windows.shared_rows.size, row)
                self._model.matrix.push(self._by_row.lines() + k, matrix.value[entry])

    @kernel
    def _take_point(self, first_row: int, end_row: int) -> None:
        """A shared row's logical stands for the change in its sum, and is fixed at zero."""
        n = self._variable.size
        self._model.cost.reset(n, 0.0)
        for column in range(n):
            self._model.columns.lower.append(self._whole.state.lower[self._variable[column]])
            self._model.columns.upper.append(self._whole.state.upper[self._variable[column]])
        for row in range(first_row, end_row):
            if not self._windows.is_shared[row]:
                self._variable.append(self._whole.state.n + row)
                self._model.rows.lower.append(self._whole.state.lower[self._whole.state.n + row])
                self._model.rows.upper.append(self._whole.state.upper[self._whole.state.n + row])
        for _ in range(self._windows.shared_rows.size):
            self._model.rows.lower.append(0.0)
            self._model.rows.upper.append(0.0)
        self._point.begin()
        for local in range(self._variable.size):
            _copy_variable(self._whole, self._variable[local], self._point, local)
        for local in range(self._variable.size, self._point.value.size):
            self._state.status[local] = BasisStatus.FIXED
            self._point.grade[local] = GRADES - 1

    @kernel
    def _is_link(self, local: int) -> bool:
        is_column = local < self._by_column.lines()
        return is_column and self._windows.is_link[self._variable[local]] != 0

    @kernel
    def _fix_links(self) -> None:
        for column in range(self._state.n):
            if self._is_link(column):
                self._state.lower[column] = self._state.upper[column] = self._point.value[column]
                if self._state.status[column] != BasisStatus.BASIC:
                    self._state.status[column] = BasisStatus.FIXED

    @kernel
    def _restore_shared_rows(self) -> None:
        for logical in range(self._variable.size, self._point.value.size):
            if self._state.status[logical] != BasisStatus.BASIC:
                self._tableau.compute_column(logical)
                position = self._largest_of_own_variables()
                if position != NOBODY:
                    alpha = self._tableau.compute_pivot_of_row(logical, position)
                    self._exchange(position, logical, alpha)

    @kernel
    def _largest_of_own_variables(self) -> int:
        """Its position, in the tableau's column."""
        best, largest = NOBODY, 0.0
        for k in range(self._tableau.column.count):
            position = self._tableau.column.nonzeros[k]
            size = abs(self._tableau.column.values[position])
            if size > largest and self._state.basic[position] < self._variable.size:
                best, largest = position, size
        return best

    @kernel
    def _release_links(self) -> None:
        for position in range(self._state.m):
            if self._is_link(self._state.basic[position]):
                self._tableau.compute_rho(position)
                row = index_of_largest(self._tableau.rho)
                self._tableau.compute_pivot_of_column(self._state.n + row, position)
                self._exchange(position, self._state.n + row, -self._tableau.rho.values[row])

    @kernel
    def _exchange(self, position: int, entering: int, alpha: float) -> None:
        """With no step. The whole model's factorization makes up for a pivot that is left out."""
        is_sound = self._tableau.judge_pivot(position, alpha) == Trust.SOUND
        if is_sound:
            to_upper = self._point.is_nearer_upper(self._state.basic[position])
            self._state.exchange(position, entering, 0.0, to_upper, self._tableau.column)
        if not is_sound or self._state.needs_refactoring():
            self._state.refresh_factor()

    @kernel
    def _give_back(self) -> None:
        for local in range(self._variable.size):
            if self._is_link(local):
                self._whole.state.dual[self._variable[local]] = self._state.dual[local]
            else:
                _copy_variable(self._point, local, self._whole, self._variable[local])


@kernel
def _copy_variable(
    source: ComplementaryPoint, old: int, target: ComplementaryPoint, new: int
) -> None:
    target.value[new] = source.value[old]
    target.grade[new] = source.grade[old]
    target.state.dual[new] = source.state.dual[old]
    target.state.status[new] = source.state.status[old]
