"""A model given period by period, so that it need never exist whole."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ooclp.api.problem import as_bounds, as_sparse, as_vector, store_bounds
from ooclp.control.options import check_flag
from ooclp.errors import InputError
from ooclp.model.model import MOST_VARIABLES, Model
from ooclp.model.named import NamedModel
from ooclp.model.structure.periods import Periods
from ooclp_storage.store import Store


class Period:
    """The columns x_t and the rows of one period t.

        row_lower <= matrix @ x_t + links[0] @ x_(t−1) + links[1] @ x_(t−2) + ... <= row_upper
        column_lower <= x_t <= column_upper

    `matrix` and each link are SciPy sparse arrays or anything two-dimensional; a link may be None.
    Links that would reach before the first period are ignored, so one list can serve all periods.
    """

    def __init__(
        self,
        cost: ArrayLike,
        matrix: Any,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        column_lower: ArrayLike = 0.0,
        column_upper: ArrayLike = np.inf,
        *,
        links: Sequence[Any] = (),
    ) -> None:
        if not isinstance(links, list | tuple):
            raise InputError("links must be a list of matrices, one for each lag")
        self._blocks = [_Entries(matrix), *(None if x is None else _Entries(x) for x in links)]
        self.shape = self._own.shape
        rows, columns = self.shape
        self.cost = as_vector("cost", cost, columns, -np.inf, np.inf).copy()
        self.row_lower, self.row_upper = map(np.copy, as_bounds("row", row_lower, row_upper, rows))
        self.column_lower, self.column_upper = map(
            np.copy, as_bounds("column", column_lower, column_upper, columns)
        )

    @property
    def _own(self) -> "_Entries":
        assert self._blocks[0] is not None
        return self._blocks[0]

    def _block(self, lag: int) -> "_Entries | None":
        return self._blocks[lag] if lag < len(self._blocks) else None


class Staircase:
    """Periods from any iterable, whose rows reach back at most `lag` periods."""

    def __init__(self, periods: Iterable[Period], *, lag: int = 1, maximize: bool = False) -> None:
        if not (isinstance(lag, int) and lag >= 1):
            raise InputError(f"the lag must be a whole number, 1 or more, not {lag!r}")
        if not isinstance(periods, Iterable):
            raise InputError(f"the periods must be iterable, not a {type(periods).__name__}")
        self.periods = periods
        self.lag = lag
        self.maximize = check_flag("maximize", maximize)


class _Entries:
    """A block as coordinates: a copy, as an iterator may reuse its arrays."""

    def __init__(self, matrix: Any) -> None:
        if isinstance(matrix, list | tuple):
            with suppress(ValueError):  # `as_sparse` will say what is wrong
                matrix = np.array(matrix)
        if isinstance(matrix, np.ndarray) and matrix.ndim == 2 and matrix.dtype.kind in "fiub":
            self.row, self.column = np.nonzero(matrix)  # far quicker than by way of SciPy
            self.value = matrix[self.row, self.column].astype(np.float64)
            if not np.isfinite(self.value).all():
                raise InputError("matrix has an entry that is NaN or infinite")
        else:
            matrix = as_sparse(matrix)
            self.row = matrix.indices.astype(np.int64)
            self.value = matrix.data.copy()
            self.column = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
        self.shape: tuple[int, int] = matrix.shape


def checked_periods(staircase: Staircase) -> Iterator[Period]:
    """The periods, each with links that fit the ones before it."""
    widths: deque[int] = deque(maxlen=staircase.lag)
    for number, period in enumerate(staircase.periods):
        if not isinstance(period, Period):
            raise InputError(f"period {number} is a {type(period).__name__}, not a Period")
        if len(period._blocks) - 1 > staircase.lag:
            raise InputError(f"period {number} has more links than the lag, {staircase.lag}")
        for k, width in enumerate(widths):
            link = period._block(k + 1)
            needed = (period.shape[0], width)
            if link and link.shape != needed:
                raise InputError(
                    f"period {number}: links[{k}] has shape {link.shape}, not {needed}"
                )
        widths.appendleft(period.shape[1])
        yield period


def held_bytes(period: Period) -> int:
    """Roughly, with the overhead of its objects."""
    entries = sum(len(block.value) + 32 for block in period._blocks if block)
    return 2048 + 24 * (entries + sum(period.shape))


def linked_activity(
    period: Period, earlier: Sequence[NDArray[np.float64]], first_lag: int
) -> NDArray[np.float64]:
    """What these values of x_(t − first_lag), x_(t − first_lag − 1), ... add to a period's rows."""
    activity = np.zeros(period.shape[0])
    for lag, x in enumerate(earlier, first_lag):
        if link := period._block(lag):
            np.add.at(activity, link.row, link.value * x[link.column])
    return activity


def append_period(run: Sequence[Period], model: Model, periods: Periods) -> None:
    """Add the first period of a run to a model, with its entries in the rows of the others."""
    period = run[0]
    first_row = model.row_count
    rows, columns, values = [], [], []
    for lag, later in enumerate(run):
        if block := later._block(lag):
            rows.append(first_row + block.row)
            columns.append(block.column)
            values.append(block.value)
        first_row += later.shape[0]
    if first_row + model.column_count + period.shape[1] > MOST_VARIABLES:
        raise InputError(f"more than {MOST_VARIABLES} rows and columns")
    column = np.concatenate(columns)
    order = np.argsort(column, kind="stable")
    counts = np.bincount(column, minlength=period.shape[1])
    model.matrix.start.extend(model.nonzeros + np.cumsum(counts))
    model.matrix.index.extend(np.concatenate(rows)[order])
    model.matrix.value.extend(np.concatenate(values)[order])
    model.cost.extend(period.cost)
    store_bounds(period.row_lower, period.row_upper, model.rows)
    store_bounds(period.column_lower, period.column_upper, model.columns)
    periods.declare(model.row_count, model.column_count, len(column) - len(columns[0]))


def store_staircase(
    staircase: Staircase, target: NamedModel, store: Store, heartbeat: Callable[[], None]
) -> Periods:
    """Copy the periods into paged arrays, holding just `lag` + 1 of them at a time."""
    target.model.maximize = staircase.maximize
    periods = Periods(store)
    run = deque[Period]()
    periods.lag = staircase.lag

    def store_first() -> None:
        number = len(periods)
        rows, columns = run[0].shape
        target.row_names.extend([b"r%d_%d" % (number, k) for k in range(rows)])
        target.column_names.extend([b"c%d_%d" % (number, k) for k in range(columns)])
        append_period(run, target.model, periods)
        run.popleft()
        heartbeat()

    for period in checked_periods(staircase):
        run.append(period)
        if len(run) > staircase.lag:
            store_first()
    if not run:
        raise InputError("the staircase has no periods: an iterator can be used only once")
    while run:
        store_first()
    return periods
