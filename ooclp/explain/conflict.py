"""An irreducible infeasible subsystem, from a dual ray.

Its members are single bounds, of rows or of columns. Gleeson and Ryan ("Identifying minimally
infeasible subsystems of inequalities") show that these subsystems are the supports of the extreme
dual rays. The dual simplex method ends on such a ray. Its last pivot row reads

    the leaving variable = Σ α_j · nonbasic variable j

and no nonbasic variable can move in the direction that would help. Without any one of their bounds,
that variable moves alone until the leaving one is feasible. So no member needs a solve of its own.

The ray of a solve need not be extreme, as it may come from presolve or the barrier method. So:

1. The dual method solves its heaviest rows, and more of them as long as they are feasible.
   With no costs any basis will do as a start, and the ray tells one that may need no pivot.
2. The bounds on which its own ray presses are kept, and all others dropped.
3. That ray must pass the final check on what is left, in the model's own scale.

If time runs out, the answer is the support of the solve's ray, which need not be irreducible.
"""

import logging
import math
from collections.abc import Iterator
from typing import Final

import numpy as np

from ooclp.control.deadline import monitoring
from ooclp.control.monitor import Monitor, Stopped
from ooclp.control.tolerances import (
    DEFAULT_TOLERANCE,
    NOISE,
    RETRY_TOLERANCE,
    STRICT_RETRY_TOLERANCE,
)
from ooclp.control.wording import counted
from ooclp.errors import SolveError
from ooclp.model.model import Bounds, Model
from ooclp.model.rays import RayProof
from ooclp.model.scaling import Scaling
from ooclp.model.selection import Selection
from ooclp.model.solution import BasisStatus, Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

INF: Final = math.inf
HEAVY_WEIGHTS = (1e-2, 1e-4, 1e-7, 0.0)  # as shares of the largest; each takes more rows
NOISE_LEVELS = (1e-7, 1e-9, 1e-11, 1e-13, 0.0)  # of a pivot row, whose leaving variable has 1
TOLERANCES = (DEFAULT_TOLERANCE, RETRY_TOLERANCE, STRICT_RETRY_TOLERANCE)
CANCELLED_SHARE: Final = 1e-6  # of its terms, below which a column is guessed to have no weight
LEAVING_WEIGHT: Final = 0.5  # the other basic variables have zero, but for rounding

log = logging.getLogger("ooclp")


class Subsystem:
    """Some rows of a model and their columns, with some of their bounds and no objective."""

    def __init__(self, selection: Selection, is_irreducible: bool = True) -> None:
        self.is_irreducible = is_irreducible
        self.model = selection.model
        self.model.cost.wipe()
        self.model.offset = 0.0
        self.model.maximize = False
        self.rows: Ints = selection.rows.old  # their numbers in the model, in ascending order
        self.columns: Ints = selection.columns.old


def find_conflict(
    model: Model, ray: Doubles, time_limit: float | None, workspace: Workspace, store: Store
) -> Subsystem:
    """Find one from the ray that proves the model infeasible. Its arrays are in `store`."""
    largest = max((np.abs(ray.read(*span)).max() for span in ray.spans()), default=0.0)
    if largest == 0.0:
        return _crossed_bounds(model, store)
    try:
        with monitoring(workspace.cache, time_limit) as monitor:
            return _search(model, ray, largest, monitor, workspace, store)
    except Stopped:
        return _support_of(model, ray, workspace, store)


def _search(
    model: Model, ray: Doubles, largest: float, monitor: Monitor, workspace: Workspace, store: Store
) -> Subsystem:
    monitor.progress_label = "conflict"
    tried = 0
    for share in HEAVY_WEIGHTS:
        with workspace.store() as scratch:
            selection = Selection(model, scratch)
            _list_heavy(ray, share * largest, selection.rows.old)
            if selection.rows.old.size == tried:
                continue
            tried = selection.rows.old.size
            monitor.heartbeat()
            log.info("looking for a conflict in the ray's heaviest %s", counted(tried, "row"))
            _build_on_rows(selection, scratch)
            hint = Doubles(scratch)
            selection.rows.select(ray, hint)
            if conflict := _conflict_within(Subsystem(selection), hint, monitor, workspace, store):
                return conflict
    raise SolveError(
        "numerical trouble: the model is infeasible, but no irreducible part of it passed the check"
    )


