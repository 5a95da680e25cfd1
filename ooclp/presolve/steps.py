"""Which presolve a model gets. Each is a step, whose arrays are in `store`."""

from ooclp.model.model import Model
from ooclp.model.selection import Selection
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

SMALLEST_STREAMED = 5000  # rows and columns
STREAMED_SHARE = 0.05  # of them that must go, to pay for the copy
SMALLEST_REDUCED = 3000  # nonzeros
REDUCED_SHARE = 0.01
CODE_BYTES = MB
BYTES_PER_ENTRY, BYTES_PER_VARIABLE = 24, 48  # of the draft, which is read at random ...
CROWDING = 3  # ... and may be this many times the cache: paging it costs less than it saves


def stream(model: Model, store: Store) -> Selection | None:
    if model.row_count + model.column_count < SMALLEST_STREAMED:
        return None
    from ooclp.presolve.streaming import Presolve

    step = Presolve(model, store)
    if not step.is_worthwhile(STREAMED_SHARE):
        return None
    step.reduce()
    return step


def reduce_in_core(model: Model, store: Store, workspace: Workspace) -> Selection | None:
    draft_bytes = BYTES_PER_ENTRY * model.nonzeros
    draft_bytes += BYTES_PER_VARIABLE * (model.row_count + model.column_count)
    if model.nonzeros < SMALLEST_REDUCED or draft_bytes > CROWDING * workspace.cache.capacity:
        return None
    from ooclp.presolve.reduction import Reduction

    workspace.cache.budget.grant(CODE_BYTES, "the presolve")
    step = Reduction(model, store)
    with workspace.store() as scratch:
        return step if step.reduce(REDUCED_SHARE, scratch) else None
