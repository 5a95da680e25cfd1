"""`ooclp.open_factors`: the factors that a solve kept."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ooclp.api.problem import as_vector
from ooclp.control.options import Options, size_in_bytes
from ooclp.driver import memory
from ooclp.errors import InputError
from ooclp.model.matrix import Matrix
from ooclp.report.streamed import StoredTriangle, gather, multiply, scatter
from ooclp_storage import system
from ooclp_storage.arrays import Doubles, Ints, PagedArray
from ooclp_storage.errors import StorageError
from ooclp_storage.ragged import Ragged
from ooclp_storage.store import Store, opened, read_attributes


class StoredFactors:
    """One factorization in paged arrays: of a factors file, or of one block after another."""

    def __init__(self, file: Store, scratch: Store) -> None:
        self.in_blocks = file.kind == "ooclp-blocks"
        self.is_cholesky = file.attributes["factor"] == "cholesky" and not self.in_blocks
        home = scratch if self.in_blocks else file
        self.basis = Matrix(home, "basis")
        self.pivot_row = Ints(home, "pivot_row")
        diagonal = Doubles(home, "diagonal")
        unit = Doubles(scratch)
        lower_diagonal = diagonal if self.is_cholesky else unit
        self.lower = StoredTriangle(Matrix(home, "lower"), lower_diagonal, True)
        arrays: list[PagedArray] = [
            *self.basis.arrays(),
            *self.lower.lines.arrays(),
            self.pivot_row,
            diagonal,
        ]
        if not self.is_cholesky:
            self.upper = StoredTriangle(Matrix(home, "upper"), diagonal, False)
            self.pivot_position = Ints(home, "pivot_position")
            arrays += [*self.upper.lines.arrays(), self.pivot_position]
        self._pieces = []
        self.count = 1
        if self.in_blocks:
            self._pieces = [(array, Ragged(file, array.name, type(array))) for array in arrays]
            self.count = len(self._pieces[0][1])
        self.x = Doubles(scratch)
        self._work = Doubles(scratch)
        self._scratch = Doubles(scratch)

    def select(self, block: int) -> None:
        for array, ragged in self._pieces:
            array.replace(ragged[block])

    def ftran(self) -> None:
        """x = B⁻¹x"""
        if self.is_cholesky:
            self._solve_normal()
            multiply(self.basis, self.x, self._work, True)
            self.x.assign(self._work)
        else:
            gather(self.x, self.pivot_row, self._work)
            self.lower.solve(self._work)
            self.upper.solve(self._work)
            scatter(self._work, self.pivot_position, self.x)

    def btran(self) -> None:
        """x = B⁻ᵀx"""
        if self.is_cholesky:
            multiply(self.basis, self.x, self._work, False)
            self.x.assign(self._work)
            self._solve_normal()
        else:
            gather(self.x, self.pivot_position, self._work)
            self.upper.solve_transposed(self._work)
            self.lower.solve_transposed(self._work)
            scatter(self._work, self.pivot_row, self.x)

    def residual(self) -> float:
        """How far the factors' product with a random vector is from that of B, or of B Bᵀ."""
        random = np.random.default_rng(0)
        expected = self._scratch
        self.x.resize(self.pivot_row.size)
        for start, stop in self.x.spans():
            self.x.write(start, random.uniform(1, 2, stop - start))
        if self.is_cholesky:
            multiply(self.basis, self.x, self._work, True)
            multiply(self.basis, self._work, expected, False)
            gather(self.x, self.pivot_row, self._work)
            self.lower.multiply_transposed(self._work)
        else:
            multiply(self.basis, self.x, expected, False)
            gather(self.x, self.pivot_position, self._work)
            self.upper.multiply(self._work)
        self.lower.multiply(self._work)
        gather(expected, self.pivot_row, self.x)
        error, size = 0.0, 1.0
        for span in self.x.spans():
            error = np.maximum(error, np.abs(self.x.read(*span) - self._work.read(*span)).max())
            size = max(size, np.abs(self.x.read(*span)).max())
        return float(error / size)

    def _solve_normal(self) -> None:
        gather(self.x, self.pivot_row, self._work)
        self.lower.solve(self._work)
        self.lower.solve_transposed(self._work)
        scatter(self._work, self.pivot_row, self.x)


