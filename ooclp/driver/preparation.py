"""From the model as read to the one that is solved: presolve, and period order."""

from __future__ import annotations

import logging
import zlib
from typing import TYPE_CHECKING

import numpy as np

from ooclp.control.checkpoint import Checkpoints
from ooclp.control.monitor import Monitor
from ooclp.control.options import Options
from ooclp.control.wording import counted
from ooclp.errors import InputError
from ooclp.formats.time_file import read_time_file
from ooclp.model.model import Model
from ooclp.model.named import NamedModel
from ooclp.model.selection import Selection
from ooclp.model.solution import Solution, Verdict
from ooclp.model.structure.border import MatrixBorder
from ooclp.model.structure.levels import Levels
from ooclp.model.structure.periods import Periods
from ooclp.model.structure.stated_periods import StatedPeriods
from ooclp.model.structure.true_periods import TruePeriods
from ooclp.presolve.steps import reduce_fully, stream
from ooclp_storage.arrays import Ints
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

if TYPE_CHECKING:
    from ooclp.forward.plan import ForwardPlan

LONG_STAIRCASE = 8  # has no period with more than one part in this many of the rows
FEWEST_ROWS = 10_000  # for `auto` to choose the forward method ...
WIDEST_LINK = 2000  # ... and entries across a cut, at most: carries are dense
FORWARD_ROOM = 6 * MB  # for its code, its work files and some cache

log = logging.getLogger("ooclp")


def describe_lines(rows: int, columns: int) -> str:
    return f"{counted(rows, 'row')} and {counted(columns, 'column')}"


