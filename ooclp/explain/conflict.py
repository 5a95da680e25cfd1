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
"""

import math
from collections.abc import Iterator
from typing import Final

import numpy as np

from ooclp.control.monitor import Monitor
from ooclp.control.tolerances import (
    DEFAULT_TOLERANCE,
    RETRY_TOLERANCE,
    STRICT_RETRY_TOLERANCE,
)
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


class Subsystem:
    """Some rows of a model and their columns, with some of their bounds and no objective."""

    def __init__(self, selection: Selection) -> None:
        self.model = selection.model
        self.model.cost.wipe()
        self.model.offset = 0.0
        self.model.maximize = False
        self.rows: Ints = selection.rows.old  # their numbers in the model, in ascending order
        self.columns: Ints = selection.columns.old


def find_conflict(model: Model, ray: Doubles, workspace: Workspace, store: Store) -> Subsystem:
    """From the ray that proves the model infeasible. The answer's arrays are in `store`."""
    if model.columns.first_crossed() >= 0 or model.rows.first_crossed() >= 0:
        return _crossed_bounds(model, store)
    largest = max(np.abs(ray.read(*span)).max() for span in ray.spans())
    tried = 0
    for share in HEAVY_WEIGHTS:
        with workspace.store() as scratch:
            selection = Selection(model, scratch)
            _list_heavy(ray, share * largest, selection.rows.old)
            if selection.rows.old.size == tried:
                continue
            tried = selection.rows.old.size
            _build_on_rows(selection, scratch)
            hint = Doubles(scratch)
            selection.rows.select(ray, hint)
            if conflict := _conflict_within(Subsystem(selection), hint, workspace, store):
                return conflict
    raise SolveError(
        "numerical trouble: the model is infeasible, but no irreducible part of it passed the check"
    )


def _crossed_bounds(model: Model, store: Store) -> Subsystem:
    selection = Selection(model, store)
    if (column := model.columns.first_crossed()) >= 0:
        selection.columns.old.extend([column])
        selection.build()
    else:
        selection.rows.old.extend([model.rows.first_crossed()])
        _build_on_rows(selection, store)
        selection.model.columns.lower.reset(selection.model.column_count, -INF)
        selection.model.columns.upper.reset(selection.model.column_count, INF)
    return Subsystem(selection)


def _conflict_within(
    heavy: Subsystem, hint: Doubles, workspace: Workspace, store: Store
) -> Subsystem | None:
    with workspace.store() as scratch:
        pivot_row = PivotRow(heavy.model, scratch)
        for _ in pivot_row.searches(hint, workspace):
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

    def searches(self, hint: Doubles, workspace: Workspace) -> Iterator[None]:
        """Yields whenever it has a row, and then goes on more strictly."""
        self._basis.reset(self._scaled)
        self._guess_basis(hint)
        with workspace.store() as factors, workspace.store() as scratch:
            simplex = Simplex(self._scaled, SimplexOptions(), Monitor(), factors, scratch)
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
        self._rows.lower.reset(self._weights.size, -INF)
        self._rows.upper.reset(self._weights.size, INF)
        self._columns.lower.reset(self._model.cost.size, -INF)
        self._columns.upper.reset(self._model.cost.size, INF)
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
