"""A linear program whose periods share one pattern, and its text as free-format MPS.

The period after the last is the first. As modelling libraries do, the file takes one kind of row
or column through the whole horizon before the next kind, and leaves all columns free.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ooclp.formats.grid.weather import Hours, Shape

PERIODS_PER_CHUNK = 1024  # of a series, which are computed at once
OBJECTIVE = "cost"
NOW, NEXT = "@", "#"  # in a name, these stand for the number of a period and for the next one's


@dataclass(frozen=True)
class Series:
    """A number that differs from period to period."""

    scale: float
    shape: Shape

    def nonzeros(self, periods: int) -> int:
        return sum(int(np.count_nonzero(self.shape(hours))) for hours in _chunks(periods))


Number = float | Series
Entries = dict[str, Number]  # by the name of the row
Text = list[str | Series]


def now(name: str) -> str:
    return f"{name}_{NOW}"


def following(name: str) -> str:
    return f"{name}_{NEXT}"


@dataclass
class CyclicModel:
    """A row or column with a name made by `now` is in every period; any other is in the border."""

    name: str
    periods: int
    rows: dict[str, tuple[str, Number]] = field(default_factory=dict)  # type and right-hand side
    columns: dict[str, Entries] = field(default_factory=dict)

    def count(self, names: Iterable[str]) -> int:
        """The rows or columns that have these names."""
        return sum(self.periods if NOW in name else 1 for name in names)

    def nonzeros(self) -> int:
        total = 0
        for column, entries in self.columns.items():
            for row, value in entries.items():
                if isinstance(value, Series):
                    total += value.nonzeros(self.periods)
                elif row != OBJECTIVE:
                    total += self.periods if NOW in column or NOW in row else 1
        return total

    def mps(self) -> Iterator[str]:
        yield f"NAME {self.name}\nROWS\n N {OBJECTIVE}\n"
        yield from self._by_kind(self.rows, lambda row: [f" {self.rows[row][0]} {row}\n"])
        yield "COLUMNS\n"
        for column in self.columns:
            if NOW not in column:
                yield from self._border_column(column)
        periodic = [column for column in self.columns if NOW in column]
        yield from self._by_kind(periodic, lambda column: _lines(column, self.columns[column]))
        yield "RHS\n"
        with_side = [row for row, (_, side) in self.rows.items() if side != 0]
        yield from self._by_kind(with_side, lambda row: _lines("rhs", {row: self.rows[row][1]}))
        yield "BOUNDS\n"
        yield from self._by_kind(self.columns, lambda column: [f" FR bound {column}\n"])
        yield "ENDATA\n"

    def _by_kind(self, names: Iterable[str], text_of: Callable[[str], Text]) -> Iterator[str]:
        """Names are of one kind if they differ only in their digits."""
        texts: defaultdict[str, Text] = defaultdict(list)
        for name in names:
            texts["".join(letter for letter in name if not letter.isdigit())] += text_of(name)
        for kind, text in texts.items():
            yield from _repeated(text, self.periods if NOW in kind else 1)

    def _border_column(self, column: str) -> Iterator[str]:
        entries = self.columns[column]
        once = {row: value for row, value in entries.items() if NOW not in row}
        periodic = {row: value for row, value in entries.items() if NOW in row}
        yield from _repeated(_lines(column, once), 1)
        yield from _repeated(_lines(column, periodic), self.periods)


def _lines(head: str, entries: Entries) -> Text:
    """Two entries to a line."""
    text: Text = []
    for k, (row, value) in enumerate(entries.items()):
        text.append(f" {row} " if k % 2 else f" {head} {row} ")
        text.append(value if isinstance(value, Series) else f"{value:.9g}")
        if k % 2 or k == len(entries) - 1:
            text.append("\n")
    return text


def _repeated(text: Text, periods: int) -> Iterator[str]:
    """The text of each period, with its numbers filled in. Periods are named from 1."""
    series = [part for part in text if isinstance(part, Series)]
    pieces = "".join("%.9g" if isinstance(part, Series) else part for part in text).split(NOW)
    for hours in _chunks(periods):
        values = np.empty((len(hours), len(series)))
        for k, each in enumerate(series):
            values[:, k] = each.scale * each.shape(hours)
        for period, numbers in enumerate(values, int(hours[0]) + 1):
            named = str(period).join(pieces).replace(NEXT, str(period % periods + 1))
            yield named % tuple(numbers.tolist()) if series else named


def _chunks(periods: int) -> Iterator[Hours]:
    for first in range(0, periods, PERIODS_PER_CHUNK):
        yield np.arange(first, min(first + PERIODS_PER_CHUNK, periods))
