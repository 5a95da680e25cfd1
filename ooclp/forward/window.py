"""A window: consecutive blocks as a linear program of their own.

On the left it starts with the carry. On the right the horizon is either cut off, or, during a
repair, tied to the rest of the solution: the outgoing spikes are pinned at their values, and the
linking entries are charged the next block's duals.
"""

from dataclasses import dataclass, replace

import numpy as np

from ooclp.control.monitor import Monitor
from ooclp.forward.blocks import Block, Blocks, ColumnSet, Floats, Integers, carried_statuses
from ooclp.model.model import Model
from ooclp.model.solution import BasisStatus, Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.arrays import Doubles
from ooclp_storage.store import Store

ITERATIONS_PER_HEARTBEAT = 2048  # few, as each one takes the GIL from the other threads
ARTIFICIAL_BOUND = 1e7  # for linking columns that a cut-off horizon lets run away


@dataclass
class WindowOptions:
    """Which costs a window is solved with, and what holds at its right end."""

    true_costs: bool = False  # and not the perturbed ones
    pinned: Integers | None = None  # the outgoing spikes, if the right end is tied
    artificial_bounds: bool = False  # on the linking columns of the last block


class Window:
    """Builds the linear program of some blocks, and solves it by the simplex method."""

    def __init__(
        self,
        blocks: Blocks,
        solution: Solution,
        simplex_options: SimplexOptions,
        monitor: Monitor,
        store: Store,
    ) -> None:
        self.blocks = blocks
        self.solution = solution
        self.model = Model(store)
        self.simplex = Simplex(self.model, simplex_options, monitor, store, store)
        self.simplex.state.set_tolerance(simplex_options.tolerances.window)
        self._buffer = Doubles(store)
        self._first = 0
        self._rows = self._own = range(0)
        self._carry = ColumnSet.constant()
        self._pinned = np.zeros(0, int)

    def solve(self, span: range, carry: ColumnSet, options: WindowOptions) -> Verdict:
        """Solve these blocks, starting from their basis in the solution."""
        self._first = span.start
        self._carry = carry
        self._rows = self.blocks.rows(span)
        self._own = self.blocks.columns(span)
        self._pinned = np.zeros(0, int) if options.pinned is None else options.pinned
        self.model.clear()
        for number in span:
            block = self.blocks.read(number, carry if number == span.start else None)
            self._append(block, options, is_last=number == span[-1])
        self._read_basis()
        return self.simplex.solve()

    def write_basis(self) -> None:
        """Put the window's basis in the solution. Pinned spikes keep the status they have there."""
        statuses, columns = self.simplex.state.status, self.solution.columns.status
        kept = columns.take(self._pinned)
        columns.copy_from(self._own.start, statuses, len(self._carry), len(self._own))
        rows, logicals = self._rows, self.model.column_count
        self.solution.rows.status.copy_from(rows.start, statuses, logicals, len(rows))
        spikes = np.concatenate([self._carry.variable[:-1], self._pinned])
        spike_statuses = np.concatenate([statuses.read(0, len(self._carry) - 1), kept])
        for variable, status in zip(spikes, spike_statuses, strict=True):
            columns[variable] = status

    def write_dual_ray(self) -> bool:
        """After INFEASIBLE: whether the ray leaves the carry out, and so holds for the model."""
        self.simplex.write_dual_ray(self._buffer)
        if self._buffer.take(self.blocks.linked_rows(self._first) - self._rows.start).any():
            return False
        self.solution.dual_ray.reset(self.blocks.model.row_count, 0.0)
        self.solution.dual_ray.copy_from(self._rows.start, self._buffer, 0, len(self._rows))
        return True

    def write_primal_ray(self) -> bool:
        """After UNBOUNDED in spite of artificial bounds: whether the ray leaves the carry out."""
        self.simplex.write_primal_ray(self._buffer)
        if self._buffer.read(0, len(self._carry)).any():
            return False
        ray = self.solution.primal_ray
        ray.reset(self.blocks.model.column_count, 0.0)
        ray.copy_from(self._own.start, self._buffer, len(self._carry), len(self._own))
        return True

    def write_values(self) -> None:
        """Put the window's x and y in the solution."""
        self._buffer.resize(self.model.column_count)
        self.simplex.write_values(self._buffer)
        x, y = self.solution.columns.value, self.solution.rows.dual
        x.copy_from(self._own.start, self._buffer, len(self._carry), len(self._own))
        for k, variable in enumerate(self._carry.variable[:-1]):
            x[variable] = self._buffer[k]
        duals, logicals = self.simplex.state.dual, self.model.column_count
        y.copy_from(self._rows.start, duals, logicals, len(self._rows))

    def solve_cut_off(self, span: range, carry: ColumnSet) -> Verdict:
        """Solve with nothing to the right, and put the basis in the solution."""
        verdict = self.solve(span, carry, WindowOptions())
        if verdict == Verdict.UNBOUNDED and span.stop < len(self.blocks):
            verdict = self.solve(span, carry, WindowOptions(artificial_bounds=True))
        self.write_basis()
        return verdict

    def choose_spikes(self, block: Block) -> Integers:
        """The block's surplus basic columns: those that best fix the rest of it.

        The block has k more basic variables than rows, so its rows leave them k degrees of
        freedom. Nudging the next block's linking rows shows these in the linking columns, and
        elimination with complete pivoting picks the k columns that express them most strongly.
        """
        basic = block.statuses(self.solution) == BasisStatus.BASIC
        surplus = int(basic.sum()) - len(block.rows)
        _, links = block.split()
        candidates = links.variable[(links.count > 0) & basic[: len(links)]]
        if surplus <= 0 or surplus >= len(candidates):
            return candidates[: max(surplus, 0)]
        response = np.array([self._response(row, candidates) for row in set(links.row.tolist())])
        chosen = []
        for _ in range(surplus):
            row, column = np.unravel_index(np.abs(response).argmax(), response.shape)
            if response[row, column] == 0:
                break
            chosen.append(column)
            response -= np.outer(response[:, column] / response[row, column], response[row])
            response[:, column] = 0
        return candidates[sorted(chosen)]

    def _response(self, row: int, variables: Integers) -> Floats:
        """How some basic columns move with a row's right-hand side."""
        self.simplex.tableau.compute_column(self.model.column_count + row - self._rows.start)
        self._buffer.reset(variables[-1] + 1 - variables[0], 0.0)
        self.simplex.tableau.spread_column(1.0, self._local(variables[0]), self._buffer)
        return self._buffer.read()[variables - variables[0]]

    def _local(self, variable: int) -> int:
        return len(self._carry) + variable - self._own.start

    def _append(self, block: Block, options: WindowOptions, is_last: bool) -> None:
        columns = block.columns
        cost = columns.cost if options.true_costs else columns.perturbed_cost
        lower, upper = columns.lower, columns.upper
        if is_last:
            columns, links = block.split()
            if options.artificial_bounds:
                finite_lower, finite_upper = with_artificial_bounds(lower, upper)
                lower = np.where(links.count > 0, finite_lower, lower)
                upper = np.where(links.count > 0, finite_upper, upper)
            if options.pinned is not None:
                linked = links.rows_from(block.rows.stop)
                duals = self.solution.rows.dual.read(linked.start, linked.stop)
                cost = cost - links.transpose_times(duals, linked.start)
                pins = block.carried + options.pinned - block.own.start
                lower[pins] = upper[pins] = self.solution.columns.value.take(options.pinned)
        columns = replace(columns, cost=cost, lower=lower, upper=upper)
        replace(block, columns=columns).append_to(self.model, self._rows.start)

    def _read_basis(self) -> None:
        statuses = self.simplex.state.status
        rows = self._rows
        logicals = self.model.column_count
        statuses.resize(logicals + len(rows))
        statuses.write(0, carried_statuses(self._carry.variable, self.solution))
        own = self._own
        statuses.copy_from(len(self._carry), self.solution.columns.status, own.start, len(own))
        statuses.copy_from(logicals, self.solution.rows.status, rows.start, len(rows))
        for variable in self._pinned:
            statuses[self._local(variable)] = BasisStatus.FIXED


def with_artificial_bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds, with far finite ones in place of the infinite."""
    return (
        np.where(lower == -np.inf, np.minimum(upper, 0) - ARTIFICIAL_BOUND, lower),
        np.where(upper == np.inf, np.maximum(lower, 0) + ARTIFICIAL_BOUND, upper),
    )
