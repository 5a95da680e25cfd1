"""The record of the reductions, which postsolve plays from last to first.

A record is a rule and some numbers, read in the order in which they were written. A ray is a
solution of the model whose costs and finite bounds are all zero, so the same records undo it:
`read_constant` then gives zero for those.
"""

from enum import IntEnum
from math import isfinite

from ooclp.presolve.graph import Graph
from ooclp_storage.arrays import Doubles, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


class Rule(IntEnum):
    """The kind of a record on the tape, which says how to undo it."""

    FIXED_COLUMN = 0
    REDUNDANT_ROW = 1
    FORCING_ROW = 2
    TIGHT_ROW = 3
    PARALLEL_ROW = 4
    PARALLEL_COLUMN = 5
    SUBSTITUTION = 6
    COSTLESS_COLUMN = 7


@compiled
class Tape:
    """The postsolve stack: one record for each reduction."""

    starts: Longs  # by record
    for_ray: bool
    _numbers: Doubles
    _cursor: int

    def __init__(self, store: Store) -> None:
        self.starts = Longs(store)
        self._numbers = Doubles(store)

    def close(self) -> None:
        self.starts.close()
        self._numbers.close()

    @kernel
    def begin(self, rule: Rule, variable: int) -> None:
        self.starts.append(self._numbers.size)
        self.write(rule)
        self.write(variable)

    @kernel
    def write(self, number: float) -> None:
        self._numbers.append(number)

    @kernel
    def write_line(self, graph: Graph, variable: int) -> None:
        """Its length, and then a variable and a value for each entry."""
        self.write(graph.count[variable])
        for entry in range(graph.start[variable], graph.end(variable)):
            self.write(graph.other[entry])
            self.write(graph.value[entry])

    @kernel
    def open(self, record: int) -> Rule:
        """Start to read a record. Its variable comes first."""
        self._cursor = self.starts[record]
        return self.read_integer()  # type: ignore[return-value]

    @kernel
    def read(self) -> float:
        self._cursor += 1
        return self._numbers[self._cursor - 1]

    @kernel
    def read_integer(self) -> int:
        return int(self.read())

    @kernel
    def read_constant(self) -> float:
        """A cost or a bound."""
        number = self.read()
        return 0.0 if self.for_ray and isfinite(number) else number

    @kernel
    def rewind(self, numbers: int) -> None:
        self._cursor -= numbers