def _support_of(model: Model, ray: Doubles, workspace: Workspace, store: Store) -> Subsystem:
    """Return all the bounds on which the ray presses."""
    selection = Selection(model, store)
    _list_heavy(ray, 0.0, selection.rows.old)
    with workspace.store() as scratch:
        rows, columns = Bounds(scratch, ""), Bounds(scratch, "")
        _keep_all_pressed(model, ray, rows, columns)
        _build_on_rows(selection, store, rows, columns)
    return Subsystem(selection, is_irreducible=False)


def _crossed_bounds(model: Model, store: Store) -> Subsystem:
    selection = Selection(model, store)
    if (column := model.columns.first_crossed()) >= 0:
        selection.columns.old.extend([column])
        selection.build()
    else:
        selection.rows.old.extend([model.rows.first_crossed()])
        _build_on_rows(selection, store)
        _free(selection.model.columns, selection.model.column_count)
    return Subsystem(selection)


def _conflict_within(
    heavy: Subsystem, hint: Doubles, monitor: Monitor, workspace: Workspace, store: Store
) -> Subsystem | None:
    with workspace.store() as scratch:
        pivot_row = PivotRow(heavy.model, scratch)
        for _ in pivot_row.searches(hint, monitor, workspace):
            for noise in NOISE_LEVELS:
                with workspace.store() as trial:
                    if not pivot_row.proves(pivot_row.support(noise, trial), trial):
                        continue
                conflict = Subsystem(pivot_row.support(noise, store))
                conflict.rows.look_up(heavy.rows)
                conflict.columns.look_up(heavy.columns)
                return conflict
    return None


@compiled
class PivotRow:
    """The row on which the dual method finds a model infeasible."""

    _model: Model
    _scaled: Model
    _scaling: Scaling
    _basis: Solution
    _weights: Doubles  # by row: the ray of the scaled model ...
    _ray: Doubles  # ... and of the model itself
    _rows: Bounds  # those that it presses on
    _columns: Bounds

    def __init__(self, model: Model, scratch: Store) -> None:
        self._model = model
        self._scaled = Model(scratch, named=False)
        self._scaling = Scaling(scratch)
        self._scaling.fit(model)
        self._scaling.apply(model, self._scaled)
        self._basis = Solution(scratch, scratch, named=False)
        self._weights = Doubles(scratch)
        self._ray = self._basis.dual_ray
        self._rows = Bounds(scratch, "")
        self._columns = Bounds(scratch, "")

    def searches(self, hint: Doubles, monitor: Monitor, workspace: Workspace) -> Iterator[None]:
        """Yields whenever it has a row, and then goes on more strictly."""
        self._basis.reset(self._scaled)
        self._guess_basis(hint)
        with workspace.store() as factors, workspace.store() as scratch:
            simplex = Simplex(self._scaled, SimplexOptions(), monitor, factors, scratch)
            simplex.read_basis(self._basis)
            for tolerance in TOLERANCES:
                simplex.state.set_tolerance(tolerance)
                if simplex.solve("dual") == Verdict.INFEASIBLE:
                    self._take_ray(simplex)
                    yield
            if simplex.refine(False, scratch) == Verdict.INFEASIBLE:
                self._take_ray(simplex)
                yield

    def support(self, noise: float, store: Store) -> Selection:
        """The part of the model that has weights above the noise."""
        selection = Selection(self._model, store)
        self._keep_pressed(noise, selection.rows.old)
        _build_on_rows(selection, store, self._rows, self._columns)
        return selection

    def proves(self, support: Selection, scratch: Store) -> bool:
        ray = Doubles(scratch)
        support.rows.select(self._ray, ray)
        return RayProof(support.model, scratch).proves_infeasible(ray, 0.0)

    def _take_ray(self, simplex: Simplex) -> None:
        simplex.write_basis(self._basis)
        simplex.write_dual_ray(self._weights)
        self._ray.assign(self._weights)
        self._scaling.undo(self._basis)

    @kernel
    def _guess_basis(self, ray: Doubles) -> None:
        """What a ray presses on is nonbasic. The factorization mends the rest."""
        for row in range(ray.size):
            self._basis.rows.status[row] = _pressed_side(ray[row])
        for j in range(self._model.cost.size):
            weight = -self._model.matrix.dot(j, ray)
            cancels = abs(weight) <= CANCELLED_SHARE * self._model.matrix.dot_size(j, ray)
            self._basis.columns.status[j] = BasisStatus.BASIC if cancels else _pressed_side(weight)

    @kernel
    def _keep_pressed(self, noise: float, rows: Ints) -> None:
        _free(self._rows, self._weights.size)
        _free(self._columns, self._model.cost.size)
        for row in range(self._weights.size):
            weight = self._weights[row]
            is_member = _stands_out(weight, self._basis.rows.status[row], noise)
            if is_member and _copy_pressed(self._model.rows, self._rows, row, weight):
                rows.append(row)
        for j in range(self._model.cost.size):
            weight = -self._scaled.matrix.dot(j, self._weights)
            if _stands_out(weight, self._basis.columns.status[j], noise):
                _copy_pressed(self._model.columns, self._columns, j, weight)


