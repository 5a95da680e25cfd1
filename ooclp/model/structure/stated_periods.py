"""Put a model in the order of periods that were stated for its rows."""

from ooclp.model.groups import Groups
from ooclp.model.matrix import Matrix
from ooclp.model.selection import Selection
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import kernel
from ooclp_storage.store import Store


def order_by(
    row_period: Ints, count: int, selection: Selection, periods: Periods, scratch: Store
) -> None:
    """Fill in the selection and the periods. A column goes to the first period that it is in."""
    column_period, links = Ints(scratch), Ints(scratch)
    links.reset(count, 0)
    periods.lag = _find_column_periods(selection.original.matrix, row_period, column_period, links)
    rows, columns = Groups(scratch), Groups(scratch)
    rows.sort(row_period, count)
    columns.sort(column_period, count)
    selection.rows.old.assign(rows.member)
    selection.columns.old.assign(columns.member)
    for period in range(count):
        periods.declare(rows.start[period + 1], columns.start[period + 1], links[period])


@kernel
def _find_column_periods(matrix: Matrix, row_period: Ints, column_period: Ints, links: Ints) -> int:
    """Also counts each period's entries in later ones, and returns the longest lag."""
    lag = 1
    for column in range(matrix.lines()):
        first = links.size - 1
        for entry in range(matrix.start[column], matrix.start[column + 1]):
            first = min(first, row_period[matrix.index[entry]])
        for entry in range(matrix.start[column], matrix.start[column + 1]):
            lag = max(lag, row_period[matrix.index[entry]] - first)
            links[first] += row_period[matrix.index[entry]] > first
        column_period.append(first)
    return lag
