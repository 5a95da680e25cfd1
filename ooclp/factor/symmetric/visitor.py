"""What one thread needs to visit a segment, and the visits that are the equations' own."""

from typing import Final

from ooclp.factor.symmetric.assembly import Assembly
from ooclp.factor.symmetric.front import Panel
from ooclp.factor.symmetric.multifrontal import Multifrontal
from ooclp.factor.symmetric.segment import Segment
from ooclp.factor.symmetric.segments import Field
from ooclp.factor.symmetric.sweeps import Sweeps
from ooclp.factor.symmetric.system import System
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel, releasing_gil
from ooclp_storage.slices import Room, Slice

VECTORIZED: Final = True


@compiled
class Visitor:
    """One thread's segment, with its fronts and sweeps. Any visit may use its slices."""

    segment: Segment
    sweeps: Sweeps
    fronts: Multifrontal
    weight: Doubles
    _theta: Slice  # by column ...
    prices: Slice
    known: Slice  # ... and by row: a vector that is read or solved for ...
    total: Slice  # ... and one that is summed

    def __init__(self, system: System, panel: Panel, room: Room) -> None:
        segments = system.segments
        self.segment = Segment(segments, room)
        self.sweeps = Sweeps(self.segment, system, room)
        assembly = Assembly(self.segment, panel, system, room)
        self.fronts = Multifrontal(assembly, self.sweeps.columns)
        self.weight = system.weight
        self._theta = Slice(segments.most_columns, room)
        self.prices = Slice(segments.most_columns, room)
        self.known = Slice(segments.most_rows, room)
        self.total = Slice(segments.most_rows, room)

    @kernel
    def _load(self, index: int, end: Field) -> None:
        """The segment and its Θ."""
        self.segment.load(index, end)
        self.segment.load_columns(self._theta, self.weight)

    @kernel
    def sweep_backward(self, vector: Doubles) -> None:
        """Its part of the solution stays `known`."""
        self.segment.read(vector, self.known.at)
        self.sweeps.backward(self.known.at)
        self.segment.write(vector, self.known.at)

    @kernel
    @releasing_gil
    def factorize(self, index: int) -> None:
        self._load(index, Field.FRONTS_END)
        self.fronts.factorize(self._theta.at)

    @kernel
    @releasing_gil
    def solve_forward(self, vector: Doubles, index: int) -> None:
        self.segment.load(index, Field.SWEEPS_END)
        self.segment.begin_sum(vector, self.total.at)
        self.sweeps.forward(self.total.at, False)
        self.segment.end_sum(vector, self.total.at)

    @kernel
    @releasing_gil
    def solve_backward(self, vector: Doubles, index: int) -> None:
        self.segment.load(index, Field.SWEEPS_END)
        self.sweep_backward(vector)

    @kernel
    @releasing_gil
    def multiply(self, vector: Doubles, product: Doubles, index: int) -> None:
        self._load(index, Field.PRODUCTS_END)
        known, total, prices = self.known.at, self.total.at, self.prices.at
        self.segment.read(vector, known)
        self.segment.price(known, prices)
        for j in range(self.segment.columns):
            prices[j] *= self._theta.at[j]
        self.segment.begin_sum(product, total)
        self.segment.add_product(1.0, prices, total)
        self.segment.add_long_products(1.0, known, 0.0, known, total)
        for node in range(self.segment.node_count):
            total[self.segment.node_row(node)] = 0.0
        self.segment.end_sum(product, total)