class Preparation:
    """The steps of presolve and reordering, the model that they give, and the way back."""

    def __init__(
        self,
        named: NamedModel,
        options: Options,
        monitor: Monitor,
        workspace: Workspace,
        store: Store,
        model: Model | None = None,
    ) -> None:
        """`model` may stand in for the named one, with some leeway in its bounds."""
        self.named = named
        self.options = options
        self.monitor = monitor
        self.workspace = workspace
        self.store = store
        self.model = model or named.model  # as it stands after the steps
        self.steps: list[Selection] = []
        self.periods = named.periods
        self.border: MatrixBorder | None = None  # if periods show without it ...
        self.levels = 0  # ... as so many levels
        self.reordered = False
        self._searched = False
        self._solutions: list[Solution] = []
        # A basis, a plan for the first periods, and an iterator's periods are in the user's order.
        self._keeps_order = bool(options.read_basis or options.stop_after_pinches or named.periods)
        self._presolves = options.presolve and not self._keeps_order
        if self._presolves:
            monitor.progress_label = "presolve"
            self._presolve(stream(self.model, store))
        monitor.progress_label = "looking for periods"

    @property
    def combines(self) -> bool:
        """Whether a step has combined rows."""
        return any(step.combines for step in self.steps)

    def find_periods(self) -> None:
        """Leaves `periods` as None if there are fewer than two."""
        if self._searched:
            return
        self._searched = True
        if self.periods is None and self.options.periods:
            self._order_by_time_file()
        elif self.periods is None and not self._take_row_periods():
            self.periods = self._periods_as_ordered()
            if not (self._keeps_order or self._is_long(self.periods.tallest())):
                self._search_levels(self.periods.tallest())
        if self.periods is not None and len(self.periods) < 2:
            self.periods = None

    def plan_forward(self) -> ForwardPlan | None:
        """The lengths of the forward method, if that is to run."""
        method, cache = self.options.implied_method, self.workspace.cache
        small = self.model.row_count < FEWEST_ROWS
        if method == "barrier" and not small:
            self.find_periods()  # in their order, its passes keep to a few pages
        may_be_chosen = method == "auto" and not small and not self.options.read_basis
        if method != "forward" and not may_be_chosen:
            return None
        self.find_periods()
        if self.periods is None or self.border:
            if method == "forward":
                reason = self._why_no_staircase()
                raise InputError(f"the forward method needs a staircase, but {reason}")
            return None
        from ooclp.forward.plan import ForwardPlan

        plan = ForwardPlan(self.model, self.periods, cache.capacity, self.options)
        fits = plan.blocks.working_bytes + FORWARD_ROOM <= cache.budget.free
        pays = self.periods.widest_link <= WIDEST_LINK and plan.is_long
        return plan if method == "forward" or (fits and pays) else None

    def prefers_barrier(self, simplex_is_crowded: bool) -> bool:
        """Whether a trial of the simplex method would be a waste."""
        hopeless = bool(self.border) or simplex_is_crowded
        return self.options.allows_barrier and (hopeless or self.options.method == "barrier")

    def reduce(self) -> bool:
        """The full presolve, once the forward method is ruled out: it would blur the periods."""
        if not self._presolves or self.options.follows_periods:
            return False
        self.monitor.progress_label = "presolve"
        if step := reduce_fully(self.model, self.store, self.workspace):
            self.periods = None
            self._presolve(step)
        return step is not None

    def describe_border(self) -> str:
        assert self.border is not None
        return f"{describe_lines(self.border.rows, self.border.columns)} span the horizon"

    def identity(self) -> str:
        """Tells whether an earlier preparation was the same as this one."""
        crc = 0
        for step in self.steps:
            for numbers in (step.rows.old, step.columns.old):
                for span in numbers.spans():
                    crc = zlib.crc32(numbers.read(*span).data, crc)
        return f"{self.model.describe()}, {crc:08x}"

    def inner_solution(self, outer: Solution) -> Solution:
        """One for the prepared model, from which `restore` fills `outer`."""
        self._solutions = self._solutions or [outer]
        for step in self.steps[len(self._solutions) - 1 :]:
            self._solutions.append(Solution(self.store, self.store, named=False))
            self._solutions[-1].reset(step.model)
        return self._solutions[-1]

    def restore(self, verdict: Verdict) -> None:
        for k in reversed(range(len(self.steps))):
            self.steps[k].restore(verdict, self._solutions[k + 1], self._solutions[k])

    def give_up_combining(self) -> bool:
        """Go back to before the step that combines rows, if any, and to the solution restored."""
        for k, step in enumerate(self.steps):
            if step.combines:
                self.model = step.original
                del self.steps[k:], self._solutions[k + 1 :]
                return True
        return False

    def number_as_user(self, rows: Ints, columns: Ints) -> None:
        """For each row and column of the prepared model, its number in the user's."""
        self._number_as_user("rows", self.model.row_count, rows)
        self._number_as_user("columns", self.model.column_count, columns)

    def _number_as_user(self, side: str, count: int, numbers: Ints) -> None:
        numbers.resize(count)
        for start, stop in numbers.spans():
            numbers.write(start, np.arange(start, stop))
        for step in reversed(self.steps):
            numbers.look_up(getattr(step, side).old)

    def _presolve(self, step: Selection | None) -> None:
        if step:
            self._take(step)
            log.info("presolved to %s", self.model.describe())

    def _periods_as_ordered(self) -> Periods:
        periods = Periods(self.store)
        periods.find(self.model.matrix, self.model.row_count)
        periods.drop_work_arrays()
        return periods

    def _is_long(self, tallest: int) -> bool:
        return LONG_STAIRCASE * tallest <= self.model.row_count

    def _search_levels(self, tallest_now: int) -> None:
        with self.workspace.store() as scratch:
            levels = Levels(self.model.matrix, self.model.row_count, scratch)
            levels.find()
            insists = self.options.implied_method == "forward" and 2 * levels.tallest <= tallest_now
            if not (self._is_long(levels.tallest) or insists):
                self._search_bordered(levels)
                return
            selection = Selection(self.model, self.store)
            self.periods = self._cut_truly(levels, selection, scratch)
            if self.periods is None:
                levels.reorder(selection)
        self._reorder(selection)
        self.periods = self.periods or self._periods_as_ordered()

    def _cut_truly(self, levels: Levels, selection: Selection, scratch: Store) -> Periods | None:
        """None if the levels will do, as they always will for the barrier method."""
        if self.options.method == "barrier" or self._resumes_format_1():
            return None
        found = TruePeriods(levels, scratch)
        if not found.find():
            return None
        stated = StatedPeriods(self.model.matrix, found.of_row, found.count, scratch)
        return stated.reorder(selection, self.store)

    def _resumes_format_1(self) -> bool:
        """Such a checkpoint numbers the rows and columns by their levels."""
        checkpoints = Checkpoints(self.workspace, None)
        resumes = self.options.resume and checkpoints.path.exists()
        return resumes and not checkpoints.describe().is_user_numbered

    def _search_bordered(self, levels: Levels) -> None:
        border = MatrixBorder(self.store)
        border.find(self.model)
        if border.rows + border.columns == 0:
            return
        levels.find(border)
        if not self._is_long(levels.tallest):
            return
        self.border = border
        self.levels = levels.count
        if self.options.allows_barrier:
            selection = Selection(self.model, self.store)
            levels.reorder(selection)
            self._reorder(selection)
            self.periods = None

    def _order_by_time_file(self) -> None:
        assert self.options.periods is not None
        selection = Selection(self.model, self.store)
        with self.workspace.store() as scratch:
            row_periods, count = read_time_file(self.options.periods, self.named, scratch)
            self.periods = self._state(row_periods, count, scratch).reorder(selection, self.store)
        self._reorder(selection)

    def _take_row_periods(self) -> bool:
        """False if there are none, or they make no long staircase."""
        known = self.named.row_periods
        if known is None or self._keeps_order or self._resumes_format_1():
            return False
        count = 1 + max((int(known.read(*span).max()) for span in known.spans()), default=0)
        with self.workspace.store() as scratch:
            stated = self._state(known, max(count, 1), scratch)
            if LONG_STAIRCASE * stated.lag > count:
                return False
            selection = Selection(self.model, self.store)
            periods = stated.reorder(selection, self.store)
        if not self._is_long(periods.tallest()):
            return False
        self.periods = periods
        self._reorder(selection)
        return True

    def _state(self, row_periods: Ints, count: int, scratch: Store) -> StatedPeriods:
        """From those of the user's rows."""
        kept = Ints(scratch)
        self._number_as_user("rows", self.model.row_count, kept)
        kept.look_up(row_periods)
        return StatedPeriods(self.model.matrix, kept, count, scratch)

    def _reorder(self, selection: Selection) -> None:
        selection.build()
        self._take(selection)
        self.reordered = True
        log.info("put the rows and columns in period order")

    def _take(self, step: Selection) -> None:
        self.steps.append(step)
        self.model = step.model

    def _why_no_staircase(self) -> str:
        if self.border:
            return self.describe_border()
        return "no periods were found" + (" in the model's own order" if self._keeps_order else "")
