"""What the barrier method does once it has an order: rewrite the model, lay out the factor."""

from ooclp.barrier.form import Form, StandardForm
from ooclp.barrier.resources import segment_columns
from ooclp.barrier.rounds import FactorSize
from ooclp.factor.ordering.search import Order
from ooclp.factor.symmetric.branches import Branches
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.pattern import FrontPattern
from ooclp.factor.symmetric.segmenting import Segmenting
from ooclp.factor.symmetric.stacks import StackLayout
from ooclp.factor.symmetric.system import System
from ooclp.factor.symmetric.tree import AssemblyTree
from ooclp.model.matrix import Matrix
from ooclp.model.model import Model
from ooclp_storage.arrays import Ints, Longs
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
            layout = Layout(self.form, self.system, Matrix(scratch), scratch)
            self.size = layout.make(tree.parent, branches.first, threads)
        tree.parent.close()
        tree.below.close()
        file.attributes.update(
            rows=model.row_count,
            border_rows=order.border_rows,
            border_columns=order.border_columns,
            largest_front=self.size.largest_front,
        )


class Layout:
    """Finds the fronts and the stacks of a tree, packs its segments, and reorders its columns."""

    def __init__(self, form: Form, system: System, given: Matrix, scratch: Store) -> None:
        """`given` is as in `FrontPattern`."""
        self._form = form
        self._system = system
        self._scratch = scratch
        self._fronts = FrontPattern(form.constraints, system.lower, given, scratch)
        self.stacks = StackLayout(system.lower, scratch)

    def make(self, parent: Ints, first_of_branch: Longs, threads: int) -> FactorSize:
        form, fronts, segments = self._form, self._fronts, self._system.segments
        fronts.find(parent)
        self.stacks.lay_out(parent, first_of_branch)
        segmenting = Segmenting(segments, fronts, self.stacks, self._scratch)
        segmenting.run(first_of_branch, form.kind, segment_columns(self._scratch.cache, threads))
        form.reorder(segmenting.order, self._scratch)
        form.count_kinds(segments)
        bounds = form.bounded_columns + form.width.size
        return FactorSize(fronts.entries, fronts.flops, self._system.lower.largest_front, bounds)
