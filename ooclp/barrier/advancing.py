"""The visit that takes a step, measures the new point, sets Θ, and starts the direction anew."""

from __future__ import annotations

from math import fabs
from typing import Any, Final

from ooclp.barrier.direction import Tally
from ooclp.barrier.form import Form
from ooclp.barrier.iterate import SegmentIterate, add_multiple, largest_of
from ooclp.factor.symmetric.segment import Segment
from ooclp.factor.symmetric.segments import Field
from ooclp.factor.symmetric.visitor import Visitor
from ooclp_storage import raw
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel, releasing_gil
from ooclp_storage.libc import memset
from ooclp_storage.slices import Room, Slice

VECTORIZED: Final = True

SUMS = (  # of `Measures`
    *("complementarity", "slacks", "sum_of_y", "primal_objective", "dual_objective"),
    *("primal_worth", "dual_worth"),
)
MAXIMA = ("box_residual", "dual_residual", "largest_x", "largest_weight")


@compiled
class AdvanceOrder:
    """The step that all threads are to take."""

    primal: float
    dual: float
    primal_floor: float  # the share of itself that a slack keeps at least ...
    dual_floor: float  # ... and a dual
    cost_weight: float  # 1, or 0 in a search for feasibility
    pull: float  # a cost on every x that has a bound
    long_x: Doubles  # after the step, in the rows of the nodes


@compiled
class Measures:
    """Of a point: in one thread's segments, or in all."""

    complementarity: float  # Σ slack · dual, over the bounds
    slacks: float  # Σ x, where it has a bound
    sum_of_y: float  # Σ |y|
    primal_objective: float
    dual_objective: float
    primal_worth: float  # Σ |residual · its multiplier|: what the residuals may hide of the gap
    dual_worth: float
    box_residual: float  # the largest of each
    dual_residual: float
    largest_x: float
    largest_weight: float  # θ of a column that the regularization applies to
    residuals: Tally

    def __init__(self) -> None:
        self.residuals = Tally()

    def add(self, other: Measures) -> None:
        for name in SUMS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for name in MAXIMA:
            setattr(self, name, max(getattr(self, name), getattr(other, name)))
        self.residuals.add(other.residuals)

    def __reduce__(self) -> tuple[Any, ...]:
        return Measures, (), {name: getattr(self, name) for name in (*SUMS, *MAXIMA, "residuals")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)


