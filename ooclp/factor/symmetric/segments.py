"""The tree in *segments*: runs of supernodes that one visit takes into memory.

A segment has the rows that are its pivots, and the columns and long entries that its fronts
assemble. It numbers its own rows from 0, and after them the later rows that it meets: those
*outside*. So all its work runs on bare pointers and short vectors.

A front with too many columns for one segment leaves them to *feeders* just before it, which have no
supernode, and number the rows as the front does.

A segment's part of `pattern` has, one after another:

    outside     its rows outside
    runs        for each run of equally long columns, that length and their number
    entries     for each, its row, and above `row_bits` the index of its value in `coefficient`
    long        for each long entry, its row and value in that way, and its node
    nodes       for each long column, its node and its column
    shapes      for each supernode, its pivots and the number of rows below them
    below       those rows
    fronts      for each supernode, the `FrontField`s, its columns, and the places of its rows below
                in its parent's front

A model has few distinct values in a stretch of time, so an entry takes little more than four bytes.
"""

from enum import IntEnum
from itertools import pairwise

from ooclp_storage.arrays import Doubles, Ints, Longs, PagedArray
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


class Field(IntEnum):
    """Of a segment's line in the table."""

    FIRST_ROW = 0
    ROWS = 1
    OUTSIDE = 2
    FIRST_COLUMN = 3
    COLUMNS = 4
    RUNS = 5
    ENTRIES = 6
    LONG_ENTRIES = 7
    NODES = 8
    SUPERNODES = 9
    FIRST_VALUE = 10  # of the factor
    VALUES = 11
    FIRST_COEFFICIENT = 12
    COEFFICIENTS = 13
    PATTERN = 14  # where its part begins ...
    PRODUCTS_END = 15  # ... and where that ends which products need, up to the nodes ...
    SWEEPS_END = 16  # ... sweeps too, up to the rows below ...
    FRONTS_END = 17  # ... and a factorization
    ROW_BITS = 18
    BRANCH = 19
    FEEDERS = 20
    EVEN_TOP = 21  # of the stacks, before its first front
    ODD_TOP = 22
    FIRST_HANDED = 23
    COUNT = 24


class FrontField(IntEnum):
    """Of a supernode's record in the pattern."""

    CHILDREN = 0  # twice those on the stack; plus one, at an odd depth
    HANDED = 1  # children in the branches, if it is in the trunk
    COLUMNS = 2
    LONG_ENTRIES = 3
    COUNT = 4


@compiled
class Segments:
    """The table of all segments, and what their visits read."""

    table: Longs
    pattern: Ints
    coefficient: Doubles
    handed: Longs  # the ends of the updates that the trunk takes from the branches, in order
    first: Longs  # the first segment of each branch, and of the trunk; and then their number
    rows: int
    trunk_row: int  # the first
    branches: int
    stack_cells: int
    most_rows: int  # in any segment, with those outside ...
    most_columns: int
    most_values: int  # ... up to the limit, which a large front may pass
    most_coefficients: int
    longest_pattern: int
    has_feeders: bool

    def __init__(self, store: Store) -> None:
        self.table = Longs(store)
        self.pattern = Ints(store)
        self.coefficient = Doubles(store)
        self.handed = Longs(store)
        self.first = Longs(store)

    def arrays(self) -> list[PagedArray]:
        return [self.table, self.pattern, self.coefficient, self.handed]

    def by_branch(self) -> list[range]:
        """The trunk is the last."""
        return [range(*ends) for ends in pairwise(self.first.read().tolist())]

    @property
    def vector_size(self) -> int:
        """Behind the rows, each branch has a copy of the trunk's, to which it alone adds."""
        return self.rows + self.branches * (self.rows - self.trunk_row)

    @kernel
    def merge_copies(self, vector: Doubles) -> None:
        """Add them to the trunk's rows, and clear them."""
        length = self.rows - self.trunk_row
        for copy in range(1, self.branches + 1):
            for row in range(self.trunk_row, self.rows):
                vector[row] += vector[row + copy * length]
                vector[row + copy * length] = 0.0
