"""The visits that set up, weigh and make a correction. `correction` has the formulas."""

from math import fabs
from typing import Final

from ooclp.barrier.direction import Tally, WeightSearch
from ooclp.barrier.iterate import SegmentIterate, add_multiple
from ooclp.barrier.target import CorrectionKind, CorrectionTarget
from ooclp.factor.symmetric.segment import Segment
from ooclp.factor.symmetric.segments import Field
from ooclp.factor.symmetric.visitor import Visitor
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel, releasing_gil
from ooclp_storage.libc import memset
from ooclp_storage.slices import Room

VECTORIZED: Final = True


@compiled
class CorrectionOrder:
    """What all threads are to do in the next visit."""

    target: CorrectionTarget  # of the correction that has been solved for ...
    primal: float  # ... and its weights
    dual: float
    following: CorrectionTarget  # of the one to set up
    residual_share: float  # the share of the point's that the predictor is to remove
    delta_y: Doubles
    rhs: Doubles


@compiled
class Correcting:
    """One thread's part in a correction."""

    tally: Tally
    primal: WeightSearch
    dual: WeightSearch
    _order: CorrectionOrder
    _visitor: Visitor
    _segment: Segment
    _it: SegmentIterate

    def __init__(
        self, order: CorrectionOrder, visitor: Visitor, iterate: SegmentIterate, room: Room
    ) -> None:
        self.tally = Tally()
        self.primal = WeightSearch(room)
        self.dual = WeightSearch(room)
        self._order = order
        self._visitor = visitor
        self._segment = visitor.segment
        self._it = iterate

    # Forward

    @kernel
    @releasing_gil
    def factorize(self, index: int) -> None:
        """And set up the predictor."""
        self._load(index, Field.FRONTS_END)
        residual, errors = self._it.residual.at, self._it.work.at
        self._segment.begin_sum(self._it.direction.residual, residual)
        self._segment.take_nodes(residual, errors)
        share = self._order.residual_share
        for row in range(self._segment.rows):
            residual[row] *= share
        self._segment.put_nodes(residual, errors)
        self._segment.write(self._it.direction.residual, residual)
        if share < 1.0:
            box_residual = self._it.upper.dslack.at
            for k in range(self._it.upper.count):
                box_residual[k] *= share
            self._it.upper.dslack.store(self._it.direction.s)
        self._set_up(self._visitor.fronts.factorize(self._it.theta.at))

    @kernel
    @releasing_gil
    def set_up(self, index: int) -> None:
        self._load(index, Field.SWEEPS_END)
        self._segment.begin_sum(self._it.direction.residual, self._it.residual.at)
        self._set_up(False)

    @kernel
    @releasing_gil
    def make(self, index: int) -> None:
        """And set up the following correction, unless that is refinement."""
        goes_on = self._order.following.kind != CorrectionKind.REFINEMENT
        self._load(index, Field.SWEEPS_END if goes_on else Field.PRODUCTS_END)
        self._segment.read(self._order.delta_y, self._visitor.known.at)
        self._find_correction()
        self._add_correction()
        self._it.measure_residual(self.tally)
        if goes_on:
            self._set_up(False)

    # Backward

    @kernel
    @releasing_gil
    def solve_and_make(self, index: int) -> None:
        self._load(index, Field.SWEEPS_END)
        self._visitor.sweep_backward(self._order.delta_y)
        self._find_correction()
        self._add_correction()

    @kernel
    @releasing_gil
    def solve_and_weigh(self, index: int) -> None:
        self._load(index, Field.SWEEPS_END)
        self._visitor.sweep_backward(self._order.delta_y)
        self._find_correction()
        count = self._it.lower.count
        self.primal.count(
            count, self._it.lower.slack.at, self._it.lower.dslack.at, self._it.work.at
        )
        delta = self._it.lower.delta_dual.at
        self.dual.count(count, self._it.lower.dual.at, self._it.lower.ddual.at, delta)
        count, delta = self._it.upper.count, self._it.upper_work.at
        self.primal.count(count, self._it.upper.slack.at, self._it.upper.dslack.at, delta)
        delta = self._it.upper.delta_dual.at
        self.dual.count(count, self._it.upper.dual.at, self._it.upper.ddual.at, delta)

    # Their parts

    @kernel
    def _load(self, index: int, end: Field) -> None:
        self._segment.load(index, end)
        self._it.load()
        self._it.find_theta()

    @kernel
    def _find_shifts(self, target: CorrectionTarget) -> None:
        """The work comes out as h."""
        h, dz = self._it.work.at, self._it.lower.ddual.at
        memset(h, 0, 8 * self._segment.columns)
        self._it.lower.add_shifts(target, h)
        self._it.upper.add_shifts(target, h)
        if target.kind != CorrectionKind.REFINEMENT:
            for j in range(self._it.lower.count, self._segment.columns):
                h[j] = dz[j]

    @kernel
    def _set_up(self, is_factor_in_memory: bool) -> None:
        """The right-hand side, with the residual that is in memory, and its forward sweep."""
        self._find_shifts(self._order.following)
        h, theta = self._it.work.at, self._it.theta.at
        shift, rhs = self._visitor.prices.at, self._visitor.total.at
        for j in range(self._segment.columns):
            shift[j] = theta[j] * h[j]
        for node in range(self._segment.node_count):
            shift[self._segment.node_column(node)] = h[self._segment.node_column(node)]
        self._segment.begin_sum(self._order.rhs, rhs)
        self._segment.add_product(1.0, shift, rhs)
        add_multiple(rhs, 1.0, self._it.residual.at, self._segment.rows)
        self._visitor.sweeps.forward(rhs, is_factor_in_memory)
        self._segment.end_sum(self._order.rhs, rhs)

    @kernel
    def _find_correction(self) -> None:
        """From the known Δy. The work comes out as Δx, and the upper work as Δs."""
        self._find_shifts(self._order.target)
        delta_x, theta = self._it.work.at, self._it.theta.at
        known, prices = self._visitor.known.at, self._visitor.prices.at
        self._segment.price(known, prices)
        for node in range(self._segment.node_count):
            j = self._segment.node_column(node)
            prices[j] = delta_x[j] + prices[j] / theta[j]
        for j in range(self._segment.columns):
            delta_x[j] = theta[j] * (prices[j] - delta_x[j])
        for node in range(self._segment.node_count):
            delta_x[self._segment.node_column(node)] = known[self._segment.node_row(node)]
        delta_s = self._it.upper_work.at
        for k in range(self._it.upper.count):
            delta_s[k] = -delta_x[k]
        self._it.lower.find_delta_duals(delta_x)
        self._it.upper.find_delta_duals(delta_s)

    @kernel
    def _add_correction(self) -> None:
        primal, dual = self._order.primal, self._order.dual
        delta_x, prices = self._it.work.at, self._visitor.prices.at
        dx, dz = self._it.lower.dslack.at, self._it.lower.ddual.at
        self._it.lower.add(primal, delta_x, dual, self.tally)
        self._it.upper.add(primal, self._it.upper_work.at, dual, self.tally)
        bounded = self._it.lower.count
        add_multiple(dx + bounded, primal, delta_x + bounded, self._segment.columns - bounded)
        add_multiple(dz + bounded, -dual, prices + bounded, self._segment.columns - bounded)
        x, link, motion = self._it.lower.slack.at, self._it.link.at, 0.0
        for j in range(self._segment.columns):
            motion += link[j] * fabs(x[j] * dx[j])
        self.tally.motion += motion
        self._it.store_direction()
        self._add_to_rows(primal, dual)

    @kernel
    def _add_to_rows(self, primal: float, dual: float) -> None:
        """To the residual, which stays in memory, and to dy."""
        delta_x, prices = self._it.work.at, self._visitor.prices.at
        residual, known = self._it.residual.at, self._visitor.known.at
        self._segment.begin_sum(self._it.direction.residual, residual)
        self._segment.add_long_products(-primal, known, -dual, known, residual)
        for node in range(self._segment.node_count):
            row, j = self._segment.node_row(node), self._segment.node_column(node)
            known[row] = prices[j]
            residual[row] += dual * prices[j]
            delta_x[j] = 0.0
        self._segment.add_product(-primal, delta_x, residual)
        self._segment.end_sum(self._it.direction.residual, residual)
        self._it.other.load(self._it.direction.y, self._segment.first_row, self._segment.rows)
        add_multiple(self._it.other.at, dual, known, self._segment.rows)
        self._it.other.store(self._it.direction.y)
