"""Blocks: runs of periods, small enough to be handled as NumPy arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ooclp.model.model import Model
from ooclp.model.solution import BasisStatus, Solution
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.store import Store

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]

COST_PERTURBATION = 2e-7  # times 1 + |cost|
CONSTANT = -1  # the variable of a carry's last column, which is fixed at 1
NO_VARIABLES: Integers = np.zeros(0, int)

NUMPY_BYTES_PER_WEIGHT = 128  # for the temporaries of a block; see `plan` for weights


@dataclass
class ColumnSet:
    """Sparse columns, with costs and bounds. Variables and rows have the whole model's numbers."""

    variable: Integers
    cost: Floats
    perturbed_cost: Floats  # so that every window breaks a tie the same way
    lower: Floats
    upper: Floats
    count: Integers  # entries in each column
    row: Integers  # by entry
    value: Floats

    @classmethod
    def constant(cls) -> Self:
        """The carry into the first block."""
        return cls(
            variable=np.array([CONSTANT]),
            cost=np.zeros(1),
            perturbed_cost=np.zeros(1),
            lower=np.ones(1),
            upper=np.ones(1),
            count=np.zeros(1, int),
            row=np.zeros(0, np.int32),
            value=np.zeros(0),
        )

    def __len__(self) -> int:
        return len(self.variable)

    def __add__(self, other: Self) -> Self:
        pairs = zip(self.arrays(), other.arrays(), strict=True)
        return type(self)(*(np.concatenate(pair) for pair in pairs))

    def arrays(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]

    def column_of_entries(self) -> Integers:
        return np.repeat(np.arange(len(self)), self.count)

    def with_entries(self, entries: NDArray[np.bool_]) -> Self:
        count = np.bincount(self.column_of_entries()[entries], minlength=len(self))
        return replace(self, count=count, row=self.row[entries], value=self.value[entries])

    def select(self, columns: NDArray[np.bool_]) -> Self:
        entries = np.repeat(columns, self.count)
        *by_column, row, value = self.arrays()
        arrays = [*(array[columns] for array in by_column), row[entries], value[entries]]
        return type(self)(*arrays)

    def times(self, x: Floats, rows: range) -> Floats:
        """A x, for columns whose entries all lie in these rows."""
        return sums(self.row - rows.start, self.value * np.repeat(x, self.count), len(rows))

    def transpose_times(self, y: Floats, first_row: int) -> Floats:
        """Aᵀy, for a y that starts at this row."""
        return sums(self.column_of_entries(), self.value * y[self.row - first_row], len(self))

    def priced_by(self, duals: Doubles) -> Floats:
        """Aᵀy, for columns with few entries."""
        return sums(self.column_of_entries(), self.value * duals.take(self.row), len(self))


@dataclass
class Block:
    """A block with the carry into it. Its variables: the carry's, its own, then its logicals."""

    rows: range
    own: range  # its columns in the model
    row_lower: Floats
    row_upper: Floats
    columns: ColumnSet

    @property
    def carried(self) -> int:
        return len(self.columns) - len(self.own)

    def split(self) -> tuple[ColumnSet, ColumnSet]:
        """The entries in the block's own rows, and those that link it to later ones."""
        inside = self.columns.row < self.rows.stop
        return self.columns.with_entries(inside), self.columns.with_entries(~inside)

    def positions(self, variables: Integers) -> Integers:
        """Of some of its columns, carried or its own."""
        carried = np.searchsorted(self.columns.variable[: self.carried - 1], variables)
        own = self.carried + variables - self.own.start
        return np.where(variables < self.own.start, carried, own)

    def stored_statuses(self, solution: Solution) -> NDArray[np.uint8]:
        """Of its variables."""
        return np.concatenate([
            carried_statuses(self.columns.variable[: self.carried], solution),
            solution.columns.status.read(self.own.start, self.own.stop),
            solution.rows.status.read(self.rows.start, self.rows.stop),
        ])  # fmt: skip

    def statuses(self, solution: Solution) -> NDArray[np.uint8]:
        """A variable that a window left at an artificial bound goes to a real one."""
        statuses = self.stored_statuses(solution)
        lower, upper = self.bounds()
        for status, bound, other_status, other_bound in (
            (BasisStatus.UPPER, upper, BasisStatus.LOWER, lower),
            (BasisStatus.LOWER, lower, BasisStatus.UPPER, upper),
        ):
            lost = np.flatnonzero((statuses == status) & np.isinf(bound))
            statuses[lost] = np.where(np.isinf(other_bound[lost]), BasisStatus.ZERO, other_status)
        return statuses

    def bounds(self) -> tuple[Floats, Floats]:
        lower = np.concatenate([self.columns.lower, self.row_lower])
        return lower, np.concatenate([self.columns.upper, self.row_upper])

    def append_to(self, model: Model, first_row: int) -> None:
        """To a model that begins at this row."""
        columns = self.columns
        model.matrix.start.extend(model.nonzeros + np.cumsum(columns.count))
        model.matrix.index.extend(columns.row - first_row)
        model.matrix.value.extend(columns.value)
        model.cost.extend(columns.cost)
        model.columns.lower.extend(columns.lower)
        model.columns.upper.extend(columns.upper)
        model.rows.lower.extend(self.row_lower)
        model.rows.upper.extend(self.row_upper)


