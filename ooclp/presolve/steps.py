"""Which presolves a model gets."""

from ooclp.model.model import Model
from ooclp.model.selection import Selection
from ooclp.presolve.streaming import Presolve
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

SMALLEST_PRESOLVED = 5000  # rows and columns
PRESOLVE_SHARE = 0.05  # of them that must go, to pay for the copy


def presolve(model: Model, store: Store, workspace: Workspace) -> list[Selection]:
    """The steps, each of which reduces the model of the one before. Their arrays are in `store`."""
    if model.row_count + model.column_count < SMALLEST_PRESOLVED:
        return []
    step = Presolve(model, store)
    if not step.is_worthwhile(PRESOLVE_SHARE):
        return []
    step.reduce()
    return [step]
