"""A start from HiGHS's basis files, and from solution files in its format, which end in one.

Version 1 lists the codes in the model's order, and version 2 puts a name before each. A solution
file without a basis gives a guess: what is not at a bound is basic.
"""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from math import isfinite

from ooclp.formats.basis_names import BasisNames
from ooclp.formats.faults import FileFault, ModelFault, TextFault
from ooclp.formats.typography import plain
from ooclp.model.model import Bounds
from ooclp.model.named import NamedModel
from ooclp.model.solution import BasisStatus, Solution
from ooclp_storage.arrays import Bytes

OPENING = re.compile(rb"\s*(model\s+status|highs(_basis_file)?\s+v\d+)$", re.IGNORECASE)
VERSION = re.compile(rb"\s*highs(?:_basis_file)?\s+v(\d+)$", re.IGNORECASE)
TABLE = re.compile(rb"\s*#\s*(columns|rows)\s+(\d{1,10})$", re.IGNORECASE)
CODES = {
    b"0": BasisStatus.LOWER,
    b"1": BasisStatus.BASIC,
    b"2": BasisStatus.UPPER,
    b"3": BasisStatus.ZERO,
    b"4": BasisStatus.LOWER,  # nonbasic at either bound
}
AT_BOUND = 1e-7  # relative; HiGHS's default feasibility tolerance


class Table:
    """Reads the part of a file that is for the columns, or that for the rows."""

    def __init__(self, names: BasisNames, bounds: Bounds, statuses: Bytes) -> None:
        self._names = names
        self._bounds = bounds
        self._statuses = statuses

    def read_codes(self, lines: Iterator[bytes]) -> None:
        count = self._count(_next(lines))
        kind = self._names.kind
        if count != self._statuses.size:
            raise ModelFault(f"the basis has {count} {kind}s, and the model {self._statuses.size}")
        done = 0
        while done < count:
            for word in re.finditer(rb"\S+", plain(_next(lines))):
                if done == count:
                    raise ModelFault(f"there are more codes than {kind}s")
                self._statuses[done] = _coded(done, word[0])
                done += 1

    def read_named_codes(self, lines: Iterator[bytes]) -> None:
        self._read_pairs(lines, _coded)

    def read_values(self, lines: Iterator[bytes]) -> None:
        self._read_pairs(lines, self._guessed)

    def _read_pairs(
        self, lines: Iterator[bytes], status_of: Callable[[int, bytes], BasisStatus]
    ) -> None:
        expected = chain.from_iterable(self._names.names.batches())
        for position in range(self._count(_next(lines))):
            line = _next(lines).strip()
            fields = line.rsplit(None, 1)
            if len(fields) < 2:
                fields = plain(line).rsplit(None, 1)
            if len(fields) < 2:
                raise ModelFault("a name and a number must follow here")
            in_order = next(expected, b"").replace(b" ", b"_") == fields[0]
            number = position if in_order else self._names.require(fields[0])
            self._statuses[number] = status_of(number, fields[1])

    def _count(self, line: bytes) -> int:
        match = TABLE.match(plain(line))
        heading = f"{self._names.kind}s"
        if match is None or match[1].decode().lower() != heading:
            raise ModelFault(f"the line '# {heading.title()}', with their number, must come here")
        return int(match[2])

    def _guessed(self, number: int, word: bytes) -> BasisStatus:
        try:
            value = float(plain(word))
        except ValueError:
            raise ModelFault("the value is not a number") from None
        lower, upper = self._bounds.lower[number], self._bounds.upper[number]
        for bound, status in ((lower, BasisStatus.LOWER), (upper, BasisStatus.UPPER)):
            if isfinite(bound) and abs(value - bound) <= AT_BOUND * (1 + abs(bound)):
                return status
        return BasisStatus.BASIC


def read_highs_basis(
    lines: Iterator[bytes],
    names: tuple[BasisNames, BasisNames],
    named: NamedModel,
    solution: Solution,
) -> bool:
    """`names` are those of the columns and of the rows. False if the basis is a guess."""
    tables = (
        Table(names[0], named.model.columns, solution.columns.status),
        Table(names[1], named.model.rows, solution.rows.status),
    )
    has_values = False
    for line in lines:
        if not has_values and TABLE.match(line):  # the primal values come first
            has_values = True
            tables[0].read_values(chain([line], lines))
            tables[1].read_values(lines)
        elif table := TABLE.match(line):  # the duals
            for _ in islice(lines, int(table[2])):
                pass
        elif (version := VERSION.match(plain(line))) and _next(lines).strip().lower() == b"valid":
            _read_basis(lines, version[1].decode(), tables)
            return True
    if not has_values:
        raise FileFault("the file holds no basis, and no values of columns and rows to guess one")
    return False


def _read_basis(lines: Iterator[bytes], version: str, tables: tuple[Table, Table]) -> None:
    if version not in ("1", "2"):
        raise FileFault(f"HiGHS's basis files are read in versions 1 and 2, not {version[:9]}")
    for table in tables:
        if version == "1":
            table.read_codes(lines)
        else:
            table.read_named_codes(lines)


def _coded(_number: int, word: bytes) -> BasisStatus:
    if word not in CODES:
        raise ModelFault("a basis status is a code from 0 to 4")
    return CODES[word]


def _next(lines: Iterator[bytes]) -> bytes:
    if (line := next(lines, None)) is None:
        raise TextFault("the file is cut short")
    return line
