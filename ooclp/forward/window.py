"""A window: consecutive blocks as a linear program of their own.

On the left it starts with the carry. On the right the horizon is either cut off, or, during a
repair, tied to the rest of the solution: the outgoing spikes are pinned at their values, and the
linking entries are charged the next block's duals. Entries in closing rows that the window does not
have are always charged so.

A window may run past the end of a cyclic horizon, and on through its first blocks. Its blocks, rows
and columns are therefore counted from its first, modulo the model's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ooclp.control.monitor import Monitor
from ooclp.forward.blocks import NO_VARIABLES, Block, Blocks, ColumnSet, Floats, Integers
from ooclp.forward.crash import Crash
from ooclp.model.model import Model
from ooclp.model.solution import BasisStatus, Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.arrays import Bytes, Doubles
from ooclp_storage.store import Store

ITERATIONS_PER_HEARTBEAT = 2048  # few, as each one takes the GIL from the other threads
ARTIFICIAL_BOUND = 1e7  # for linking columns that a cut-off horizon lets run away


@dataclass
class WindowOptions:
    """What holds at the ends of a window."""

    pinned: Integers = field(default_factory=lambda: NO_VARIABLES)  # spikes, at their values
    is_tied: bool = False  # on the right; it then has the true costs, and not the perturbed ones
    artificial_bounds: bool = False  # on the columns with entries beyond it


class Window:
    """Builds the linear program of some blocks, and solves it by the simplex method."""

    def __init__(
        self,
        blocks: Blocks,
        solution: Solution,
        simplex_options: SimplexOptions,
        monitor: Monitor,
        store: Store,
        scratch: Store,
    ) -> None:
        """Each of the two stores gets a factor, and no other may be in it."""
        self.blocks = blocks
        self.solution = solution
        self.model = Model(store)
        self.simplex = Simplex(self.model, simplex_options, monitor, store, store)
        self.simplex.state.set_tolerance(simplex_options.tolerances.window)
        self._crash = Crash(scratch)
        self._buffer = Doubles(store)
        self._row_status = Bytes(store)
        for array in store.arrays.values():
            store.cache.hold(array)
        self._span = range(0)
        self._first_row = self._first_column = self._row_count = 0
        self._carry = ColumnSet.constant()
        self._pinned = NO_VARIABLES

    def solve(self, span: range, carry: ColumnSet, options: WindowOptions) -> Verdict:
        """Solve these blocks, starting from their basis in the solution."""
        blocks, statuses = self.blocks, self.simplex.state.status
        self._span = span
        self._carry = carry
        self._pinned = options.pinned
        self._first_row = int(blocks.row_start[span.start])
        self._first_column = int(blocks.column_start[span.start])
        self._row_count = sum(len(blocks.rows(run)) for run in self._runs())
        self.model.clear()
        statuses.size = self._row_status.size = 0
        for number in span:
            block = blocks.read(number % len(blocks), carry if number == span.start else None)
            self._append_basis(block)
            self._append(block, options)
        logicals = statuses.size
        statuses.resize(logicals + self._row_count)
        statuses.copy_from(logicals, self._row_status, 0, self._row_count)
        self._pin(options.pinned)
        return self.simplex.solve()

    def solve_cut_off(self, span: range, carry: ColumnSet, pinned: Integers) -> Verdict:
        """Solve with nothing to the right, and put the basis in the solution."""
        verdict = self.solve(span, carry, WindowOptions(pinned))
        if verdict == Verdict.UNBOUNDED and span.stop < len(self.blocks):
            verdict = self.solve(span, carry, WindowOptions(pinned, artificial_bounds=True))
        self.write_basis()
        return verdict

    def write_basis(self) -> None:
        """Put the window's basis in the solution. Pinned spikes keep the status they have there."""
        statuses, columns = self.simplex.state.status, self.solution.columns.status
        kept = columns.take(self._pinned)
        for run in self._runs():
            self.write_basis_of(run)
        spikes = np.concatenate([self._carry.variable[:-1], self._pinned])
        spike_statuses = np.concatenate([statuses.read(0, len(self._carry) - 1), kept])
        for variable, status in zip(spikes, spike_statuses, strict=True):
            columns[variable] = status

    def write_basis_of(self, run: range) -> None:
        """Of some of its blocks."""
        statuses, solution = self.simplex.state.status, self.solution
        rows, own = self.blocks.rows(run), self.blocks.columns(run)
        solution.columns.status.copy_from(own.start, statuses, self._own(own.start), len(own))
        solution.rows.status.copy_from(rows.start, statuses, self._logical(rows.start), len(rows))

    def write_dual_ray(self) -> bool:
        """After INFEASIBLE: whether the ray leaves the carry out, and so holds for the model."""
        self.simplex.write_dual_ray(self._buffer)
        first = self._span.start
        if self._buffer.take(self.blocks.linked_rows(first) - self._first_row).any():
            return False
        first_closing = min(self.blocks.closing_rows.start - self._first_row, self._row_count)
        if first > 0 and self._buffer.read(first_closing).any():
            return False
        self.solution.dual_ray.reset(self.blocks.model.row_count, 0.0)
        self.solution.dual_ray.copy_from(self._first_row, self._buffer, 0, self._row_count)
        return True

    def write_primal_ray(self) -> bool:
        """After UNBOUNDED in spite of artificial bounds: whether the ray leaves the carry out."""
        self.simplex.write_primal_ray(self._buffer)
        if self._buffer.read(0, len(self._carry)).any():
            return False
        ray, own = self.solution.primal_ray, self.blocks.columns(self._span)
        ray.reset(self.blocks.model.column_count, 0.0)
        ray.copy_from(own.start, self._buffer, len(self._carry), len(own))
        return True

    def write_values(self) -> None:
        """Put the window's x and y in the solution."""
        self._buffer.resize(self.model.column_count)
        self.simplex.write_values(self._buffer)
        x, y = self.solution.columns.value, self.solution.rows.dual
        for run in self._runs():
            rows, own = self.blocks.rows(run), self.blocks.columns(run)
            x.copy_from(own.start, self._buffer, self._own(own.start), len(own))
            y.copy_from(rows.start, self.simplex.state.dual, self._logical(rows.start), len(rows))
        for k, variable in enumerate(self._carry.variable[:-1]):
            x[variable] = self._buffer[k]

    def choose_spikes(self, block: Block) -> Integers:
        """The block's surplus basic columns: the pinned ones, and those that best fix the rest.

        The block has k more basic variables than rows, so its rows leave them k degrees of
        freedom. Nudging the later rows that it links to shows these in the linking columns.
        """
        variables = block.columns.variable
        basic = block.stored_statuses(self.solution) == BasisStatus.BASIC
        pinned = self._pinned[np.isin(self._pinned, variables)]
        basic[block.positions(pinned)] = False
        surplus = max(int(basic.sum()) - len(block.rows), 0)
        _, links = block.split()
        candidates = variables[(links.count > 0) & basic[: len(links)]]
        if 0 < surplus < len(candidates):
            rows = np.unique(links.row)
            rows = rows[self._local_rows(rows) < self._row_count]
            candidates = candidates[self.strongest_responses(rows, candidates, surplus)[1]]
        return np.sort(np.concatenate([pinned, candidates[:surplus]]))

    def strongest_responses(
        self, rows: Integers, variables: Integers, count: int
    ) -> tuple[list[int], list[int]]:
        """Which of these basic columns move most independently with which rows' right-hand sides.

        Returns the places of at most so many pairs, from elimination with complete pivoting.
        """
        response = np.zeros((len(rows), len(variables)))
        columns = self._local_columns(variables)
        self._buffer.reset(self.model.column_count, 0.0)
        for k, row in enumerate(rows.tolist()):
            self.simplex.tableau.compute_column(self._logical(row))
            self.simplex.tableau.spread_column(1.0, 0, self._buffer)
            response[k] = self._buffer.take(columns)
            self.simplex.tableau.spread_column(0.0, 0, self._buffer)
        pivot_rows: list[int] = []
        pivot_columns: list[int] = []
        while len(pivot_rows) < count and response.any():
            row, column = divmod(int(np.abs(response).argmax()), len(variables))
            pivot_rows.append(row)
            pivot_columns.append(column)
            response -= np.outer(response[:, column] / response[row, column], response[row])
            response[:, column] = 0
        return pivot_rows, pivot_columns

    def surplus_of(self, run: range) -> int:
        """How many more basic variables than rows some of its blocks have."""
        surplus = -len(self.blocks.rows(run))
        for number in run:
            one = range(number, number + 1)
            rows, own = self.blocks.rows(one), self.blocks.columns(one)
            surplus += self._count_basic(self._own(own.start), len(own))
            surplus += self._count_basic(self._logical(rows.start), len(rows))
        return surplus

    def row_status(self, row: int) -> int:
        return self.simplex.state.status[self._logical(row)]

    def _runs(self) -> Iterator[range]:
        """Its blocks up to the end of the horizon, and any from the start."""
        count = len(self.blocks)
        yield range(self._span.start, min(self._span.stop, count))
        if self._span.stop > count:
            yield range(self._span.stop - count)

    def _count_basic(self, first: int, count: int) -> int:
        statuses = self.simplex.state.status.read(first, first + count)
        return int(np.count_nonzero(statuses == BasisStatus.BASIC))

    def _logical(self, row: int) -> int:
        return self.model.column_count + (row - self._first_row) % self.blocks.model.row_count

    def _own(self, variable: int) -> int:
        return len(self._carry) + (variable - self._first_column) % self.blocks.model.column_count

    def _local_rows(self, rows: Integers) -> Integers:
        local = rows - self._first_row
        is_across = self._span.stop > len(self.blocks)
        return local % self.blocks.model.row_count if is_across else local

    def _local_columns(self, variables: Integers) -> Integers:
        carried = {variable: k for k, variable in enumerate(self._carry.variable.tolist())}
        return np.array([carried.get(each, self._own(each)) for each in variables.tolist()], int)

    def _append_basis(self, block: Block) -> None:
        statuses = block.stored_statuses(self.solution)
        self._crash.improve(block, statuses, self.blocks.closing_rows)
        self.simplex.state.status.extend(statuses[: len(block.columns)])
        self._row_status.extend(statuses[len(block.columns) :])

    def _append(self, block: Block, options: WindowOptions) -> None:
        columns = block.columns
        cost = columns.cost if options.is_tied else columns.perturbed_cost
        lower, upper = columns.lower, columns.upper
        local = replace(columns, row=self._local_rows(columns.row))
        beyond = local.row >= self._row_count
        if beyond.any():
            local, links = local.with_entries(~beyond), columns.with_entries(beyond)
            if options.artificial_bounds:
                finite_lower, finite_upper = with_artificial_bounds(lower, upper)
                lower = np.where(links.count > 0, finite_lower, lower)
                upper = np.where(links.count > 0, finite_upper, upper)
            if not options.is_tied:
                links = links.with_entries(links.row >= self.blocks.closing_rows.start)
            cost = cost - links.priced_by(self.solution.rows.dual)
        local = replace(local, cost=cost, lower=lower, upper=upper)
        replace(block, columns=local).append_to(self.model, 0)

    def _pin(self, variables: Integers) -> None:
        bounds, values = self.model.columns, self.solution.columns.value.take(variables)
        for column, value in zip(self._local_columns(variables).tolist(), values, strict=True):
            bounds.lower[column] = bounds.upper[column] = value
            self.simplex.state.status[column] = BasisStatus.FIXED


def with_artificial_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds, with far finite ones in place of the infinite."""
    return (
        np.where(lower == -np.inf, np.minimum(upper, 0) - ARTIFICIAL_BOUND, lower),
        np.where(upper == np.inf, np.maximum(lower, 0) + ARTIFICIAL_BOUND, upper),
    )
