"""The order in which the rules are tried.

The local rules look at one line, and follow their own consequences until none is left. A round is
one sweep of each rule that needs more, and rounds go on while they shrink the model. Only the
bounds on the duals need the whole model at once. All other rules take it a `stretch` at a time.
"""

from typing import Final

from ooclp.presolve.activity import ActivityRange
from ooclp.presolve.parallels import Parallels
from ooclp.presolve.rules.costless_column import drop_if_costless
from ooclp.presolve.rules.dominated_column import Domination
from ooclp.presolve.rules.fixed_column import fix_column, fix_if_unblocked
from ooclp.presolve.rules.forcing_row import force_if_needed
from ooclp.presolve.rules.implied_free import ImpliedFree
from ooclp.presolve.rules.parallel_column import merge_column
from ooclp.presolve.rules.parallel_row import merge_row
from ooclp.presolve.rules.redundant_row import drop_if_redundant
from ooclp.presolve.rules.substitution import Substitution
from ooclp.presolve.stretch import Stretch
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

MOST_ROUNDS: Final = 20
LEAST_GAIN: Final = 0.005  # of the variables, for another round


@compiled
class Schedule:
    """Applies the rules to a working model, round after round."""

    _model: WorkingModel
    _stretch: Stretch
    _activity: ActivityRange
    _substitution: Substitution
    _implied_free: ImpliedFree
    _domination: Domination
    _parallel_rows: Parallels
    _parallel_columns: Parallels

    def __init__(self, model: WorkingModel, store: Store) -> None:
        self._model = model
        self._stretch = Stretch(model, store)
        self._activity = ActivityRange(model.graph, model.bounds)
        self._substitution = Substitution(model, store)
        self._implied_free = ImpliedFree(model, self._substitution, store)
        self._domination = Domination(model, store)
        spread = Doubles(store)
        spread.resize(model.size)
        spread.wipe()
        self._parallel_rows = Parallels(model, range(model.n, model.size), spread, store)
        self._parallel_columns = Parallels(model, range(model.n), spread, store)

    @kernel
    def run(self) -> None:
        self._stretch.rewind()
        while self._stretch.advance():
            self._sweep_locally()
        for _ in range(MOST_ROUNDS):
            before = self._model.remaining
            self._run_round()
            if self._model.remaining >= (1.0 - LEAST_GAIN) * before:
                break
        self._stretch.rewind()
        while self._stretch.advance():
            self._absorb_slacks()
            self._sweep_locally()

    @kernel
    def _run_round(self) -> None:
        self._domination.sweep()
        self._settle()
        self._implied_free.begin_round()
        self._parallel_rows.forget()
        self._parallel_columns.forget()
        self._stretch.rewind()
        while self._stretch.advance():
            self._implied_free.sweep(self._stretch)
            self._settle()
            self._parallel_rows.sweep(self._stretch.first_row, self._stretch.row_end)
            self._parallel_columns.sweep(self._stretch.first_column, self._stretch.column_end)
            self._settle()
            self._sweep_locally()

    @kernel
    def _sweep_locally(self) -> None:
        for column in range(self._stretch.first_column, self._stretch.column_end):
            self._reduce(column)
        for row in range(self._stretch.first_row, self._stretch.row_end):
            self._reduce(row)
        self._settle()

    @kernel
    def _settle(self) -> None:
        while self._model.pending.size > 0:
            self._reduce(self._model.next_pending())

    @kernel
    def _reduce(self, variable: int) -> None:
        if self._model.alive[variable]:
            if variable < self._model.n:
                self._reduce_column(variable)
            else:
                self._reduce_row(variable)

    @kernel
    def _reduce_column(self, column: int) -> None:
        if self._model.is_fixed(column):
            fix_column(self._model, column, False)
        elif fix_if_unblocked(self._model, column) or drop_if_costless(self._model, column):
            return
        elif self._is_slack(column):
            entry = self._model.graph.start[column]
            row, value = self._model.graph.other[entry], self._model.graph.value[entry]
            merge_column(self._model, column, row, -value)

    @kernel
    def _reduce_row(self, row: int) -> None:
        length = self._model.graph.count[row]
        entry = self._model.graph.start[row]
        if length == 1:
            column, value = self._model.graph.other[entry], self._model.graph.value[entry]
            merge_row(self._model, row, column, value)
            return
        self._activity.measure(row)
        if drop_if_redundant(self._model, row, self._activity):
            return
        forced = force_if_needed(self._model, row, self._activity)
        if not forced and length == 2 and self._model.is_fixed(row):
            self._substitution.reduce_doubleton(row)

    @kernel
    def _is_slack(self, column: int) -> bool:
        return self._model.graph.count[column] == 1 and self._model.cost[column] == 0.0

    @kernel
    def _absorb_slacks(self) -> None:
        """Last of all, since an equation is of more use to the other rules than an inequality."""
        for column in range(self._stretch.first_column, self._stretch.column_end):
            if self._is_slack(column):
                row = self._model.graph.other[self._model.graph.start[column]]
                if self._model.is_fixed(row) and self._substitution.allows(column, row):
                    self._substitution.substitute(column, row)
