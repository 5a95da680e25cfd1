"""One segment's part of the point and the direction.

Its columns are the boxed ones, then the others with a bound, and then the free ones. So the lower
bounds, the upper bounds and the free columns are each a plain run, and loops over them vectorize.
"""

import math
from math import fabs
from typing import Final

from ooclp.barrier.direction import Direction, Tally
from ooclp.barrier.form import Form, KindField
from ooclp.barrier.point import Point
from ooclp.barrier.target import CorrectionKind, CorrectionTarget
from ooclp.barrier.weights import Weighting
from ooclp.factor.symmetric.segment import Segment
from ooclp_storage import raw
from ooclp_storage.arrays import Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.slices import Room, Slice

VECTORIZED: Final = True
INF: Final = math.inf

LOWEST_PRODUCT: Final = 0.1  # times μ: Gondzio's correctors leave what is between these
HIGHEST_PRODUCT: Final = 10.0


@compiled
class SegmentBounds:
    """A segment's lower bounds, or its upper ones, and their share of a correction."""

    count: int
    slack: Slice
    dual: Slice
    dslack: Slice  # the direction ...
    ddual: Slice
    delta_dual: Slice  # ... and the correction, whose Δslack the caller has
    _change: Slice  # t
    _sign: float  # Δslack / Δx

    def __init__(self, sign: float, most: int, room: Room) -> None:
        self._sign = sign
        self.slack, self.dual = Slice(most, room), Slice(most, room)
        self.dslack, self.ddual = Slice(most, room), Slice(most, room)
        self.delta_dual = self._change = Slice(most, room)

    @kernel
    def add_shifts(self, target: CorrectionTarget, h: raw.p_double) -> None:
        """Find t, and add its term to h."""
        slack, dual, dslack, ddual = self.slack.at, self.dual.at, self.dslack.at, self.ddual.at
        change, mu, sign = self._change.at, target.mu, self._sign
        if target.kind == CorrectionKind.GONDZIO:
            primal_trial, dual_trial = target.primal_trial, target.dual_trial
            lowest, highest = LOWEST_PRODUCT * mu, HIGHEST_PRODUCT * mu
            for k in range(self.count):
                product = (slack[k] + primal_trial * dslack[k]) * (dual[k] + dual_trial * ddual[k])
                change[k] = max(min(max(product, lowest), highest) - product, -highest)
        elif target.kind == CorrectionKind.MEHROTRA:
            for k in range(self.count):
                change[k] = mu - dslack[k] * ddual[k]
        elif target.kind == CorrectionKind.PREDICTOR:
            for k in range(self.count):
                change[k] = -(slack[k] * dual[k] + dual[k] * dslack[k] + slack[k] * ddual[k])
        else:
            for k in range(self.count):
                change[k] = 0.0
        for k in range(self.count):
            h[k] -= sign * change[k] / slack[k]

    @kernel
    def find_delta_duals(self, delta_slack: raw.p_double) -> None:
        """They take the place of t."""
        slack, dual, change = self.slack.at, self.dual.at, self._change.at
        for k in range(self.count):
            change[k] = (change[k] - dual[k] * delta_slack[k]) / slack[k]

    @kernel
    def add(self, primal: float, delta_slack: raw.p_double, weight: float, tally: Tally) -> None:
        """The correction, with a primal and a dual weight."""
        slack, dual, dslack, ddual = self.slack.at, self.dual.at, self.dslack.at, self.ddual.at
        delta_dual = self.delta_dual.at
        slack_change = dual_change = both_change = 0.0
        for k in range(self.count):
            of_slack = dslack[k] = dslack[k] + primal * delta_slack[k]
            of_dual = ddual[k] = ddual[k] + weight * delta_dual[k]
            slack_change += of_slack * dual[k]
            dual_change += slack[k] * of_dual
            both_change += of_slack * of_dual
        tally.slack_change += slack_change
        tally.dual_change += dual_change
        tally.both_change += both_change
        tally.primal.count(self.count, slack, dslack, dual, ddual)
        tally.dual.count(self.count, dual, ddual, slack, dslack)


