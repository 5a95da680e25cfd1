"""One of the `segments` in memory: its rows of a vector, and products with its part of A."""

from ooclp.factor.symmetric.segments import Field, Segments
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, inline, kernel
from ooclp_storage.libc import memset
from ooclp_storage.slices import Room, Slice


@compiled
class Segment:
    """The segment that a thread is visiting. A *part* of a vector has its rows, by its numbers."""

    segments: Segments
    index: int
    line: raw.p_longlong  # by `Field`
    first_row: int
    rows: int  # its own ...
    size: int  # ... and with those outside
    first_column: int
    columns: int
    node_count: int
    long_count: int
    row_bits: int
    row_mask: int
    coefficient: raw.p_double
    outside: raw.p_int  # the parts of its pattern
    entries: raw.p_int
    long_entries: raw.p_int
    nodes: raw.p_int
    shapes: raw.p_int
    below: raw.p_int
    fronts: raw.p_int
    _runs: raw.p_int
    _line: Slice
    _pattern: Slice
    _coefficients: Slice

    def __init__(self, segments: Segments, room: Room) -> None:
        self.segments = segments
        self._line = Slice(Field.COUNT, room)
        self._pattern = Slice(segments.longest_pattern // 2 + 1, room)
        self._coefficients = Slice(segments.most_coefficients, room)

    @kernel
    def load(self, index: int, end: Field) -> None:
        """With its pattern as far as this end."""
        self._line.load(self.segments.table, index * Field.COUNT, Field.COUNT)
        line = self.line = raw.cast(raw.p_longlong, self._line.at)
        self.index = index
        self.first_row, self.rows = line[Field.FIRST_ROW], line[Field.ROWS]
        self.size = self.rows + line[Field.OUTSIDE]
        self.first_column, self.columns = line[Field.FIRST_COLUMN], line[Field.COLUMNS]
        self.node_count, self.long_count = line[Field.NODES], line[Field.LONG_ENTRIES]
        self.row_bits = line[Field.ROW_BITS]
        self.row_mask = (1 << self.row_bits) - 1
        first = line[Field.FIRST_COEFFICIENT]
        self._coefficients.load(self.segments.coefficient, first, line[Field.COEFFICIENTS])
        self.coefficient = self._coefficients.at
        first = line[Field.PATTERN]
        self._pattern.load(self.segments.pattern, first, line[end] - first)
        self.outside = self._pattern.integers()
        self._runs = self.outside + line[Field.OUTSIDE]
        self.entries = self._runs + 2 * line[Field.RUNS]
        self.long_entries = self.entries + line[Field.ENTRIES]
        self.nodes = self.long_entries + 2 * self.long_count
        self.shapes = self.nodes + 2 * self.node_count
        self.below = self.shapes + 2 * line[Field.SUPERNODES]
        self.fronts = self.outside + (line[Field.SWEEPS_END] - first)

    @inline
    def node_row(self, node: int) -> int:
        return self.nodes[2 * node]

    @inline
    def node_column(self, node: int) -> int:
        return self.nodes[2 * node + 1]

    @inline
    def load_columns(self, part: Slice, by_column: Doubles) -> None:
        part.load(by_column, self.first_column, self.columns)

    @kernel
    def write_columns(self, by_column: Doubles, part: raw.p_double) -> None:
        by_column.move(self.first_column, self.columns, raw.cast(raw.p_uchar, part), True)

    @kernel
    def find_starts(self, start: raw.p_int) -> None:
        """Of the columns among the entries, and then their end."""
        start[0] = 0
        for run in range(self.line[Field.RUNS]):
            first, length, count = start[0], self._runs[2 * run], self._runs[2 * run + 1]
            for j in range(1, count + 1):
                start[j] = first + j * length
            start += count

    @kernel
    def mark_links(self, link: raw.p_double) -> None:
        """Write 1 for each column that links two rows or more, and 0 for the others."""
        for run in range(self.line[Field.RUNS]):
            length, count = self._runs[2 * run], self._runs[2 * run + 1]
            for j in range(count):
                link[j] = 1.0 if length > 1 else 0.0
            link += count

    # Parts of vectors

    @kernel
    def read(self, vector: Doubles, part: raw.p_double) -> None:
        vector.move(self.first_row, self.rows, raw.cast(raw.p_uchar, part), False)
        vector.acquire()
        try:
            for k in range(self.size - self.rows):
                part[self.rows + k] = vector[self.outside[k]]
        finally:
            vector.release()

    @kernel
    def write(self, vector: Doubles, part: raw.p_double) -> None:
        """Its own rows."""
        vector.move(self.first_row, self.rows, raw.cast(raw.p_uchar, part), True)

    @kernel
    def begin_sum(self, vector: Doubles, part: raw.p_double) -> None:
        """For a vector to which the segments add: what its own rows have got so far."""
        vector.move(self.first_row, self.rows, raw.cast(raw.p_uchar, part), False)
        memset(part + self.rows, 0, 8 * (self.size - self.rows))

    @kernel
    def end_sum(self, vector: Doubles, part: raw.p_double) -> None:
        self.write(vector, part)
        copy = 0
        if self.line[Field.BRANCH] < self.segments.branches:
            copy = (self.line[Field.BRANCH] + 1) * (self.segments.rows - self.segments.trunk_row)
        vector.acquire()
        try:
            for k in range(self.size - self.rows):
                row = self.outside[k]
                vector[row if row < self.segments.trunk_row else row + copy] += part[self.rows + k]
        finally:
            vector.release()

    @kernel
    def take_nodes(self, part: raw.p_double, by_node: raw.p_double) -> None:
        """Move its own nodes' elements out of a part, and leave zeros."""
        for node in range(self.node_count):
            by_node[node] = part[self.node_row(node)]
            part[self.node_row(node)] = 0.0

    @kernel
    def put_nodes(self, part: raw.p_double, by_node: raw.p_double) -> None:
        for node in range(self.node_count):
            part[self.node_row(node)] = by_node[node]

    # Products. A long column is a 1 in the row of its node, except in `add_long_products`.

    @kernel
    def price(self, y: raw.p_double, prices: raw.p_double) -> None:
        """Aᵀy"""
        entry = self.entries
        for run in range(self.line[Field.RUNS]):
            length, count = self._runs[2 * run], self._runs[2 * run + 1]
            if length == 1:  # a constant, so that the loop over it is unrolled
                self._price_run(entry, 1, count, y, prices)
            elif length == 2:
                self._price_run(entry, 2, count, y, prices)
            else:
                self._price_run(entry, length, count, y, prices)
            entry += length * count
            prices += count

    @inline
    def _price_run(
        self, entry: raw.p_int, length: int, count: int, y: raw.p_double, prices: raw.p_double
    ) -> None:
        for j in range(count):
            total = 0.0
            for k in range(length):
                total += self.coefficient[entry[k] >> self.row_bits] * y[entry[k] & self.row_mask]
            prices[j] = total
            entry += length

    @kernel
    def add_product(self, multiple: float, x: raw.p_double, part: raw.p_double) -> None:
        """part += multiple · A x"""
        entry = self.entries
        for run in range(self.line[Field.RUNS]):
            length, count = self._runs[2 * run], self._runs[2 * run + 1]
            if length == 1:
                self._add_run(entry, 1, count, multiple, x, part)
            elif length == 2:
                self._add_run(entry, 2, count, multiple, x, part)
            else:
                self._add_run(entry, length, count, multiple, x, part)
            entry += length * count
            x += count

    @inline
    def _add_run(
        self,
        entry: raw.p_int,
        length: int,
        count: int,
        multiple: float,
        x: raw.p_double,
        part: raw.p_double,
    ) -> None:
        for j in range(count):
            step = multiple * x[j]
            for k in range(length):
                part[entry[k] & self.row_mask] += self.coefficient[entry[k] >> self.row_bits] * step
            entry += length

    @kernel
    def add_diagonal(self, weight: raw.p_double, part: raw.p_double) -> None:
        """Of A Θ Aᵀ."""
        entry = self.entries
        for run in range(self.line[Field.RUNS]):
            length, count = self._runs[2 * run], self._runs[2 * run + 1]
            for j in range(count):
                for k in range(length):
                    value = self.coefficient[entry[k] >> self.row_bits]
                    part[entry[k] & self.row_mask] += weight[j] * value * value
                entry += length
            weight += count

    @kernel
    def add_long_products(
        self, of_u: float, u: raw.p_double, of_y: float, y: raw.p_double, part: raw.p_double
    ) -> None:
        """A multiple of B u goes to the rows, and one of Bᵀy to the nodes. u is by node."""
        for k in range(self.long_count):
            row, node = self.long_entries[2 * k] & self.row_mask, self.long_entries[2 * k + 1]
            value = self.coefficient[self.long_entries[2 * k] >> self.row_bits]
            part[row] += of_u * value * u[node]
            part[node] += of_y * value * y[row]
