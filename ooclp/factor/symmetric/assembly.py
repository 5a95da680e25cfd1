"""Add into a panel what its front is made of: columns of A, long entries, and children."""

from typing import Final

from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.front import Panel
from ooclp.factor.symmetric.lower import trapezoid
from ooclp.factor.symmetric.segment import Segment
from ooclp.factor.symmetric.segments import Field, FrontField
from ooclp.factor.symmetric.stacks import place_cells
from ooclp.factor.symmetric.system import System
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.libc import memcpy
from ooclp_storage.slices import Room, Slice

VECTORIZED: Final = True

# A row of long columns alone has no pivot. The replacement is judged against this share of the
# largest term that they would give it: beside a smaller one, it would swamp their nodes.
LONG_COLUMN_SHARE: Final = 1e-2


@compiled
class WeightedColumns:
    """A segment's columns, as the assembly reads them."""

    segment: Segment
    weight: Slice  # Θ; for a long column, −1 / θ
    start: Slice  # among the entries

    def __init__(self, segment: Segment, room: Room) -> None:
        self.segment = segment
        self.weight = Slice(segment.segments.most_columns, room)
        self.start = Slice(segment.segments.most_columns // 2 + 1, room)


@compiled
class Assembly:
    """Assembles the fronts of the present segment, in order."""

    segment: Segment
    panel: Panel
    stack: Doubles
    top: int  # of the stack with the front's children ...
    bottom: int  # ... and what it is without them
    diagonal: Slice  # by row: the sum of its terms, which for a node is negative
    _constraints: Constraints
    _weight: Doubles
    _node_weight: Doubles
    _first_outer_row: int
    _diagonal: Doubles
    _own: WeightedColumns
    _fed: WeightedColumns
    _place: Slice  # by row: where it is in the present front
    _skipped: int  # columns of the front before the panel
    _long_entry: int  # the front's first ...
    _handed: int
    _bare_row: int  # the last that was found to have long columns alone
    _child_places: Slice  # for a stack that is paged ...
    _child_column: Slice

    def __init__(self, segment: Segment, panel: Panel, system: System, room: Room) -> None:
        segments = segment.segments
        self.segment = segment
        self.panel = panel
        self.stack = system.stack
        self._constraints = system.constraints
        self._weight = system.weight
        self._node_weight = system.node_weight
        self._first_outer_row = segments.rows - system.lower.outer_rows
        self._diagonal = system.diagonal
        self.diagonal = Slice(segments.most_rows, room)
        self._place = Slice(segments.most_rows // 2 + 1, room)
        self._child_places = Slice(system.lower.largest_front // 2 + 1, room)
        self._child_column = Slice(system.lower.largest_front, room)
        self._own = self._fed = WeightedColumns(segment, room)
        if segments.has_feeders:
            self._fed = WeightedColumns(Segment(segments, room), room)

    @kernel
    def begin(self, weight: raw.p_double) -> None:
        own = self._own.weight.at
        memcpy(own, weight, 8 * self.segment.columns)
        for node in range(self.segment.node_count):
            own[self.segment.node_column(node)] = -1.0 / weight[self.segment.node_column(node)]
        self.segment.find_starts(self._own.start.integers())
        self.segment.begin_sum(self._diagonal, self.diagonal.at)
        self.segment.add_diagonal(own, self.diagonal.at)
        self._long_entry, self._handed = 0, self.segment.line[Field.FIRST_HANDED]
        self._bare_row = -1

    @kernel
    def finish(self) -> None:
        self.segment.end_sum(self._diagonal, self.diagonal.at)

    @inline
    def number_rows(self, first: int, width: int, rows: raw.p_int, below: int) -> None:
        place = self._place.integers()
        for k in range(width):
            place[first + k] = k
        for k in range(below):
            place[rows[k]] = width + k

    @inline
    def assemble(self, record: raw.p_int, skipped: int) -> None:
        self._skipped = skipped
        self.bottom = self.top
        for _ in range(record[FrontField.CHILDREN] // 2):
            self.bottom = self._add_child(self.bottom)
        for k in range(record[FrontField.COLUMNS]):
            self._add_column(self._own, record[FrontField.COUNT + k])
        self._add_long_entries(self.segment, self._long_entry, record[FrontField.LONG_ENTRIES])
        if record[FrontField.HANDED] > 0 or self.segment.line[Field.FEEDERS] > 0:
            self._add_from_elsewhere(record[FrontField.HANDED])

    @inline
    def pass_front(self, record: raw.p_int) -> None:
        self._long_entry += record[FrontField.LONG_ENTRIES]
        self._handed += record[FrontField.HANDED]

    @kernel
    def _add_from_elsewhere(self, handed: int) -> None:
        """Only the trunk is handed anything, and no other thread uses the cache meanwhile."""
        for k in range(self._handed, self._handed + handed):
            self._add_child(self.segment.segments.handed[k])
        index = self.segment.index
        for feeder in range(index - self.segment.line[Field.FEEDERS], index):
            self._fed.segment.load(feeder, Field.PRODUCTS_END)
            self._fed.segment.load_columns(self._fed.weight, self._weight)
            self._fed.segment.find_starts(self._fed.start.integers())
            for column in range(self._fed.segment.columns):
                self._add_column(self._fed, column)
            self._add_long_entries(self._fed.segment, 0, self._fed.segment.long_count)

    @inline
    def _is_in_panel(self, place: int) -> bool:
        return 0 <= place - self._skipped < self.panel.columns

    @inline
    def _column_at(self, place: int) -> raw.p_double:
        """To be subscripted by the places of its rows."""
        return self.panel.entries + self.panel.stride * (place - self._skipped) - self._skipped

    @inline
    def _from_stack(self, offset: int, count: int, copy: Slice) -> raw.p_double:
        if self.stack.whole:
            return raw.cast(raw.p_double, self.stack.whole) + offset
        self.stack.move(offset, count, raw.cast(raw.p_uchar, copy.at), False)
        return copy.at

    @inline
    def _add_child(self, end: int) -> int:
        """Its update ends here. Returns where it begins."""
        size = int(self._from_stack(end - 1, 1, self._child_column)[0])
        end -= 1 + place_cells(size)
        place = raw.cast(raw.p_int, self._from_stack(end, place_cells(size), self._child_places))
        start = offset = end - trapezoid(size, size)
        for j in range(size):
            if self._is_in_panel(place[j]):
                source = self._from_stack(offset, size - j, self._child_column) - j
                target = self._column_at(place[j])
                for i in range(j, size):
                    target[place[i]] += source[i]
            offset += size - j
        return start

    @inline
    def _add_column(self, columns: WeightedColumns, column: int) -> None:
        place, entry = self._place.integers(), columns.segment.entries
        value, bits = columns.segment.coefficient, columns.segment.row_bits
        mask, start = columns.segment.row_mask, columns.start.integers()
        end, weight = start[column + 1], columns.weight.at[column]
        for j in range(start[column], end):
            if self._is_in_panel(place[entry[j] & mask]):
                target = self._column_at(place[entry[j] & mask])
                multiple = weight * value[entry[j] >> bits]
                for k in range(j, end):
                    target[place[entry[k] & mask]] += multiple * value[entry[k] >> bits]

    @inline
    def _add_long_entries(self, segment: Segment, first: int, count: int) -> None:
        place = self._place.integers()
        for k in range(first, first + count):
            entry, node = segment.long_entries[2 * k], segment.long_entries[2 * k + 1]
            row, value = entry & segment.row_mask, segment.coefficient[entry >> segment.row_bits]
            earlier, later = min(place[row], place[node]), max(place[row], place[node])
            if self._is_in_panel(earlier):
                self._column_at(earlier)[later] += value
                is_bare = self.diagonal.at[row] == 0.0 or row == self._bare_row
                if is_bare and place[row] == earlier:
                    term = LONG_COLUMN_SHARE * self._weight_of(node) * value * value
                    self.diagonal.at[row] = max(self.diagonal.at[row], term)
                    self._bare_row = row

    @kernel
    def _weight_of(self, node: int) -> float:
        row = self.segment.first_row + node
        if node >= self.segment.rows:
            row = self.segment.outside[node - self.segment.rows]
        self._weight.acquire()
        try:
            if row >= self._first_outer_row:
                weight = self._node_weight[row]
            else:
                weight = self._weight[self._constraints.node_column[self._constraints.node_at(row)]]
        finally:
            self._weight.release()
        return weight