@compiled
class Advancing:
    """One thread's part in a step."""

    measures: Measures
    _order: AdvanceOrder
    _form: Form
    _visitor: Visitor
    _segment: Segment
    _it: SegmentIterate
    _given: Slice  # the costs, the widths or the right-hand side

    def __init__(
        self,
        order: AdvanceOrder,
        form: Form,
        visitor: Visitor,
        iterate: SegmentIterate,
        room: Room,
    ) -> None:
        segments = visitor.segment.segments
        self.measures = Measures()
        self._order = order
        self._form = form
        self._visitor = visitor
        self._segment = visitor.segment
        self._it = iterate
        self._given = Slice(max(segments.most_columns, segments.most_rows), room)

    @kernel
    @releasing_gil
    def advance(self, index: int) -> None:
        """Forward, so that the rows outside have not yet taken the step."""
        self._segment.load(index, Field.PRODUCTS_END)
        self._it.load()
        self._advance_y()
        self._advance_lower()
        self._advance_upper()
        self._set_weights()
        self._find_residual()
        self._value_residuals()
        self._it.store_point()
        self._it.store_direction()

    @kernel
    def _advance_y(self) -> None:
        """It stays known."""
        y, dy = self._visitor.known.at, self._visitor.total.at
        self._segment.read(self._it.point.y, y)
        self._segment.read(self._it.direction.y, dy)
        add_multiple(y, self._order.dual, dy, self._segment.size)
        self._segment.write(self._it.point.y, y)

    @kernel
    def _advance_lower(self) -> None:
        """dz comes out as the dual residual."""
        x, z = self._it.lower.slack.at, self._it.lower.dual.at
        dx, dz = self._it.lower.dslack.at, self._it.lower.ddual.at
        reduced = self._visitor.prices.at
        self._segment.load_columns(self._given, self._form.cost)
        self._segment.price(self._visitor.known.at, reduced)
        cost, primal, bounded = self._given.at, self._order.primal, self._it.lower.count
        _step(x, primal, dx, self._order.primal_floor, bounded)
        _step(z, self._order.dual, dz, self._order.dual_floor, bounded)
        add_multiple(x + bounded, primal, dx + bounded, self._segment.columns - bounded)
        objective = products = slacks = 0.0
        weight, pull = self._order.cost_weight, self._order.pull
        for j in range(self._segment.columns):
            dx[j] = 0.0
            reduced[j] = weight * cost[j] - reduced[j]
            objective += cost[j] * x[j]
        for j in range(bounded):
            dz[j] = reduced[j] + pull - z[j]
            products += x[j] * z[j]
            slacks += x[j]
        for j in range(bounded, self._segment.columns):
            dz[j] = reduced[j]
        self.measures.primal_objective += weight * objective
        self.measures.complementarity += products
        self.measures.slacks += slacks

    @kernel
    def _advance_upper(self) -> None:
        s, w = self._it.upper.slack.at, self._it.upper.dual.at
        ds, dw = self._it.upper.dslack.at, self._it.upper.ddual.at
        x, dz = self._it.lower.slack.at, self._it.lower.ddual.at
        count, error = self._it.upper.count, self._it.work.at
        self._given.load(self._form.width, self._it.first_boxed, count)
        width = self._given.at
        _step(s, self._order.primal, ds, self._order.primal_floor, count)
        _step(w, self._order.dual, dw, self._order.dual_floor, count)
        memset(dw, 0, 8 * count)
        objective = products = worth = 0.0
        for k in range(count):
            ds[k] = width[k] - x[k] - s[k]
            error[k] = ds[k] / (1.0 + width[k])
            objective += width[k] * w[k]
        for k in range(count):
            dz[k] += w[k]
            products += s[k] * w[k]
            worth += fabs(ds[k]) * w[k]
        self.measures.primal_worth += worth
        self.measures.dual_objective -= objective
        self.measures.complementarity += products
        self.measures.box_residual = max(self.measures.box_residual, largest_of(error, count))

    @kernel
    def _set_weights(self) -> None:
        """They are stored for the visits that have no point at hand."""
        theta, count = self._it.theta.at, self._segment.columns
        self._it.find_theta()
        self._segment.write_columns(self._visitor.weight, theta)
        link, of_links = self._it.link.at, self._it.work.at
        for j in range(count):
            of_links[j] = link[j] * theta[j]
        size = largest_of(of_links, count)
        self.measures.largest_weight = max(self.measures.largest_weight, size)
        size = largest_of(self._it.lower.slack.at, count)
        self.measures.largest_x = max(self.measures.largest_x, size)
        size = largest_of(self._it.lower.ddual.at, count)
        self.measures.dual_residual = max(self.measures.dual_residual, size)

    @kernel
    def _find_residual(self) -> None:
        residual, y = self._it.residual.at, self._visitor.known.at
        self._segment.begin_sum(self._it.direction.residual, residual)
        self._given.load(self._form.rhs, self._segment.first_row, self._segment.rows)
        rhs = self._given.at
        objective = sum_of_y = 0.0
        for row in range(self._segment.rows):
            residual[row] += rhs[row]
            objective += rhs[row] * y[row]
            sum_of_y += fabs(y[row])
        self.measures.dual_objective += objective
        self.measures.sum_of_y += sum_of_y
        self._add_short_product()
        if self._segment.long_count > 0:
            self._segment.read(self._order.long_x, self._visitor.total.at)
            self._segment.add_long_products(-1.0, self._visitor.total.at, -1.0, y, residual)
        self._segment.end_sum(self._it.direction.residual, residual)
        self._it.measure_residual(self.measures.residuals)

    @kernel
    def _value_residuals(self) -> None:
        """Add up their worth. A node's is a price error, which counts as a dual residual."""
        residual, y = self._it.residual.at, self._visitor.known.at
        x, dual_residual = self._it.lower.slack.at, self._it.lower.ddual.at
        price_errors = self._it.work.at
        self._segment.take_nodes(residual, price_errors)
        primal = dual = 0.0
        for row in range(self._segment.rows):
            primal += fabs(residual[row] * y[row])
        for j in range(self._segment.columns):
            dual += fabs(dual_residual[j] * x[j])
        for node in range(self._segment.node_count):
            dual += fabs(price_errors[node] * x[self._segment.node_column(node)])
        self.measures.primal_worth += primal
        self.measures.dual_worth += dual

    @kernel
    def _add_short_product(self) -> None:
        """A node gets its y in place of its column's term."""
        residual, y, before = self._it.residual.at, self._visitor.known.at, self._it.work.at
        self._segment.take_nodes(residual, before)
        self._segment.add_product(-1.0, self._it.lower.slack.at, residual)
        for node in range(self._segment.node_count):
            residual[self._segment.node_row(node)] = before[node] + y[self._segment.node_row(node)]


@kernel
def _step(own: raw.p_double, step: float, change: raw.p_double, floor: float, count: int) -> None:
    for k in range(count):
        own[k] = max(own[k] + step * change[k], floor * own[k])
