"""The model with its rows and columns grouped by their position within the period.

In a model with a long memory, a pivot runs along a chain, such as a reservoir's level, through
thousands of periods. In period order that touches one element of every page of every array.
Regrouped, like rows and columns of successive periods lie side by side, so the pivot touches only
the pages of its chain.
"""

from typing import Final

from ooclp.model.groups import Groups
from ooclp.model.model import Model
from ooclp.model.selection import Selection
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import kernel
from ooclp_storage.store import Store

MOST_GROUPS: Final = 128  # a pass in period order keeps a page of each group at hand


def regroup(model: Model, periods: Periods, store: Store) -> Selection:
    selection = Selection(model, store)
    groups = Groups(store)
    key = Ints(store)
    for start, numbering in (
        (periods.row_start, selection.rows),
        (periods.column_start, selection.columns),
    ):
        _find_groups(start, key)
        groups.sort(key, MOST_GROUPS)
        numbering.old.assign(groups.member)
    key.close()
    groups.member.close()
    selection.build()
    return selection


@kernel
def _find_groups(start: Ints, key: Ints) -> None:
    longest = 0
    for period in range(start.size - 1):
        longest = max(longest, start[period + 1] - start[period])
    width = longest // MOST_GROUPS + 1
    key.resize(start[start.size - 1])
    for period in range(start.size - 1):
        for k in range(start[period], start[period + 1]):
            key[k] = (k - start[period]) // width