@kernel
def _keep_all_pressed(model: Model, ray: Doubles, rows: Bounds, columns: Bounds) -> None:
    _free(rows, ray.size)
    _free(columns, model.cost.size)
    for row in range(ray.size):
        if ray[row] != 0.0:
            _copy_pressed(model.rows, rows, row, ray[row])
    for j in range(model.cost.size):
        weight = -model.matrix.dot(j, ray)
        if abs(weight) > NOISE * model.matrix.dot_size(j, ray):
            _copy_pressed(model.columns, columns, j, weight)


@kernel
def _free(bounds: Bounds, count: int) -> None:
    bounds.lower.reset(count, -INF)
    bounds.upper.reset(count, INF)


@kernel
def _pressed_side(weight: float) -> int:
    return BasisStatus.LOWER if weight > 0.0 else BasisStatus.UPPER


@kernel
def _stands_out(weight: float, status: int, noise: float) -> bool:
    return abs(weight) > (LEAVING_WEIGHT if status == BasisStatus.BASIC else noise)


@kernel
def _copy_pressed(source: Bounds, target: Bounds, k: int, weight: float) -> bool:
    """False if that bound is infinite."""
    if weight > 0.0:
        target.lower[k] = source.lower[k]
    else:
        target.upper[k] = source.upper[k]
    return abs(source.pressed_by(k, weight)) < INF


@kernel
def _list_heavy(ray: Doubles, least: float, rows: Ints) -> None:
    for row in range(ray.size):
        if abs(ray[row]) > least:
            rows.append(row)


def _build_on_rows(
    selection: Selection, store: Store, rows: Bounds | None = None, columns: Bounds | None = None
) -> None:
    """With the columns that have an entry in its rows."""
    is_chosen = Bytes(store)
    _list_columns(selection.original, selection.rows.old, is_chosen, selection.columns.old)
    is_chosen.close()
    selection.build(rows, columns)


@kernel
def _list_columns(model: Model, rows: Ints, is_chosen: Bytes, columns: Ints) -> None:
    is_chosen.reset(model.rows.lower.size, False)
    for k in range(rows.size):
        is_chosen[rows[k]] = True
    for j in range(model.cost.size):
        for entry in range(model.matrix.start[j], model.matrix.start[j + 1]):
            if is_chosen[model.matrix.index[entry]]:
                columns.append(j)
                break
