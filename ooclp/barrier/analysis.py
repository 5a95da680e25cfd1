"""What the barrier method does once it has an order: rewrite the model, lay out the factor."""

from ooclp.barrier.form import StandardForm
from ooclp.factor.ordering.search import Order
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.multifrontal import Multifrontal
from ooclp.factor.symmetric.normal import NormalEquations
from ooclp.factor.symmetric.pattern import FrontPattern
from ooclp.factor.symmetric.tree import AssemblyTree
from ooclp.model.model import Model
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace


class Analysis:
    """The standard form and the layout of the factor, which all iterations share."""

    def __init__(
        self, model: Model, order: Order, workspace: Workspace, file: Store, store: Store
    ) -> None:
        """What the user may keep goes in `file`."""
        with workspace.store() as scratch:
            tree = AssemblyTree(order.forest, file, store, scratch)
            tree.build(order.border_rows)
        self.form = StandardForm(model, tree.position, file, store)
        with workspace.store() as scratch:
            self.form.build(order.lengths.clique, scratch)
        lower = SupernodalLower(tree.start, file)
        with workspace.store() as scratch:
            pattern = FrontPattern(self.form.constraints, lower, scratch)
            pattern.find(tree.children)
        self.entries = pattern.entries
        self.flops = pattern.flops
        self.largest_front = lower.largest_front
        self.equations = NormalEquations(self.form.constraints, lower, file, store)
        self.factor = Multifrontal(self.equations, tree.children, store)
        file.attributes.update(
            rows=model.row_count,
            border_rows=order.border_rows,
            border_columns=order.border_columns,
            largest_front=self.largest_front,
        )
