"""A model with its names: the contents of the problem file."""

import zlib
from collections.abc import Callable
from typing import Any

from ooclp.model.model import Model
from ooclp.model.names import Names
from ooclp.model.structure.periods import Periods
from ooclp_storage.arrays import Ints
from ooclp_storage.store import Store

Spelling = Callable[[str, str], str]  # from "row" or "column" and a name, to the user's own name


class NamedModel:
    """A model as the user gave it, with its title and the names of its rows and columns."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.title = ""
        self.model = Model(store)
        self.periods: Periods | None = None  # if whoever built the model has stated them
        self.row_periods: Ints | None = None  # or has only said what it knows of the rows
        self.row_names = Names(store, "row")
        self.column_names = Names(store, "column")
        self.spelling: Spelling | None = None  # if a modelling library has made the names up

    def names(self, kind: str) -> Names:
        return self.row_names if kind == "row" else self.column_names

    def spelled(self, kind: str, number: int) -> str:
        """The name of a "row" or a "column", for people."""
        name = self.names(kind)[number]
        return self.spelling(kind, name) if self.spelling else name

    def attributes(self) -> dict[str, Any]:
        """What is not an array."""
        model = self.model
        return {"name": self.title, "offset": model.offset, "maximize": int(model.maximize)}

    def record_attributes(self) -> None:
        """Put them in the store, before it is sealed."""
        self.store.attributes.update(self.attributes())

    def fingerprint(self) -> str:
        crc = zlib.crc32(repr((self.model.offset, bool(self.model.maximize))).encode())
        for array in self.store.arrays.values():
            for span in array.spans():
                crc = zlib.crc32(array.read(*span).data, crc)
        return f"{self.model.describe()}, {crc:08x}"

    def take_attributes(self, attributes: dict[str, Any]) -> None:
        self.title = str(attributes["name"])
        self.model.offset = attributes["offset"]
        self.model.maximize = bool(attributes["maximize"])

    def describe_crossed_bounds(self, model: Model | None = None) -> str:
        """Name the first row or column whose own bounds contradict each other, if there is one.

        `model` may stand in for this one's, with other bounds.
        """
        model = model or self.model
        for kind, bounds in (("column", model.columns), ("row", model.rows)):
            if (k := bounds.first_crossed()) >= 0:
                name, lower, upper = self.spelled(kind, k), bounds.lower[k], bounds.upper[k]
                return f"{kind} {name} has lower bound {lower} above its upper bound {upper}"
        return ""
