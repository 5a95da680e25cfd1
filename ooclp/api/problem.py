"""A linear program given as NumPy and SciPy arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ooclp.control.options import check_flag
from ooclp.control.wording import counted, describe_sizes
from ooclp.errors import InputError
from ooclp.model.model import HUGE_BOUND, MOST_VARIABLES, Bounds
from ooclp.model.named import NamedModel
from ooclp.model.names import LONGEST_NAME, Names
from ooclp_storage.arrays import spans


class Problem:
    """Minimize, or maximize, `cost · x + offset` subject to

        row_lower <= matrix @ x <= row_upper
        column_lower <= x <= column_upper

    `matrix` is any SciPy sparse array or anything two-dimensional. A bound may be one number for
    all. Bounds of 1e20 or more in size are infinite. Names, which default to c0, c1, ... and
    r0, r1, ..., appear in messages and solution files.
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
        maximize: bool = False,
        offset: float = 0.0,
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
    ) -> None:
        self.matrix = as_sparse(matrix)
        rows, columns = self.matrix.shape
        self.cost = as_vector("cost", cost, columns, -np.inf, np.inf)
        self.row_lower, self.row_upper = as_bounds("row", row_lower, row_upper, rows)
        self.column_lower, self.column_upper = as_bounds(
            "column", column_lower, column_upper, columns
        )
        self.maximize = check_flag("maximize", maximize)
        self.offset = float(as_vector("offset", offset, 1, -np.inf, np.inf)[0])
        self.row_names = _names("row_names", row_names, rows)
        self.column_names = _names("column_names", column_names, columns)

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        return f"<Problem: {describe_sizes(rows, columns, self.matrix.nnz)}>"


def store_problem(problem: Problem, target: NamedModel) -> None:
    """Copy a problem into paged arrays, a slice at a time."""
    model, matrix = target.model, problem.matrix
    model.maximize = problem.maximize
    model.offset = problem.offset
    for array, values in (
        (model.matrix.start, matrix.indptr[1:]),
        (model.matrix.index, matrix.indices[: matrix.nnz]),
        (model.matrix.value, matrix.data[: matrix.nnz]),
        (model.cost, problem.cost),
    ):
        for start, stop in spans(len(values)):
            array.extend(values[start:stop])
    store_bounds(problem.row_lower, problem.row_upper, model.rows)
    store_bounds(problem.column_lower, problem.column_upper, model.columns)
    _store_names(problem.row_names, "r", model.row_count, target.row_names)
    _store_names(problem.column_names, "c", model.column_count, target.column_names)


def store_bounds(lower: NDArray[np.float64], upper: NDArray[np.float64], target: Bounds) -> None:
    for start, stop in spans(len(lower)):
        low, high = lower[start:stop], upper[start:stop]
        target.lower.extend(np.where(low > -HUGE_BOUND, low, -np.inf))
        target.upper.extend(np.where(high < HUGE_BOUND, high, np.inf))


def _store_names(names: Sequence[str] | None, prefix: str, count: int, target: Names) -> None:
    if names is None:
        target.extend_numbered(prefix, count)
        return
    for start, stop in spans(count):
        target.extend([name.encode() for name in names[start:stop]])


def as_sparse(matrix: Any) -> Any:
    """A CSC array without repeated or zero entries. The caller's array is never changed."""
    import scipy.sparse

    try:
        result = scipy.sparse.csc_array(matrix if scipy.sparse.issparse(matrix) else _dense(matrix))
        result = result.astype(np.float64, casting="same_kind", copy=False)
        result.check_format()
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"matrix is not a two-dimensional array of real numbers: {error}"
        ) from None
    if not (result.has_canonical_format and result.data.all()):
        result = result.copy()
        result.sum_duplicates()
        result.eliminate_zeros()
    if not np.isfinite(result.data).all():
        raise InputError("matrix has an entry that is NaN or infinite")
    if sum(result.shape) > MOST_VARIABLES:
        raise InputError(f"matrix has more than {MOST_VARIABLES} rows and columns")
    return result


def _dense(matrix: Any) -> NDArray[Any]:
    """Fractions and tables of mixed types become floats. Complex numbers stay, to be refused."""
    array = np.asarray(matrix)
    return array if np.iscomplexobj(array) else array.astype(np.float64, copy=False)


def as_bounds(
    kind: str, lower: ArrayLike, upper: ArrayLike, length: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    return (
        as_vector(f"{kind}_lower", lower, length, None, HUGE_BOUND),
        as_vector(f"{kind}_upper", upper, length, -HUGE_BOUND, None),
    )


def as_vector(
    name: str, values: ArrayLike, length: int, above: float | None, below: float | None
) -> NDArray[np.float64]:
    """`length` numbers, each strictly between the limits that are given."""
    try:
        vector = np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not an array of real numbers: {error}") from None
    if vector.shape not in ((), (length,)):
        raise InputError(f"{name} has shape {vector.shape}, where the matrix needs ({length},)")
    bad = np.isnan(vector)
    if above is not None:
        bad |= vector <= above
    if below is not None:
        bad |= vector >= below
    if bad.any():
        where = f"[{bad.argmax()}]" if vector.ndim else ""
        raise InputError(f"{name}{where} cannot be {vector.flat[bad.argmax()]}")
    return np.broadcast_to(vector, length)


def _names(what: str, names: Sequence[str] | None, length: int) -> Sequence[str] | None:
    if names is None:
        return None
    names = names if isinstance(names, Sequence) else list(names)
    if len(names) != length:
        given = counted(len(names), "name")
        raise InputError(f"{what} has {given}, where the matrix needs {length}")
    for name in names:
        if not (isinstance(name, str) and name.isprintable() and name.strip()):
            raise InputError(f"{what} holds {name!r}, which is not a line of text")
        if len(name.encode()) > LONGEST_NAME:
            raise InputError(f"{what} holds a name longer than {LONGEST_NAME} bytes")
    return names
