"""Cut a model into runs of rows that fit in core, and find what the runs share.

The rows are in an order along the horizon. A column with entries in more than one window is a
*link*: a store's level at a cut, or a capacity. A *shared* row, such as an emission cap, has a
part in every window, and makes no links.
"""

from typing import Final

from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp.model.searches import last_at_most
from ooclp.model.structure.border import MatrixBorder
from ooclp_storage.arrays import Bytes, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

FEWEST_WINDOWS: Final = 4
MOST_LINKS: Final = 0.1  # of the columns; with more, the windows do little of the work


@compiled
class Windows:
    """Window w has the rows from `row_start[w]`, except the shared ones."""

    row_start: Ints
    is_shared: Bytes  # by row
    shared_rows: Ints
    is_link: Bytes  # by column
    links: int
    _matrix: Matrix

    def __init__(self, model: Model, scratch: Store) -> None:
        border = MatrixBorder(scratch)
        border.find(model)
        self.is_shared = border.has_row
        self.shared_rows = Ints(scratch)
        self.row_start = Ints(scratch)
        self.is_link = Bytes(scratch)
        self._matrix = model.matrix
        self._list_shared_rows()

    def __len__(self) -> int:
        return self.row_start.size - 1

    def cut(self, count: int) -> bool:
        """Into so many, or fewer if those have too many links. False if there is no horizon."""
        while count >= FEWEST_WINDOWS:
            self._cut(count)
            if self.links <= MOST_LINKS * self.is_link.size:
                return True
            count //= 2
        return False

    @kernel
    def _list_shared_rows(self) -> None:
        for row in range(self.is_shared.size):
            if self.is_shared[row]:
                self.shared_rows.append(row)

    @kernel
    def _cut(self, count: int) -> None:
        self.row_start.resize(count + 1)
        for window in range(count + 1):
            self.row_start[window] = self.is_shared.size * window // count
        self.links = 0
        self.is_link.resize(self._matrix.lines())
        for column in range(self._matrix.lines()):
            self.is_link[column] = self._crosses_a_cut(column)
            self.links += self.is_link[column]

    @kernel
    def _crosses_a_cut(self, column: int) -> bool:
        first, last = self.is_shared.size, 0
        for entry in range(self._matrix.start[column], self._matrix.start[column + 1]):
            row = self._matrix.index[entry]
            if not self.is_shared[row]:
                first, last = min(first, row), max(last, row)
        window = last_at_most(self.row_start, self.row_start.size - 1, last)
        return first < self.row_start[window]
