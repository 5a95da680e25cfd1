"""Between the names in linopy's LP file and its model, which knows rows and columns by *labels*."""

import numpy as np
from linopy import Model
from linopy.common import format_coord
from numpy.typing import NDArray

from ooclp.model.named import NamedModel
from ooclp.model.names import Names
from ooclp.model.structure.stated_periods import UNSTATED
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.workspace import Workspace

TIME_DIMENSIONS = ("snapshot", "time")  # PyPSA's name, and that of linopy's own examples


def labels(names: list[bytes]) -> list[int]:
    """The file calls label 12 `x12` or `c12`, or with explicit coordinates `p(gas)#12`."""
    if names and b"#" in names[0]:
        return [int(name.rpartition(b"#")[2]) for name in names]
    return [int(name[1:]) for name in names]


def by_label(values: Doubles, names: Names, count: int) -> NDArray[np.float64]:
    """A masked label is not in the file, and gets NaN."""
    spread = np.full(count, np.nan)
    start = 0
    for batch in names.batches():
        spread[labels(batch)] = values.read(start, start + len(batch))
        start += len(batch)
    return spread


def spell(model: Model, kind: str, name: str) -> str:
    """As linopy prints it: `Generator-p[2030-01-01, gas]`."""
    group = model.constraints if kind == "row" else model.variables
    owner, coordinates = group.get_label_position(labels([name.encode()])[0])
    return f"{owner}{format_coord(coordinates)}"


def state_periods(model: Model, target: NamedModel, workspace: Workspace) -> None:
    """For the rows that were read, if the model has a dimension of time."""
    period_of_label = _period_of_label(model)
    if period_of_label is not None:
        target.row_periods = Ints(workspace.store())
        for batch in target.row_names.batches():
            target.row_periods.extend(period_of_label[labels(batch)])


def _period_of_label(model: Model) -> NDArray[np.int32] | None:
    """For each constraint, its place along the model's dimension of time, if there is one."""
    constraints = [each for _, each in model.constraints.items()]
    dimensions = {name for each in constraints for name in each.coord_dims}
    time = next((name for name in TIME_DIMENSIONS if name in dimensions), None)
    if time is None:
        return None
    timed = [each for each in constraints if time in each.coord_dims]
    horizon = max((each.labels.get_index(time) for each in timed), key=len)
    if not horizon.is_unique:
        return None
    periods = np.full(max(each.range[1] for each in constraints), UNSTATED, np.int32)
    for each in timed:
        labels = each.labels.transpose(..., time)
        places = horizon.get_indexer(labels.get_index(time))  # UNSTATED where it has none
        is_active = labels.values >= 0
        periods[labels.values[is_active]] = np.broadcast_to(places, labels.shape)[is_active]
    return periods
