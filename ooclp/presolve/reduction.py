"""The full presolve as a step: the reduced model, and the way back from its solution."""

from ooclp.control.tolerances import CANCELLATION, NOISE
from ooclp.model.model import Bounds, Model
from ooclp.model.selection import Numbering, Selection
from ooclp.model.solution import BasisStatus, Side, Solution, Verdict
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.rules.costless_column import undo_costless_column
from ooclp.presolve.rules.fixed_column import undo_fixed_column
from ooclp.presolve.rules.forcing_row import undo_forcing_row
from ooclp.presolve.rules.parallel_column import undo_parallel_column
from ooclp.presolve.rules.parallel_row import undo_parallel_row
from ooclp.presolve.rules.redundant_row import undo_redundant_row
from ooclp.presolve.rules.substitution import undo_substitution
from ooclp.presolve.rules.tight_row import undo_tight_row
from ooclp.presolve.schedule import Schedule
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Reduction(Selection):
    """The model that the full presolve leaves, with the tape that undoes it."""

    tape: Tape
    _point: PostsolvePoint
    _n: int  # columns of the original
    _sense: float

    def __init__(self, original: Model, store: Store) -> None:
        Selection.__init__(self, original, store)
        self.combines = True
        self.tape = Tape(store)
        self._point = PostsolvePoint(store)
        self._n = original.column_count
        self._sense = -1.0 if original.maximize else 1.0

    def reduce(self, share: float, scratch: Store) -> bool:
        """Make the model, if at least this share of the rows and columns goes."""
        working = WorkingModel(self.original, self.tape, scratch)
        Schedule(working, scratch).run()
        if working.size - working.remaining < share * working.size:
            self.tape.close()
            return False
        self._keep(working, 0, working.n, self.columns, self.model.columns)
        self._keep(working, working.n, working.size, self.rows, self.model.rows)
        self._sorter.close()
        self._copy_columns(working)
        self.model.offset += self._sense * working.offset
        return True

    def restore(self, verdict: Verdict, inner: Solution, outer: Solution) -> None:
        """Basis, x and y come back whatever the verdict, for a solve to go on from."""
        self._undo(inner, inner.columns.value, inner.rows.dual, False)
        self._write(outer.columns.value, outer.rows.dual, self._sense)
        self._write_statuses(outer)
        outer.primal_ray.resize(0)
        outer.dual_ray.resize(0)
        if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
            self._undo(inner, inner.primal_ray, inner.dual_ray, True)
            self._write(outer.primal_ray, outer.dual_ray, 1.0)
            unwanted = outer.primal_ray if verdict == Verdict.INFEASIBLE else outer.dual_ray
            unwanted.resize(0)
        self._point.close()

    def _undo(self, inner: Solution, x: Doubles, y: Doubles, for_ray: bool) -> None:
        self.tape.for_ray = for_ray
        self._point.reset(self._n + self.original.row_count)
        self._read_statuses(inner.columns, self.model.columns, self.columns, 0)
        self._read_statuses(inner.rows, self.model.rows, self.rows, self._n)
        self._read(x, y)
        self._play_back()

    @kernel
    def _keep(
        self, working: WorkingModel, first: int, last: int, kept: Numbering, bounds: Bounds
    ) -> None:
        for variable in range(first, last):
            if working.alive[variable]:
                kept.old.append(variable - first)
                bounds.lower.append(working.bounds.lower[variable])
                bounds.upper.append(working.bounds.upper[variable])
        kept.invert(last - first)

    @kernel
    def _copy_columns(self, working: WorkingModel) -> None:
        for k in range(self.columns.old.size):
            column = self.columns.old[k]
            self.model.cost.append(self._sense * working.cost[column])
            for entry in range(working.graph.start[column], working.graph.end(column)):
                row = self.rows.new[working.graph.other[entry] - self._n]
                self.model.matrix.push(row, working.graph.value[entry])
            self.model.matrix.end_line()

    @kernel
    def _read_statuses(self, side: Side, bounds: Bounds, kept: Numbering, first: int) -> None:
        for k in range(side.status.size):
            fixed = side.status[k] != BasisStatus.BASIC and bounds.lower[k] == bounds.upper[k]
            self._point.status[first + kept.old[k]] = BasisStatus.FIXED if fixed else side.status[k]

    @kernel
    def _read(self, x: Doubles, y: Doubles) -> None:
        """Either may be empty, for zero. Activities and reduced costs follow from them."""
        sign = 1.0 if self.tape.for_ray else self._sense
        for k in range(y.size):
            self._point.dual[self._n + self.rows.old[k]] = sign * y[k]
        for k in range(self.columns.old.size):
            cost = 0.0 if self.tape.for_ray else self._sense * self.model.cost[k]
            self._read_column(k, x[k] if x.size > 0 else 0.0, cost)

    @kernel
    def _read_column(self, k: int, value: float, cost: float) -> None:
        dual: float = cost
        size: float = abs(cost)
        for entry in range(self.model.matrix.start[k], self.model.matrix.start[k + 1]):
            row = self._n + self.rows.old[self.model.matrix.index[entry]]
            self._point.value[row] += self.model.matrix.value[entry] * value
            term = self.model.matrix.value[entry] * self._point.dual[row]
            dual -= term
            size += abs(term)
        self._point.value[self.columns.old[k]] = value
        self._point.dual[self.columns.old[k]] = 0.0 if abs(dual) <= NOISE * size else dual

    @kernel
    def _play_back(self) -> None:
        for record in range(self.tape.starts.size - 1, -1, -1):
            rule = self.tape.open(record)
            if rule == Rule.FIXED_COLUMN:
                undo_fixed_column(self.tape, self._point)
            elif rule == Rule.REDUNDANT_ROW:
                undo_redundant_row(self.tape, self._point)
            elif rule == Rule.FORCING_ROW:
                undo_forcing_row(self.tape, self._point)
            elif rule == Rule.TIGHT_ROW:
                undo_tight_row(self.tape, self._point)
            elif rule == Rule.PARALLEL_ROW:
                undo_parallel_row(self.tape, self._point)
            elif rule == Rule.PARALLEL_COLUMN:
                undo_parallel_column(self.tape, self._point)
            elif rule == Rule.COSTLESS_COLUMN:
                undo_costless_column(self.tape, self._point)
            else:
                undo_substitution(self.tape, self._point)

    @kernel
    def _write(self, x: Doubles, y: Doubles, sign: float) -> None:
        x.resize(self._n)
        x.copy_from(0, self._point.value, 0, self._n)
        y.resize(self.rows.new.size)
        for row in range(y.size):
            y[row] = sign * self._point.dual[self._n + row]

    @kernel
    def _write_statuses(self, outer: Solution) -> None:
        """A column that only rounding keeps off its bound is put on it."""
        outer.rows.status.copy_from(0, self._point.status, self._n, self.rows.new.size)
        outer.columns.status.copy_from(0, self._point.status, 0, self._n)
        for column in range(self._n):
            status = self._point.status[column]
            lower, upper = self.original.columns.lower[column], self.original.columns.upper[column]
            bound = upper if status == BasisStatus.UPPER else lower
            size = 1.0 + abs(outer.columns.value[column])
            close = abs(outer.columns.value[column] - bound) <= CANCELLATION * size
            if status != BasisStatus.BASIC and close:
                outer.columns.value[column] = bound