@compiled
class SegmentIterate:
    """One thread's slices. Those of the lower bounds go on over the free columns."""

    lower: SegmentBounds
    upper: SegmentBounds
    first_boxed: int
    point: Point
    direction: Direction
    theta: Slice
    link: Slice  # by column: 1 if the regularization applies to it, and else 0
    work: Slice  # by column, for any visit
    upper_work: Slice
    other: Slice  # by row, for any visit
    residual: Slice
    _segment: Segment
    _weighting: Weighting
    _kind_counts: Longs
    _counts: Slice

    def __init__(
        self,
        segment: Segment,
        form: Form,
        point: Point,
        direction: Direction,
        weighting: Weighting,
        room: Room,
    ) -> None:
        columns, rows = segment.segments.most_columns, segment.segments.most_rows
        self.point = point
        self.direction = direction
        self.lower = SegmentBounds(1.0, columns, room)
        self.upper = SegmentBounds(-1.0, form.most_boxed, room)
        self.theta, self.link = Slice(columns, room), Slice(columns, room)
        self.work, self.upper_work = Slice(columns, room), Slice(form.most_boxed, room)
        self.other, self.residual = Slice(rows, room), Slice(rows, room)
        self._segment = segment
        self._weighting = weighting
        self._kind_counts = form.kind_counts
        self._counts = Slice(KindField.COUNT, room)

    @kernel
    def load(self) -> None:
        self._counts.load(self._kind_counts, KindField.COUNT * self._segment.index, KindField.COUNT)
        counts = raw.cast(raw.p_longlong, self._counts.at)
        self.first_boxed = counts[KindField.FIRST_BOXED]
        self.upper.count = counts[KindField.BOXED]
        self.lower.count = counts[KindField.WITH_BOUNDS]
        self._load(self.point, self.lower.slack, self.lower.dual, self.upper.slack, self.upper.dual)
        self._load(
            self.direction, self.lower.dslack, self.lower.ddual, self.upper.dslack, self.upper.ddual
        )

    @kernel
    def _load(self, point: Point, x: Slice, z: Slice, s: Slice, w: Slice) -> None:
        self._segment.load_columns(x, point.x)
        self._segment.load_columns(z, point.z)
        s.load(point.s, self.first_boxed, self.upper.count)
        w.load(point.w, self.first_boxed, self.upper.count)

    @kernel
    def find_theta(self) -> None:
        x, z, theta = self.lower.slack.at, self.lower.dual.at, self.theta.at
        boxed, bounded = self.upper.count, self.lower.count
        self._weighting.weigh_boxed(boxed, x, z, self.upper.slack.at, self.upper.dual.at, theta)
        self._weighting.weigh_bounded(bounded - boxed, x + boxed, z + boxed, theta + boxed)
        self._weighting.weigh_free(self._segment.columns - bounded, x + bounded, theta + bounded)
        self._segment.mark_links(self.link.at)
        self._weighting.regularize(self._segment.columns, self.link.at, theta)

    @kernel
    def store_point(self) -> None:
        _store(self.point, self.lower.slack, self.lower.dual, self.upper.slack, self.upper.dual)

    @kernel
    def store_direction(self) -> None:
        _store(
            self.direction, self.lower.dslack, self.lower.ddual, self.upper.dslack, self.upper.ddual
        )

    @kernel
    def measure_residual(self, tally: Tally) -> None:
        """Of the segment's own rows and nodes."""
        residual, errors = self.residual.at, self.work.at
        self._segment.take_nodes(residual, errors)
        tally.residual = max(tally.residual, largest_of(residual, self._segment.rows))
        tally.price_error = max(tally.price_error, largest_of(errors, self._segment.node_count))
        self._segment.put_nodes(residual, errors)


@kernel
def _store(point: Point, x: Slice, z: Slice, s: Slice, w: Slice) -> None:
    x.store(point.x)
    z.store(point.z)
    s.store(point.s)
    w.store(point.w)


@kernel
def add_multiple(target: raw.p_double, multiple: float, source: raw.p_double, count: int) -> None:
    for k in range(count):
        target[k] += multiple * source[k]


@kernel
def largest_of(values: raw.p_double, count: int) -> float:
    """In size. Infinite, if there is a NaN. Unlike a maximum, a sum can be vectorized."""
    largest = 0.0
    for first in range(0, count, 128):
        end = min(first + 128, count)
        excess = 0.0
        for k in range(first, end):
            excess += max(fabs(values[k]) - largest, 0.0)
        if not excess < INF:
            return INF
        if excess > 0.0:
            for k in range(first, end):
                largest = max(largest, fabs(values[k]))
    return largest
