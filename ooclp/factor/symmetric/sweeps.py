"""The forward and backward sweeps over one segment's columns of the factor.

Columns go four at a time, and rows by quads. A quad may run past the end of its column: going
forward, that only spoils the margin of the vector; going backward, it meets zeros there.
"""

from typing import Final

from ooclp.factor.symmetric.lower import trapezoid
from ooclp.factor.symmetric.precision import FactorColumns
from ooclp.factor.symmetric.segment import Segment
from ooclp.factor.symmetric.segments import Field
from ooclp.factor.symmetric.system import System
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.simd import load_quad, prefetch, store_quad, sum_quad, zero_quad
from ooclp_storage.slices import Room, Slice

VECTORIZED: Final = True

AHEAD: Final = 512  # entries. The processor does not foresee four short streams, or a backward walk


@compiled
class Sweeps:
    """Solves with the present segment's supernodes, in its part of a vector."""

    columns: FactorColumns  # all the segment's; or some, of a front that is too large for that
    _segment: Segment
    _dense: Slice  # the vector in the rows of one front

    def __init__(self, segment: Segment, system: System, room: Room) -> None:
        largest = system.lower.largest_front
        self._segment = segment
        self.columns = FactorColumns(system.values, max(system.segments.most_values, largest), room)
        self._dense = Slice(largest, room)

    @kernel
    def forward(self, part: raw.p_double, are_in_memory: bool) -> None:
        count = self._segment.line[Field.VALUES]
        if count > self.columns.doubles.cells:
            self._forward_large(part)
            return
        values = self.columns.doubles.own if are_in_memory else self._load(0, count)
        shape, rows = self._segment.shapes, self._segment.below
        own, dense = part, self._dense.at
        for _ in range(self._segment.line[Field.SUPERNODES]):
            width, below = shape[0], shape[1]
            if width == 1:
                prefetch(values + AHEAD)
                multiple = own[0] * values[0]
                for k in range(below):
                    part[rows[k]] -= multiple * values[k + 1]
            else:
                for k in range(0, width, 4):
                    store_quad(dense + k, load_quad(own + k))
                for k in range(width, width + below, 4):
                    store_quad(dense + k, zero_quad())
                _forward(values, dense, width, width + below)
                for k in range(width):
                    own[k] = dense[k]
                for k in range(below):
                    part[rows[k]] += dense[width + k]
            values += trapezoid(width, width + below)
            own += width
            rows += below
            shape += 2

    @kernel
    def backward(self, part: raw.p_double) -> None:
        count = self._segment.line[Field.VALUES]
        if count > self.columns.doubles.cells:
            self._backward_large(part)
            return
        values = self._load(0, count) + count
        shape, rows = self._segment.below, self._segment.fronts
        own, dense = part + self._segment.rows, self._dense.at
        for _ in range(self._segment.line[Field.SUPERNODES]):
            shape -= 2
            width, below = shape[0], shape[1]
            values -= trapezoid(width, width + below)
            own -= width
            rows -= below
            if width == 1:
                prefetch(values - AHEAD)
                known = own[0]
                for k in range(below):
                    known -= values[k + 1] * part[rows[k]]
                own[0] = known * values[0]
            else:
                for k in range(below):
                    dense[width + k] = part[rows[k]]
                store_quad(dense + width + below, zero_quad())
                _backward(values, own, dense, width, width + below)

    @kernel
    def _forward_large(self, part: raw.p_double) -> None:
        """The segment is one front, so its rows are the front's."""
        width, size = self._segment.rows, self._segment.size
        first = 0
        while first < width:
            count = min(self.columns.doubles.cells // size, width - first)
            values = self._load(trapezoid(first, size), trapezoid(count, size - first))
            _forward(values, part + first, count, size - first)
            first += count

    @kernel
    def _backward_large(self, part: raw.p_double) -> None:
        first, size = self._segment.rows, self._segment.size
        store_quad(part + size, zero_quad())
        while first > 0:
            count = min(self.columns.doubles.cells // size, first)
            first -= count
            values = self._load(trapezoid(first, size), trapezoid(count, size - first))
            _backward(values, part + first, part + first, count, size - first)

    @kernel
    def _load(self, offset: int, count: int) -> raw.p_double:
        return self.columns.load(self._segment.line[Field.FIRST_VALUE] + offset, count)


@inline
def _forward(values: raw.p_double, x: raw.p_double, width: int, size: int) -> None:
    """With the first columns of a front. The short group goes first, to keep quads in step."""
    count = (width - 1) % 4 + 1
    while width > 0:
        a = b = c = d = values  # entry i of each column of the group
        first, second, third, fourth = x[0] * a[0], 0.0, 0.0, 0.0
        if count > 1:
            b = a + size - 1
            x[1] -= a[1] * first
            second = x[1] * b[1]
        if count > 2:
            c = b + size - 2
            x[2] -= a[2] * first + b[2] * second
            third = x[2] * c[2]
        if count > 3:
            d = c + size - 3
            x[3] -= a[3] * first + b[3] * second + c[3] * third
            fourth = x[3] * d[3]
        values += trapezoid(count, size)
        ahead = values + AHEAD
        for i in range(count, size, 4):
            prefetch(ahead)
            prefetch(ahead + 8)
            ahead += 4 * count
            near = load_quad(a + i) * first + load_quad(b + i) * second
            far = load_quad(c + i) * third + load_quad(d + i) * fourth
            store_quad(x + i, load_quad(x + i) - (near + far))
        x += count
        width -= count
        size -= count
        count = 4


@inline
def _backward(
    values: raw.p_double, own: raw.p_double, x: raw.p_double, width: int, size: int
) -> None:
    """x has the rows below. The pivots' come from `own`, and go to both."""
    while width > 0:
        count = min(width, 4)
        width -= count
        left = size - width
        a = values + trapezoid(width, size)
        b = a + left - 1 if count > 1 else a
        c = b + left - 2 if count > 2 else a
        d = c + left - 3 if count > 3 else a
        sum_a = sum_b = sum_c = sum_d = zero_quad()
        ahead = a - AHEAD
        for i in range(count, left, 4):
            prefetch(ahead)
            prefetch(ahead - 8)
            ahead -= 4 * count
            known = load_quad(x + width + i)
            sum_a += load_quad(a + i) * known
            sum_b += load_quad(b + i) * known
            sum_c += load_quad(c + i) * known
            sum_d += load_quad(d + i) * known
        first, second, third = sum_quad(sum_a), sum_quad(sum_b), sum_quad(sum_c)
        if count > 3:
            value = own[width + 3] = x[width + 3] = (own[width + 3] - sum_quad(sum_d)) * d[3]
            first, second, third = first + a[3] * value, second + b[3] * value, third + c[3] * value
        if count > 2:
            value = own[width + 2] = x[width + 2] = (own[width + 2] - third) * c[2]
            first, second = first + a[2] * value, second + b[2] * value
        if count > 1:
            value = own[width + 1] = x[width + 1] = (own[width + 1] - second) * b[1]
            first += a[1] * value
        own[width] = x[width] = (own[width] - first) * a[0]
