"""Which presolve a model gets. Each is a step, whose arrays are in `store`."""

from contextlib import nullcontext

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
BYTES_PER_ENTRY = 32  # of the working model
BYTES_PER_VARIABLE = 70


def stream(model: Model, store: Store) -> Selection | None:
    if model.row_count + model.column_count < SMALLEST_STREAMED:
        return None
    from ooclp.presolve.streaming import StreamingPresolve

    step = StreamingPresolve(model, store)
    if not step.is_worthwhile(STREAMED_SHARE):
        return None
    step.reduce()
    return step


def reduce_fully(model: Model, store: Store, workspace: Workspace) -> Selection | None:
    if model.nonzeros < SMALLEST_REDUCED:
        return None
    from ooclp.presolve.reduction import Reduction

    cache = workspace.cache
    cache.budget.grant_once(CODE_BYTES, "the presolve")
    working_bytes = BYTES_PER_ENTRY * model.nonzeros
    working_bytes += BYTES_PER_VARIABLE * (model.row_count + model.column_count)
    paging = cache.favouring_pages() if working_bytes > cache.capacity else nullcontext()
    with cache.making_way(), paging, workspace.store() as scratch:
        step = Reduction(model, store)
        return step if step.reduce(REDUCED_SHARE, scratch) else None
