"""A point of the standard form, written for the model's own variables and read back."""

from ooclp.barrier.form import Kind, StandardForm
from ooclp.barrier.point import Point
from ooclp_storage.arrays import Doubles
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class InteriorSide:
    """All columns, or all rows. A dual is zero where there is no bound, and else positive."""

    value: Doubles
    lower_dual: Doubles
    upper_dual: Doubles

    def __init__(self, size: int, store: Store) -> None:
        self.value = Doubles(store)
        self.lower_dual = Doubles(store)
        self.upper_dual = Doubles(store)
        for array in (self.value, self.lower_dual, self.upper_dual):
            array.reset(size, 0.0)


@compiled
class Interior:
    """A barrier point by the model's own columns and rows, as a checkpoint holds it."""

    columns: InteriorSide
    rows: InteriorSide
    y: Doubles
    _form: StandardForm
    _point: Point

    def __init__(self, form: StandardForm, point: Point, store: Store) -> None:
        self._form = form
        self._point = point
        self.y = Doubles(store)
        self.columns = InteriorSide(form.model.column_count, store)
        self.rows = InteriorSide(form.model.row_count, store)
        self.y.resize(form.model.row_count)

    @kernel
    def take_point(self) -> None:
        columns = self.columns.value.size
        boxed = 0
        for row in range(self.y.size):
            self.y[row] = self._point.y[self._form.position[row]]
        for j in range(self._form.kind.size):
            variable = self._form.variable[j]
            if variable < columns:
                self._take(j, boxed, self.columns, variable)
            else:
                self._take(j, boxed, self.rows, variable - columns)
            if self._form.kind[j] == Kind.BOXED:
                boxed += 1

    @kernel
    def give_point(self, mean: float) -> None:
        """A variable beyond a bound gets the slack that makes the mean product with its dual."""
        columns = self.columns.value.size
        boxed = 0
        self._point.y.wipe()
        for row in range(self.y.size):
            self._point.y[self._form.position[row]] = self.y[row]
        for j in range(self._form.kind.size):
            variable = self._form.variable[j]
            if variable < columns:
                self._give(j, boxed, self.columns, variable, mean)
            else:
                self._give(j, boxed, self.rows, variable - columns, mean)
            if self._form.kind[j] == Kind.BOXED:
                boxed += 1

    @kernel
    def _take(self, j: int, boxed: int, side: InteriorSide, k: int) -> None:
        self._form.look_at(self._form.variable[j])
        side.value[k] = self._form.anchor + self._form.sign * self._point.x[j]
        near = self._point.z[j]
        far = self._point.w[boxed] if self._form.kind[j] == Kind.BOXED else 0.0
        side.lower_dual[k] = near if self._form.sign > 0.0 else far
        side.upper_dual[k] = far if self._form.sign > 0.0 else near

    @kernel
    def _give(self, j: int, boxed: int, side: InteriorSide, k: int, mean: float) -> None:
        self._form.look_at(self._form.variable[j])
        x = self._form.sign * (side.value[k] - self._form.anchor)
        near = side.lower_dual[k] if self._form.sign > 0.0 else side.upper_dual[k]
        far = side.upper_dual[k] if self._form.sign > 0.0 else side.lower_dual[k]
        if self._form.kind[j] == Kind.FREE:
            self._point.x[j], self._point.z[j] = x, 0.0
            return
        self._point.x[j] = _slack(x, near, mean)
        self._point.z[j] = near
        if self._form.kind[j] == Kind.BOXED:
            self._point.s[boxed] = _slack(self._form.width[boxed] - x, far, mean)
            self._point.w[boxed] = far


@kernel
def _slack(distance: float, dual: float, mean: float) -> float:
    return mean / dual if distance <= 0.0 and dual > 0.0 else distance
