"""Cut the branches and the trunk into `segments`, and pack each."""

from typing import Final

from ooclp.factor.symmetric.constraints import Constraints
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.factor.symmetric.pattern import FrontPattern
from ooclp.factor.symmetric.segments import Field, Segments
from ooclp.factor.symmetric.stacks import StackLayout
from ooclp.factor.symmetric.value_table import ValueTable
from ooclp.model.groups import Groups
from ooclp_storage.arrays import Bytes, Ints, Longs
from ooclp_storage.kernel import compiled, highest_bit, inline, kernel
from ooclp_storage.store import Store

# What a segment may have, for each column that it may have
ROWS_PER_COLUMN: Final = 4  # its pivots, and the rows below each of its supernodes
ENTRIES_PER_COLUMN: Final = 4
VALUES_PER_COLUMN: Final = 24

KINDS: Final = 3  # of columns, which are sorted by kind ...
LENGTHS: Final = 32  # ... and then by length, up to this


@compiled
class Segmenting:
    """Fills the segments, and finds the order in which they want the columns."""

    order: Ints  # of all columns
    _segments: Segments
    _fronts: FrontPattern
    _constraints: Constraints
    _lower: SupernodalLower
    _stacks: StackLayout
    _kind: Bytes  # by column ...
    _is_long: Bytes
    _most_columns: int
    _most_entries: int
    _branch: int
    _branch_start: int  # its first supernode
    _line: Longs  # of the table, for the segment being packed. And of that segment:
    _outside: Ints
    _index_outside: Ints  # by row, if it is there
    _columns: Ints
    _key: Ints  # by index in those ...
    _rank: Ints  # ... and its place once they are sorted
    _sorted: Groups
    _values: ValueTable

    def __init__(
        self, segments: Segments, fronts: FrontPattern, stacks: StackLayout, scratch: Store
    ) -> None:
        self._segments = segments
        self._fronts = fronts
        self._constraints = fronts.constraints
        self._lower = fronts.lower
        self._stacks = stacks
        self.order = Ints(scratch)
        self._is_long = Bytes(scratch)
        self._line = Longs(scratch)
        self._outside = Ints(scratch)
        self._index_outside = Ints(scratch)
        self._columns = Ints(scratch)
        self._key = Ints(scratch)
        self._rank = Ints(scratch)
        self._sorted = Groups(scratch)
        self._values = ValueTable(segments.coefficient, scratch)

    def run(self, first_of_branch: Longs, kind: Bytes, most_columns: int) -> None:
        """Within a segment, columns of one `kind` go together."""
        self._kind = kind
        self._most_columns = most_columns
        row_bits = max(ROWS_PER_COLUMN * most_columns, self._lower.largest_front).bit_length()
        self._most_entries = min(ENTRIES_PER_COLUMN * most_columns, 2 ** (31 - row_bits))
        self._cut_all(first_of_branch)

    @kernel
    def _cut_all(self, first_of_branch: Longs) -> None:
        self._segments.branches = first_of_branch.size - 2
        self._segments.rows = self._lower.row_count()
        self._segments.trunk_row = self._lower.start[first_of_branch[self._segments.branches]]
        self._segments.stack_cells = self._stacks.size
        self._index_outside.reset(self._segments.rows, 0)
        self._is_long.reset(self._kind.size, False)
        for node in range(self._constraints.node_column.size):
            self._is_long[self._constraints.node_column[node]] = True
        for branch in range(first_of_branch.size - 1):
            self._segments.first.append(self._segments.table.size // Field.COUNT)
            self._branch, self._branch_start = branch, first_of_branch[branch]
            self._cut_branch(first_of_branch[branch + 1])
        self._segments.first.append(self._segments.table.size // Field.COUNT)

    @kernel
    def _cut_branch(self, branch_end: int) -> None:
        first = self._branch_start
        while first < branch_end:
            end = first + 1
            if self._holds_columns(first, end):
                while end < branch_end and self._holds(first, end + 1):
                    end += 1
                self._pack_supernodes(first, end)
            else:
                self._pack_with_feeders(first)
            first = end

    @inline
    def _holds(self, first: int, end: int) -> bool:
        """Whether one segment can have these supernodes."""
        rows = self._lower.start[end] - self._lower.start[first]
        rows += self._lower.row_start[end] - self._lower.row_start[first]
        values = self._fronts.first_value[end] - self._fronts.first_value[first]
        has_rows = rows <= ROWS_PER_COLUMN * self._most_columns
        has_values = values <= VALUES_PER_COLUMN * self._most_columns
        return has_rows and has_values and self._holds_columns(first, end)

    @inline
    def _holds_columns(self, first: int, end: int) -> bool:
        left, right = self._fronts.first_column[first], self._fronts.first_column[end]
        entries = self._constraints.matrix.start[right] - self._constraints.matrix.start[left]
        entries += self._fronts.first_long[end] - self._fronts.first_long[first]
        return right - left <= self._most_columns and entries <= self._most_entries

    @kernel
    def _pack_supernodes(self, first: int, end: int) -> None:
        self._begin(first, end)
        for column in range(self._fronts.first_column[first], self._fronts.first_column[end]):
            self._columns.append(column)
        self._pack_matrix(self._fronts.first_long[first], self._fronts.first_long[end])
        self._finish(first, end)

    @kernel
    def _pack_with_feeders(self, supernode: int) -> None:
        """The long columns stay with their nodes."""
        first, end = self._fronts.first_column[supernode], self._fronts.first_column[supernode + 1]
        entry, last = self._fronts.first_long[supernode], self._fronts.first_long[supernode + 1]
        column = first
        feeders = 0
        while column < end or entry < last:
            self._begin_feeder(supernode)
            room = self._most_entries
            while column < end and self._columns.size < self._most_columns:
                if self._length(column) > room and self._columns.size > 0:
                    break
                if not self._is_long[column]:
                    self._columns.append(column)
                    room -= self._length(column)
                column += 1
            taken = min(max(room, 0), last - entry)
            self._pack_matrix(entry, entry + taken)
            self._finish(supernode, supernode)
            entry += taken
            feeders += 1
        self._begin(supernode, supernode + 1)
        for column in range(first, end):
            if self._is_long[column]:
                self._columns.append(column)
        self._line[Field.FEEDERS] = feeders
        self._segments.has_feeders = True
        self._pack_matrix(last, last)
        self._finish(supernode, supernode + 1)

    @inline
    def _length(self, column: int) -> int:
        return self._constraints.matrix.start[column + 1] - self._constraints.matrix.start[column]

    # Rows

    @kernel
    def _begin(self, first: int, end: int) -> None:
        self._line.reset(Field.COUNT, 0)
        self._line[Field.FIRST_ROW] = self._lower.start[first]
        self._line[Field.ROWS] = self._lower.start[end] - self._lower.start[first]
        self._outside.size = self._columns.size = 0
        for k in range(self._lower.row_start[first], self._lower.row_start[end]):
            if self._lower.row[k] >= self._lower.start[end]:
                self._add_outside(self._lower.row[k])

    @kernel
    def _begin_feeder(self, supernode: int) -> None:
        self._begin(supernode, supernode)
        for row in range(self._lower.start[supernode], self._lower.start[supernode + 1]):
            self._add_outside(row)
        for k in range(self._lower.row_start[supernode], self._lower.row_start[supernode + 1]):
            self._add_outside(self._lower.row[k])

    @kernel
    def _add_outside(self, row: int) -> None:
        index = self._index_outside[row]
        if index >= self._outside.size or self._outside[index] != row:
            self._index_outside[row] = self._outside.size
            self._outside.append(row)

    @kernel
    def _local(self, row: int) -> int:
        own = row - self._line[Field.FIRST_ROW]
        rows = self._line[Field.ROWS]
        return own if own < rows else rows + self._index_outside[row]

    # The matrix

    @kernel
    def _pack_matrix(self, first_long: int, long_end: int) -> None:
        self._line[Field.PATTERN] = self._segments.pattern.size
        self._line[Field.OUTSIDE] = self._outside.size
        self._line[Field.ROW_BITS] = 1 + highest_bit(
            self._line[Field.ROWS] + self._outside.size | 1
        )
        self._line[Field.LONG_ENTRIES] = long_end - first_long
        self._line[Field.FIRST_COEFFICIENT] = self._segments.coefficient.size
        self._values.begin(max(self._most_entries, self._lower.largest_front))
        for k in range(self._outside.size):
            self._segments.pattern.append(self._outside[k])
        self._sort_columns()
        self._pack_runs()
        for k in range(self._line[Field.FIRST_COLUMN], self.order.size):
            first = self._constraints.matrix.start[self.order[k]]
            for e in range(first, self._constraints.matrix.start[self.order[k] + 1]):
                self._pack_entry(
                    self._constraints.matrix.index[e], self._constraints.matrix.value[e]
                )
        for e in range(first_long, long_end):
            self._pack_entry(self._constraints.long_row[e], self._constraints.long_value[e])
            self._segments.pattern.append(self._local(self._constraints.long_node[e]))
        self._pack_nodes()
        self._line[Field.COEFFICIENTS] = self._values.count
        self._line[Field.PRODUCTS_END] = self._segments.pattern.size

    @kernel
    def _sort_columns(self) -> None:
        self._line[Field.FIRST_COLUMN] = self.order.size
        self._line[Field.COLUMNS] = self._columns.size
        self._key.resize(self._columns.size)
        self._rank.resize(self._columns.size)
        for k in range(self._columns.size):
            length = min(self._length(self._columns[k]), LENGTHS - 1)
            self._key[k] = LENGTHS * self._kind[self._columns[k]] + length
        self._sorted.sort(self._key, KINDS * LENGTHS)
        for k in range(self._columns.size):
            self._rank[self._sorted.member[k]] = k
            self.order.append(self._columns[self._sorted.member[k]])

    @kernel
    def _pack_runs(self) -> None:
        first = self._line[Field.FIRST_COLUMN]
        while first < self.order.size:
            length, end = self._length(self.order[first]), first + 1
            while end < self.order.size and self._length(self.order[end]) == length:
                end += 1
            self._segments.pattern.append(length)
            self._segments.pattern.append(end - first)
            self._line[Field.RUNS] += 1
            self._line[Field.ENTRIES] += length * (end - first)
            first = end

    @kernel
    def _pack_entry(self, row: int, value: float) -> None:
        packed = self._values.index_of(value) << self._line[Field.ROW_BITS] | self._local(row)
        if packed >= 2**31:
            raise OverflowError("a front is too large for the barrier method")
        self._segments.pattern.append(packed)

    @kernel
    def _pack_nodes(self) -> None:
        for k in range(self._columns.size):
            if self._is_long[self._columns[k]]:
                entry = self._constraints.matrix.start[self._columns[k]]
                self._segments.pattern.append(self._local(self._constraints.matrix.index[entry]))
                self._segments.pattern.append(self._rank[k])
                self._line[Field.NODES] += 1

    # The factor

    @kernel
    def _finish(self, first: int, end: int) -> None:
        self._line[Field.BRANCH] = self._branch
        self._line[Field.SUPERNODES] = end - first
        self._line[Field.FIRST_VALUE] = self._fronts.first_value[first]
        self._line[Field.VALUES] = self._fronts.first_value[end] - self._fronts.first_value[first]
        own_top = self._stacks.update_start(first)
        self._line[Field.EVEN_TOP + self._stacks.is_odd[first]] = own_top
        self._line[Field.ODD_TOP - self._stacks.is_odd[first]] = self._stacks.children_end[first]
        self._line[Field.FIRST_HANDED] = self._segments.handed.size
        for supernode in range(first, end):
            self._segments.pattern.append(self._lower.width(supernode))
            self._segments.pattern.append(self._lower.below(supernode))
        for k in range(self._lower.row_start[first], self._lower.row_start[end]):
            self._segments.pattern.append(self._local(self._lower.row[k]))
        self._line[Field.SWEEPS_END] = self._segments.pattern.size
        for supernode in range(first, end):
            self._pack_front(supernode, first)
        self._line[Field.FRONTS_END] = self._segments.pattern.size
        self._add_line()

    @kernel
    def _pack_front(self, supernode: int, first_of_segment: int) -> None:
        stacked = handed = 0
        first_child = self._fronts.children.start[supernode]
        for k in range(first_child, self._fronts.children.start[supernode + 1]):
            child = self._fronts.children.member[k]
            if self._lower.below(child) > 0 and child >= self._branch_start:
                stacked += 1
            elif self._lower.below(child) > 0:
                self._segments.handed.append(self._stacks.end[child])
                handed += 1
        first = self._fronts.first_column[supernode]
        columns = min(self._fronts.first_column[supernode + 1] - first, self._columns.size)
        long_entries = self._fronts.first_long[supernode + 1] - self._fronts.first_long[supernode]
        self._segments.pattern.append(2 * stacked + self._stacks.is_odd[supernode])
        self._segments.pattern.append(handed)
        self._segments.pattern.append(columns)
        self._segments.pattern.append(min(long_entries, self._line[Field.LONG_ENTRIES]))
        first -= self._fronts.first_column[first_of_segment]
        for k in range(first, first + columns):
            self._segments.pattern.append(self._rank[k])
        for k in range(self._lower.row_start[supernode], self._lower.row_start[supernode + 1]):
            self._segments.pattern.append(self._fronts.place[k])

    @kernel
    def _add_line(self) -> None:
        for field in range(Field.COUNT):
            self._segments.table.append(self._line[field])
        rows = self._line[Field.ROWS] + self._outside.size
        values = min(self._line[Field.VALUES], VALUES_PER_COLUMN * self._most_columns)
        pattern = self._line[Field.FRONTS_END] - self._line[Field.PATTERN]
        self._segments.most_rows = max(self._segments.most_rows, rows)
        self._segments.most_columns = max(self._segments.most_columns, self._columns.size)
        self._segments.most_values = max(self._segments.most_values, values)
        self._segments.most_coefficients = max(self._segments.most_coefficients, self._values.count)
        self._segments.longest_pattern = max(self._segments.longest_pattern, pattern)