def carried_statuses(variables: Integers, solution: Solution) -> NDArray[np.uint8]:
    spikes = solution.columns.status.take(variables[variables != CONSTANT])
    return np.pad(spikes, (0, len(variables) - len(spikes)), constant_values=BasisStatus.FIXED)


@dataclass
class BlockStarts:
    """Where each block starts, and the last one ends."""

    period: Integers
    row: Integers
    column: Integers
    widest_link: int
    closing_rows: int = 0
    columns_before: int = 0  # if the model is a stretch of a longer one

    @classmethod
    def of_periods(cls, first_periods: Iterable[int], periods: Periods) -> Self:
        period = np.append(np.fromiter(first_periods, np.int64), len(periods))
        rows, columns = periods.row_start.take(period), periods.column_start.take(period)
        return cls(period, rows, columns, periods.widest_link, periods.closing_rows)

    def within(self, blocks: range) -> Self:
        """For these blocks as a model of their own."""
        part = slice(blocks.start, blocks.stop + 1)
        period, row, column = self.period[part], self.row[part], self.column[part]
        starts = period - period[0], row - row[0], column - column[0]
        return type(self)(*starts, self.widest_link, columns_before=int(column[0]))


class Blocks:
    """A model divided into blocks, which are read one at a time."""

    def __init__(self, model: Model, starts: BlockStarts) -> None:
        self.model = model
        self.starts = starts
        self.costless = False  # read all costs as zero
        self.period_start = starts.period
        self.row_start = starts.row
        self.column_start = starts.column
        rows = int(starts.row[-1])
        self.closing_rows = range(rows - starts.closing_rows, rows)  # of a cyclic horizon
        weights = self.row_start.astype(int) + self.column_start
        self.heaviest = int(np.diff(weights + model.matrix.start.take(self.column_start)).max())
        carry_bytes = 32 * (starts.widest_link + starts.closing_rows) ** 2
        self.working_bytes = (
            NUMPY_BYTES_PER_WEIGHT * (self.heaviest + len(starts.row)) + carry_bytes
        )

    def __len__(self) -> int:
        return len(self.row_start) - 1

    def record(self, store: Store) -> None:
        Ints(store, "block_row_start").replace(self.row_start)
        Ints(store, "block_column_start").replace(self.column_start)

    def describe_end(self, number: int) -> str:
        return f"period {self.period_start[number + 1]:,} of {self.period_start[-1]:,}"

    def rows(self, blocks: range) -> range:
        return range(self.row_start[blocks.start], self.row_start[blocks.stop])

    def columns(self, blocks: range) -> range:
        return range(self.column_start[blocks.start], self.column_start[blocks.stop])

    def linked_rows(self, number: int) -> Integers:
        """The rows of a block in which the block before it has entries."""
        columns = self.columns(range(max(number - 1, 0), number))
        first, last = self.model.matrix.start[columns.start], self.model.matrix.start[columns.stop]
        rows = self.model.matrix.index.read(first, last)
        start, stop = self.row_start[number : number + 2]
        return np.unique(rows[(rows >= start) & (rows < stop)])

    def read(self, number: int, carry: ColumnSet | None = None) -> Block:
        model = self.model
        one = range(number, number + 1)
        rows, own = self.rows(one), self.columns(one)
        start = model.matrix.start.read(own.start, own.stop + 1)
        cost, lower, upper = (
            array.read(own.start, own.stop)
            for array in (model.cost, model.columns.lower, model.columns.upper)
        )
        variable = np.arange(own.start, own.stop)
        if self.costless:
            cost *= 0.0
        columns = ColumnSet(
            variable,
            cost,
            _perturbed(variable + self.starts.columns_before, cost, lower, upper),
            lower,
            upper,
            np.diff(start),
            model.matrix.index.read(start[0], start[-1]),
            model.matrix.value.read(start[0], start[-1]),
        )
        row_lower = model.rows.lower.read(rows.start, rows.stop)
        row_upper = model.rows.upper.read(rows.start, rows.stop)
        if carry is not None:
            columns = carry + columns
        return Block(rows, own, row_lower, row_upper, columns)


def _perturbed(variable: Integers, cost: Floats, lower: Floats, upper: Floats) -> Floats:
    """Each cost favours a bound that its column has, by a hash of its number in the whole model."""
    mixed = (variable.astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    direction = np.where(lower > -np.inf, 1.0, np.where(upper < np.inf, -1.0, 0.0))
    return cost + direction * COST_PERTURBATION * (1 + np.abs(cost)) * (1 + mixed / 2.0**64)


def sums(index: Integers, terms: Floats, length: int) -> Floats:
    return np.bincount(index, terms, length).astype(np.float64, copy=False)
