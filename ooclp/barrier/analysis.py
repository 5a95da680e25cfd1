"""What the barrier method does once it has an order: rewrite the model, lay out the factor."""

from ooclp.barrier.form import StandardForm
from ooclp.barrier.resources import segment_columns
from ooclp.factor.ordering.search import Order
from ooclp.factor.symmetric.branches import Branches
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.pattern import FrontPattern
from ooclp.factor.symmetric.segmenting import Segmenting
from ooclp.factor.symmetric.stacks import StackLayout
from ooclp.factor.symmetric.system import System
from ooclp.factor.symmetric.tree import AssemblyTree
from ooclp.model.model import Model
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace


class Analysis:
    """The standard form and the layout of the factor, which all iterations share."""

    def __init__(
        self,
        model: Model,
        order: Order,
        threads: int,
        workspace: Workspace,
        file: Store,
        store: Store,
    ) -> None:
        """What the user may keep goes in `file`."""
        with workspace.store() as scratch:
            tree = AssemblyTree(order.forest, file, store, scratch)
            tree.build(order.border_rows)
            branches = Branches(tree, store, scratch)
            branches.split(threads, model.nonzeros)
        self.form = StandardForm(model, tree.position, file, store)
        with workspace.store() as scratch:
            self.form.build(order.lengths.clique, scratch)
        lower = SupernodalLower(tree.start, file)
        self.system = System(self.form.constraints, lower, file, store)
        with workspace.store() as scratch:
            fronts = FrontPattern(self.form.constraints, lower, scratch)
            fronts.find(tree.parent)
            stacks = StackLayout(lower, scratch)
            stacks.lay_out(tree.parent, branches.first)
            segmenting = Segmenting(self.system.segments, fronts, stacks, scratch)
            most_columns = segment_columns(workspace.cache, threads)
            segmenting.run(branches.first, self.form.kind, most_columns)
            self.form.reorder(segmenting.order, self.system.segments, scratch)
        tree.parent.close()
        tree.below.close()
        self.entries = fronts.entries
        self.flops = fronts.flops
        self.largest_front = lower.largest_front
        file.attributes.update(
            rows=model.row_count,
            border_rows=order.border_rows,
            border_columns=order.border_columns,
            largest_front=self.largest_front,
        )
