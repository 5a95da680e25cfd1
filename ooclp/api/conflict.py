"""`Result.conflict`: bounds that cannot all hold, though all but any one of them can."""

import logging
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from ooclp.api.vectors import SolveHandle
from ooclp.control.wording import counted
from ooclp.errors import OoclpWarning
from ooclp.formats.writing import write_model
from ooclp.model.model import Bounds
from ooclp.model.named import NamedModel
from ooclp.model.names import LONGEST_NAME
from ooclp_storage.arrays import Doubles, Ints

CUT_SHORT = "the time limit cut the search short, so the conflict is not irreducible"

log = logging.getLogger("ooclp")


class ConflictMember(NamedTuple):
    """One bound of a row or a column."""

    kind: str  # "row" or "column"
    number: int  # in the model, from 0
    name: str
    side: str  # "lower" or "upper"
    bound: float


class Conflict:
    """An irreducible infeasible subsystem. Iterate over it for its members, rows first.

    If a time limit cut the search short, `is_irreducible` is False: the members still cannot all
    hold, but some may be needless. It stays behind the page cache, and can be used until its result
    is closed.
    """

    def __init__(
        self, named: NamedModel, ray: Doubles, handle: SolveHandle, time_limit: float | None = None
    ) -> None:
        from ooclp.explain.conflict import find_conflict

        self._named = named
        self._handle = handle
        with handle.working() as workspace:
            store = workspace.store()
            try:
                self._subsystem = find_conflict(named.model, ray, time_limit, workspace, store)
            except BaseException:
                store.close()
                raise
        self._rows = _count_finite(self._subsystem.model.rows)
        self._columns = _count_finite(self._subsystem.model.columns)
        self.is_irreducible: bool = self._subsystem.is_irreducible
        log.info("the conflict has %s", self._describe())
        if not self.is_irreducible:
            warnings.warn(CUT_SHORT, OoclpWarning, stacklevel=3)

    def __len__(self) -> int:
        return self._rows + self._columns

    def __iter__(self) -> Iterator[ConflictMember]:
        part = self._subsystem
        yield from self._members("row", part.rows, part.model.rows)
        yield from self._members("column", part.columns, part.model.columns)

    def __repr__(self) -> str:
        return f"<Conflict: {self._describe()}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a conflict cannot be pickled: take its result, or list(conflict)")

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write it as an .lp or .mps model, with no objective and no bounds but its members."""
        part = self._subsystem
        with self._handle.working() as workspace, workspace.store() as store:
            small = NamedModel(store)
            small.title, small.model = "conflict", part.model
            for kind, numbers in (("row", part.rows), ("column", part.columns)):
                for k in range(numbers.size):
                    name = self._named.spelled(kind, numbers[k]).encode()
                    small.names(kind).extend([name[:LONGEST_NAME]])
            comment = "" if self.is_irreducible else CUT_SHORT
            write_model(Path(path), small, workspace, is_excerpt=True, comment=comment)

    def _members(self, kind: str, numbers: Ints, bounds: Bounds) -> Iterator[ConflictMember]:
        self._handle.check()
        for k in range(numbers.size):
            for side, array in (("lower", bounds.lower), ("upper", bounds.upper)):
                self._handle.check()
                if np.isfinite(array[k]):
                    name = self._named.spelled(kind, numbers[k])
                    yield ConflictMember(kind, numbers[k], name, side, array[k])

    def _describe(self) -> str:
        return f"{counted(self._rows, 'row bound')} and {counted(self._columns, 'column bound')}"


def _count_finite(bounds: Bounds) -> int:
    parts = (array.read(*span) for array in (bounds.lower, bounds.upper) for span in array.spans())
    return sum(int(np.isfinite(part).sum()) for part in parts)
