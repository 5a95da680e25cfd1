"""Read-only sequences over paged arrays, so that a result need never be in memory whole."""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from ooclp.control.options import Options
from ooclp.driver.memory import own_errors
from ooclp.model.names import Names
from ooclp_storage.arrays import SLICE_LENGTH, PagedArray, spans
from ooclp_storage.workspace import Workspace


class WorkspaceHandle:
    """Keeps the work files for as long as a result or one of its views is in use."""

    def __init__(self, workspace: Workspace | ExitStack) -> None:
        self.close = weakref.finalize(self, workspace.close)

    def check(self) -> None:
        if not self.close.alive:
            raise ValueError("the result is closed")


class SolveHandle(WorkspaceHandle):
    """That of a solve, in whose workspace more work can be done within the same limit."""

    def __init__(self, workspace: Workspace, options: Options) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.options = options

    @contextmanager
    def working(self) -> Iterator[Workspace]:
        self.check()
        with own_errors(self._workspace, self.options):
            yield self._workspace


class Vector(NDArrayOperatorsMixin):
    """An index gives a number and a slice a NumPy array; only that part is read from disk.

    Arithmetic, `numpy.asarray` and other kinds of index load the whole vector.
    """

    def __init__(self, array: PagedArray, handle: WorkspaceHandle) -> None:
        self._array = array
        self._handle = handle
        self.shape = (array.size,)
        self.dtype: np.dtype[Any] = array.dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        self._handle.check()
        if isinstance(key, slice):
            return self._read(range(len(self))[key])
        if isinstance(key, int | np.integer):
            index = range(len(self))[key]
            return self._array.read(index, index + 1)[0]
        return self[:][key]

    def __iter__(self) -> Iterator[Any]:
        for start, stop in spans(len(self)):
            yield from self[start:stop]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, Vector) for target in options.get("out", ())):
            raise TypeError("a result's vectors are read-only")
        arrays = (each[:] if isinstance(each, Vector) else each for each in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self[:],)

    def __repr__(self) -> str:
        if not self._handle.close.alive:
            return f"<Vector of {len(self)}, closed>"
        shown = ", ".join(f"{value:g}" for value in self[:6])
        return f"<Vector of {len(self)}: {shown}{', ...' if len(self) > 6 else ''}>"

    def _read(self, indices: range) -> NDArray[Any]:
        if indices.step < 0:
            return self._read(indices[::-1])[::-1]
        values = np.empty(len(indices), self.dtype)
        count = max(SLICE_LENGTH // indices.step, 1)
        for start in range(0, len(indices), count):
            part = indices[start : start + count]
            values[start : start + count] = self._array.read(part[0], part[-1] + 1)[:: part.step]
        return values


class NameView(Sequence[str]):
    """The names of a result's rows or columns, read from disk as they are asked for."""

    def __init__(self, names: Names, handle: WorkspaceHandle) -> None:
        self._names = names
        self._handle = handle
        self._numbers = range(len(names))

    def __len__(self) -> int:
        return len(self._numbers)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)

    @overload
    def __getitem__(self, key: SupportsIndex) -> str: ...
    @overload
    def __getitem__(self, key: slice) -> list[str]: ...
    def __getitem__(self, key: SupportsIndex | slice) -> str | list[str]:
        self._handle.check()
        if isinstance(key, slice):
            return [self._names[number] for number in self._numbers[key]]
        return self._names[self._numbers[key]]
