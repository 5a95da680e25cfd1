"""An equation  a x + rest = b  takes the column x out of the other rows and the objective.

The row stays, as  rest = b − a x  within what the bounds of x allow. So its logical stands in for
the column, and undoing hands back its value, dual and status. What is left of a doubleton equation
is a singleton row; of an equation with a free column, a free row; and a column that stood alone was
just a slack.
"""

from typing import Final

from ooclp.model.solution import BasisStatus
from ooclp.presolve.graph import ABSENT
from ooclp.presolve.point import PostsolvePoint
from ooclp.presolve.rules.redundant_row import drop_row
from ooclp.presolve.tape import Rule, Tape
from ooclp.presolve.working_model import WorkingModel, difference
from ooclp_storage.arrays import Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

GOOD_PIVOT: Final = 1e-2  # of the largest entry in its row, or of that in its column ...
FAIR_PIVOT: Final = 1e-4  # ... and of both
LONGEST_REACH: Final = 12


@compiled
class Substitution:
    """Substitutes for columns. It keeps chains of them short, so that a staircase stays one."""

    _model: WorkingModel
    _reach: Ints  # by variable: the longest chain that has gone into its line

    def __init__(self, model: WorkingModel, store: Store) -> None:
        self._model = model
        self._reach = Ints(store)
        self._reach.resize(model.size)
        self._reach.wipe()

    @kernel
    def reduce_doubleton(self, row: int) -> bool:
        """Substitute for the shorter column of an equation with two, or else for the longer."""
        entry = self._model.graph.start[row]
        one, two = self._model.graph.other[entry], self._model.graph.other[entry + 1]
        first = one if self._model.graph.count[one] <= self._model.graph.count[two] else two
        second = two if first == one else one
        column = first if self.allows(first, row) else second
        if not self.allows(column, row):
            return False
        self.substitute(column, row)
        return True

    @kernel
    def allows(self, column: int, row: int) -> bool:
        if self._model.is_fixed(column):
            return False
        pivot = abs(self._model.graph.value[self._model.graph.find(column, row)])
        in_row = pivot / self._model.graph.largest(row)
        in_column = pivot / self._model.graph.largest(column)
        stable = max(in_row, in_column) >= GOOD_PIVOT and min(in_row, in_column) >= FAIR_PIVOT
        alone = self._model.graph.count[column] == 1
        return stable and (alone or self._reach[column] + self._reach[row] < LONGEST_REACH)

    @kernel
    def fill(self, column: int, row: int) -> int:
        """The entries that the matrix would gain, if the row went too."""
        gain = 1 - self._model.graph.count[column] - self._model.graph.count[row]
        for down in range(self._model.graph.start[column], self._model.graph.end(column)):
            target = self._model.graph.other[down]
            for along in range(self._model.graph.start[row], self._model.graph.end(row)):
                other = self._model.graph.other[along]
                if target != row and self._model.graph.find(target, other) == ABSENT:
                    gain += 1
        return gain

    @kernel
    def substitute(self, column: int, row: int) -> None:
        entry = self._model.graph.find(column, row)
        pivot = self._model.graph.value[entry]
        self._model.graph.remove(column, entry)
        if self._model.graph.count[column] > 0:
            reach = self._reach[column] + self._reach[row] + 1
            self._extend_reach(column, reach)
            self._extend_reach(row, reach)
        _substitute(self._model, column, row, pivot)

    @kernel
    def _extend_reach(self, variable: int, reach: int) -> None:
        for entry in range(self._model.graph.start[variable], self._model.graph.end(variable)):
            other = self._model.graph.other[entry]
            self._reach[other] = max(self._reach[other], reach)


@kernel
def _substitute(model: WorkingModel, column: int, row: int, pivot: float) -> None:
    """The pivot has been taken out of the graph."""
    constant = model.bounds.lower[row]
    model.tape.begin(Rule.SUBSTITUTION, column)
    model.tape.write(row)
    model.tape.write(pivot)
    model.tape.write(constant)
    model.tape.write(model.cost[column])
    model.tape.write_line(model.graph, column)
    for entry in range(model.graph.start[column], model.graph.end(column)):
        _subtract_row(model, model.graph.other[entry], row, model.graph.value[entry] / pivot)
    price = model.cost[column] / pivot
    model.offset += price * constant
    for entry in range(model.graph.start[row], model.graph.end(row)):
        other = model.graph.other[entry]
        model.cost[other] = difference(model.cost[other], price * model.graph.value[entry])
    lower = constant - pivot * model.bound(column, pivot > 0.0)
    upper = constant - pivot * model.bound(column, pivot < 0.0)
    model.remove(column)
    model.set_bounds(row, lower, upper)
    if model.is_free(row):
        drop_row(model, row)


@kernel
def _subtract_row(model: WorkingModel, target: int, row: int, multiple: float) -> None:
    model.shift_row(target, multiple * model.bounds.lower[row])
    for entry in range(model.graph.start[row], model.graph.end(row)):
        model.graph.add(target, model.graph.other[entry], -multiple * model.graph.value[entry])


@kernel
def undo_substitution(tape: Tape, point: PostsolvePoint) -> None:
    column = tape.read_integer()
    row = tape.read_integer()
    pivot = tape.read()
    constant, cost = tape.read_constant(), tape.read_constant()
    for _ in range(tape.read_integer()):
        target, value = tape.read_integer(), tape.read()
        point.value[target] += value / pivot * constant
        cost -= value * point.dual[target]
    side = point.side(row)
    point.value[column] = (constant - point.value[row]) / pivot
    point.dual[column] = -pivot * point.dual[row]
    point.status[column] = BasisStatus.BASIC
    if side != BasisStatus.BASIC:
        point.make_nonbasic(column, (side == BasisStatus.LOWER) == (pivot > 0.0), False)
    point.value[row] = constant
    point.status[row] = BasisStatus.FIXED
    point.dual[row] += cost / pivot
