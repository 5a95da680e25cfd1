"""Finds the row or column that another solver's basis file means by a name."""

import re
from functools import cached_property

from ooclp.formats.faults import ModelFault
from ooclp.formats.name_index import MISSING, NameIndex
from ooclp.formats.typography import plain
from ooclp.model.names import Names, decode
from ooclp_storage.store import Store

# What CLP and HiGHS call those that have no name. They count from 0.
NUMBERED = {
    "column": re.compile(rb"(?:C(?=\d{7})|c|HiGHS_C)(\d{1,10})"),
    "row": re.compile(rb"(?:R(?=\d{7})|r|cons|HiGHS_R)(\d{1,10})"),
}


class BasisNames:
    """Looks up the names of the rows, or of the columns, as other solvers spell them."""

    def __init__(self, kind: str, names: Names, scratch: Store) -> None:
        self.kind = kind
        self.names = names
        self._scratch = scratch

    @cached_property
    def _index(self) -> NameIndex:
        index = NameIndex(self.names, self._scratch)
        index.index_all()
        return index

    @cached_property
    def _respelled(self) -> tuple[NameIndex, NameIndex]:
        """For a space in a name, HiGHS writes "_" and CLP nothing."""
        indexes = (self._with_spaces_as(b"_"), self._with_spaces_as(b""))
        for index in indexes:
            index.index_all()
        return indexes

    def look_up(self, name: bytes) -> int:
        return self._index.look_up(name)

    def require(self, name: bytes) -> int:
        if (number := self.look_up(name)) != MISSING:
            return number
        for index in self._respelled:
            if (number := index.look_up(plain(name).strip())) != MISSING:
                return number
        match = NUMBERED[self.kind].fullmatch(name)
        if match is None or int(match[1]) >= len(self.names):
            raise ModelFault(f"there is no {self.kind} {decode(name[:80])}")
        return int(match[1])

    def _with_spaces_as(self, mark: bytes) -> NameIndex:
        names = Names(self._scratch)
        for batch in self.names.batches():
            names.extend([plain(name).replace(b" ", mark) for name in batch])
        return NameIndex(names, self._scratch)
