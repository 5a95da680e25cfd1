"""The factorization of one segment, by Duff and Reid's multifrontal method.

A front gathers its columns of A and the updates of its children, eliminates its pivots, writes
their columns, and leaves its own update on one of the `stacks`. Only one panel of that front is in
core. A later panel reads back the pivots of the earlier ones, so a front that does not fit costs
traffic and nothing else.
"""

from collections.abc import Callable
from math import fabs
from typing import Final

from ooclp.factor.symmetric.assembly import Assembly
from ooclp.factor.symmetric.blas import STRIP
from ooclp.factor.symmetric.front import Panel, padded
from ooclp.factor.symmetric.lower import trapezoid
from ooclp.factor.symmetric.precision import FactorColumns
from ooclp.factor.symmetric.segment import Segment
from ooclp.factor.symmetric.segments import Field, FrontField
from ooclp.factor.symmetric.stacks import place_cells
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, gil, inline, kernel
from ooclp_storage.simd import load_quad, store_quad

VECTORIZED: Final = True


@compiled
class Multifrontal:
    """Computes the present segment's columns of the factor, front by front."""

    panel: Panel
    heartbeat: Callable[[], None]  # between the panels of a large front
    _segment: Segment
    _assembly: Assembly
    _stack: Doubles
    _columns: FactorColumns  # of the factor, before they are written ...
    _waiting: int  # ... with so many entries ...
    _written: int  # ... after these

    def __init__(self, assembly: Assembly, columns: FactorColumns) -> None:
        self.panel = assembly.panel
        self.heartbeat = lambda: None
        self._assembly = assembly
        self._segment = assembly.segment
        self._stack = assembly.stack
        self._columns = columns

    @kernel
    def factorize(self, weight: raw.p_double) -> bool:
        """For this Θ of its columns. True if all of its factor is still in the `FactorColumns`."""
        line = self._segment.line
        self.panel.blas.may_share = line[Field.BRANCH] == self._segment.segments.branches
        self._assembly.begin(weight)
        self._written, self._waiting = line[Field.FIRST_VALUE], 0
        shape, rows, record = self._segment.shapes, self._segment.below, self._segment.fronts
        even_top, odd_top = line[Field.EVEN_TOP], line[Field.ODD_TOP]
        first = 0
        for _ in range(line[Field.SUPERNODES]):
            width, below = shape[0], shape[1]
            is_odd = record[FrontField.CHILDREN] & 1
            self._assembly.number_rows(first, width, rows, below)
            self._assembly.top = even_top if is_odd else odd_top
            top = self._factorize_front(
                record, first, width, below, odd_top if is_odd else even_top
            )
            even_top = self._assembly.bottom if is_odd else top
            odd_top = top if is_odd else self._assembly.bottom
            self._assembly.pass_front(record)
            first += width
            rows += below
            record += FrontField.COUNT + record[FrontField.COLUMNS] + below
            shape += 2
        is_in_memory = self._waiting == line[Field.VALUES]
        self._write_waiting(False)
        self._assembly.finish()
        return is_in_memory

    @inline
    def _factorize_front(
        self, record: raw.p_int, first: int, width: int, below: int, top: int
    ) -> int:
        """Its update goes on the stack with this top. Returns the new one."""
        size, offset = width + below, self._written + self._waiting
        skipped = 0
        self._assembly.bottom = self._assembly.top
        while skipped < size:
            self.panel.clear(size - skipped, skipped == 0)
            self._assembly.assemble(record, skipped)
            pivots = max(min(width - skipped, self.panel.columns), 0)
            self._note_originals(self._assembly.diagonal.at + first + skipped, pivots)
            if skipped > 0:
                self._update_by_earlier_panels(offset, min(width, skipped), size)
            self.panel.eliminate(pivots)
            self._keep_pivots(pivots, skipped + self.panel.columns < size)
            for j in range(pivots, self.panel.columns):
                top = self._push(top, self.panel.column(j), self.panel.size - j)
            skipped += self.panel.columns
        places = record + FrontField.COUNT + record[FrontField.COLUMNS]
        return self._push_places(top, places, below) if below > 0 else top

    @inline
    def _note_originals(self, diagonal: raw.p_double, pivots: int) -> None:
        """Rows add to the size of a node's diagonal, and nodes to that of a row's."""
        for k in range(pivots):
            size = max(fabs(diagonal[k]), fabs(self.panel.column(k)[0]))
            self.panel.originals.at[k] = -size if diagonal[k] < 0.0 else size

    @kernel
    def _update_by_earlier_panels(self, offset: int, pivots: int, size: int) -> None:
        """Update the panel by the front's first pivots, whose columns begin at this offset."""
        with gil:
            self.heartbeat()
        first = spare = padded(self.panel.columns)
        for pivot in range(pivots):
            target = self.panel.entries + self.panel.stride * spare
            start = offset + trapezoid(pivot, size)
            self._columns.read_exactly(start, 1, self.panel.inverses.at + spare)
            start += size - self.panel.size - pivot
            self._columns.read_exactly(start, self.panel.size, target)
            for i in range(self.panel.size, self.panel.stride):
                target[i] = 0.0
            spare += 1
            if spare == first + self.panel.spares or pivot == pivots - 1:
                for j in range(0, self.panel.columns, STRIP):
                    self.panel.update(j, min(j + STRIP, self.panel.columns), first, spare)
                spare = first

    @inline
    def _keep_pivots(self, pivots: int, are_read_back: bool) -> None:
        """If a later panel needs them, they are written at once, and with all their digits."""
        for j in range(pivots):
            length = self.panel.size - j
            if self._waiting + length > self._columns.doubles.cells:
                self._write_waiting(are_read_back)
            _copy_quads(self._columns.doubles.own + self._waiting, self.panel.column(j), length)
            self._waiting += length
        if are_read_back:
            self._write_waiting(True)

    @kernel
    def _write_waiting(self, exactly: bool) -> None:
        self._columns.store(self._written, self._waiting, exactly)
        self._written += self._waiting
        self._waiting = 0

    @inline
    def _push(self, top: int, source: raw.p_double, count: int) -> int:
        if self._stack.whole:
            _copy_quads(raw.cast(raw.p_double, self._stack.whole) + top, source, count)
        else:
            self._stack.move(top, count, raw.cast(raw.p_uchar, source), True)
        return top + count

    @inline
    def _push_places(self, top: int, places: raw.p_int, count: int) -> int:
        """By way of the panel, unless the stack is whole."""
        cells = place_cells(count)
        target = self.panel.entries
        if self._stack.whole:
            target = raw.cast(raw.p_double, self._stack.whole) + top
        for k in range(count):
            raw.cast(raw.p_int, target)[k] = places[k]
        target[cells] = count
        if not self._stack.whole:
            self._stack.move(top, cells + 1, raw.cast(raw.p_uchar, target), True)
        return top + cells + 1


@inline
def _copy_quads(target: raw.p_double, source: raw.p_double, count: int) -> None:
    """And up to three more."""
    for i in range(0, count, 4):
        store_quad(target + i, load_quad(source + i))
