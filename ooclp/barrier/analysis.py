"""What the barrier method does once: order the pivots, rewrite the model, lay out the factor."""

import logging

from ooclp.barrier.form import StandardForm
from ooclp.barrier.lower import Lower
from ooclp.barrier.normal import Multifrontal, NormalEquations
from ooclp.barrier.ordering import Forest, MinimumFill
from ooclp.barrier.tree import Tree
from ooclp.model.border import MatrixBorder
from ooclp.model.model import Model
from ooclp.simplex.monitor import Monitor
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

SHORTEST_BORDER = 64  # entries in a line: shorter ones are cheap enough in the normal matrix
BAND_PERIODS = (4, 16, 64)  # to try, as multiples of the tallest period
FEWEST_TRIALS = 12  # that would fit in the horizon, for the trials to pay

log = logging.getLogger("ooclp")


class Analysis:
    def __init__(
        self,
        model: Model,
        tallest: int,
        monitor: Monitor,
        workspace: Workspace,
        file: Store,
        store: Store,
    ) -> None:
        """`tallest` is the most rows in a period; all rows, if the model is no staircase."""
        border = MatrixBorder(store)
        border.find(model, SHORTEST_BORDER)
        monitor.activity = "ordering the pivots"
        with workspace.store() as forest_store:
            forest = Forest(forest_store)
            with workspace.store() as scratch:
                ordering = MinimumFill(forest, scratch)
                ordering.begin(model, border)
                _order_by_bands(ordering, model.row_count, max(tallest, 1), monitor)
            tree = Tree(forest, file, store, forest_store)
            tree.build(border)
        self.form = StandardForm(model, tree.position, file, store)
        with workspace.store() as scratch:
            self.form.build(border, scratch)
        lower = Lower(tree.start, file)
        self.equations = NormalEquations(self.form.constraints, lower, file, store)
        self.factor = Multifrontal(self.equations, tree.children, store)
        self.entries = self.factor.find_pattern()
        sizes = f"{self.entries:,} entries and a largest front of {self.factor.largest_front:,}"
        log.info("the factor has %s", sizes)
        file.attributes.update(
            rows=model.row_count,
            border_rows=border.rows,
            border_columns=border.columns,
            largest_front=self.factor.largest_front,
        )


def _order_by_bands(ordering: MinimumFill, rows: int, tallest: int, monitor: Monitor) -> None:
    """Short bands keep the front narrow; long ones let chains that run through time go first.

    Which fills less depends on the model. So after a start, each length has an equal run of rows,
    and the best one has the rest.
    """

    def fill_of(run: range, periods: int) -> int:
        before = ordering.entries
        for start in run[:: periods * tallest]:
            monitor.heartbeat()
            ordering.eliminate_up_to(min(start + periods * tallest, run.stop))
        return ordering.entries - before

    best, done = BAND_PERIODS[-1], 0
    trial = best * tallest
    if rows >= FEWEST_TRIALS * trial:
        fills = {}
        for periods in (best, *reversed(BAND_PERIODS)):
            fills[periods] = fill_of(range(done, done + trial), periods)
            done += trial
        best = min(fills, key=fills.__getitem__)
    fill_of(range(done, rows), best)