class Factors:
    """The factors of a basis B, which stay on disk until asked for.

    For the LU kinds,  B[rows][:, columns] = L U.  For "cholesky",  P Pᵀ = L Lᵀ  with  P = B[rows],
    and `upper` and `columns` are None.
    """

    def __init__(self, stored: StoredFactors, kind: str, closer: ExitStack) -> None:
        self._stored = stored
        self._closer = closer
        self.kind = kind
        self.size = stored.pivot_row.size
        self.blocks = stored.count

    @property
    def basis(self) -> Any:
        return self._sparse(self._stored.basis)

    @property
    def lower(self) -> Any:
        return self._triangle(self._stored.lower)

    @property
    def upper(self) -> Any:
        return None if self._stored.is_cholesky else self._triangle(self._stored.upper)

    @property
    def rows(self) -> NDArray[np.int32]:
        with self._reading():
            return self._stored.pivot_row.read()

    @property
    def columns(self) -> NDArray[np.int32] | None:
        with self._reading():
            return None if self._stored.is_cholesky else self._stored.pivot_position.read()

    def ftran(self, b: ArrayLike) -> NDArray[np.float64]:
        """Solve B x = b, streaming the records."""
        with self._solving(b):
            self._stored.ftran()
            return self._stored.x.read()

    def btran(self, c: ArrayLike) -> NDArray[np.float64]:
        """Solve Bᵀ y = c, streaming the records."""
        with self._solving(c):
            self._stored.btran()
            return self._stored.x.read()

    def close(self) -> None:
        self._closer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()

    @contextmanager
    def _solving(self, values: ArrayLike) -> Iterator[None]:
        with self._reading():
            self._stored.x.replace(as_vector("the right-hand side", values, self.size, None, None))
            yield

    @contextmanager
    def _reading(self) -> Iterator[None]:
        if self._stored.pivot_row.size != self.size:
            raise ValueError("the factors are closed")
        with as_input_error():
            yield

    def _sparse(self, matrix: Matrix) -> Any:
        import scipy.sparse

        with self._reading():
            start, index, value = (array.read() for array in matrix.arrays())
        return scipy.sparse.csc_array((value, index, start), (self.size, self.size))

    def _triangle(self, triangle: StoredTriangle) -> Any:
        import scipy.sparse

        with self._reading():
            diagonal = triangle.diagonal.read() if triangle.diagonal.size else np.ones(self.size)
        return self._sparse(triangle.lines) + scipy.sparse.csc_array(scipy.sparse.diags(diagonal))


def open_factors(
    path: str | os.PathLike[str], *, block: int = 0, memory_limit: str | int | None = None
) -> Factors:
    """Open a factors.h5 or blocks.h5, or the work folder that holds one.

    Args:
        block: Which of the forward method's blocks, from 0.
        memory_limit: As for `solve`. It does not count the arrays that you ask for.
    """
    file = Path(path)
    if file.name == "normal.h5" or (file / "normal.h5").exists():
        raise InputError(f"{file}: the barrier method has no basis to factor without crossover")
    if file.is_dir():
        file = file / ("blocks.h5" if (file / "blocks.h5").exists() else "factors.h5")
    options = Options(size_in_bytes(memory_limit), resident_before=system.resident_bytes())
    with ExitStack() as stack, as_input_error():
        workspace = stack.enter_context(memory.open_workspace(options, 0))
        name = "blocks" if read_attributes(file)["format"] == "ooclp-blocks" else "factors"
        store = stack.enter_context(opened(file, name, workspace.cache.budget))
        stored = StoredFactors(store, workspace.store())
        if not 0 <= block < stored.count:
            raise InputError(f"{file} has no block {block}: it has {stored.count}")
        stored.select(block)
        kind = store.attributes["block_factor" if stored.in_blocks else "factor"]
        return Factors(stored, str(kind), stack.pop_all())


@contextmanager
def as_input_error() -> Iterator[None]:
    try:
        yield
    except StorageError as error:
        raise InputError(str(error)) from None
