"""Which presolves a model gets."""

from ooclp.model.model import Model
from ooclp.model.selection import Selection
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

SMALLEST_STREAMED = 5000  # rows and columns
STREAMED_SHARE = 0.05  # of them that must go, to pay for the copy
SMALLEST_REDUCED = 3000  # nonzeros
REDUCED_SHARE = 0.01


def presolve(
    model: Model, store: Store, workspace: Workspace, keeps_periods: bool = False
) -> list[Selection]:
    """The steps, each of which reduces the model of the one before. Their arrays are in `store`.

    The in-core presolve combines rows. That blurs the periods, and would make kept factors those
    of a matrix that the user has never seen; and a checkpoint must not depend on the memory limit.
    """
    if keeps_periods or workspace.keeps_files:
        return _stream(model, store)
    steps = [] if _fits(model, workspace) else _stream(model, store)
    model = steps[-1].model if steps else model
    return steps + (_reduce(model, store, workspace) if _fits(model, workspace) else [])


def _fits(model: Model, workspace: Workspace) -> bool:
    """The model, its draft, the tape and the reduced model."""
    variables = model.row_count + model.column_count
    return 80 * model.nonzeros + 160 * variables <= workspace.cache.capacity


def _stream(model: Model, store: Store) -> list[Selection]:
    if model.row_count + model.column_count < SMALLEST_STREAMED:
        return []
    from ooclp.presolve.streaming import Presolve

    step = Presolve(model, store)
    if not step.is_worthwhile(STREAMED_SHARE):
        return []
    step.reduce()
    return [step]


def _reduce(model: Model, store: Store, workspace: Workspace) -> list[Selection]:
    if model.nonzeros < SMALLEST_REDUCED:
        return []
    from ooclp.presolve.reduction import Reduction

    step = Reduction(model, store)
    with workspace.store() as scratch:
        return [step] if step.reduce(REDUCED_SHARE, scratch) else []
