"""Read a linear model from an AMPL .nl file. Gay: "Writing .nl Files".

After the header come segments, in any order, each opened by a letter:

    C i, O i sense    the nonlinear part of a row or an objective, which here must be a constant
    r, b              the bounds of all rows, or of all columns
    J i n, G i n      the n linear terms of a row or an objective
    k, x, d, S        column counts, starting points and suffixes, which are passed over

The file has no end mark. That it is whole shows in the header's counts of terms.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from math import isfinite
from pathlib import Path
from typing import Final

from ooclp.errors import OoclpWarning
from ooclp.formats.faults import FileFault, ModelFault, TextFault, label, located
from ooclp.formats.nl_header import LINES, Header, parse_header
from ooclp.formats.nl_names import read_names
from ooclp.formats.nl_scanner import END, Scanner
from ooclp.formats.text import whole_lines
from ooclp.model.matrix import Matrix
from ooclp.model.model import HUGE_BOUND, Bounds, Model
from ooclp.model.named import NamedModel
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, gil, kernel
from ooclp_storage.store import Store

INF: Final = math.inf
REAL_SUFFIX: Final = 4  # a bit of its kind
SOS_SUFFIXES = (b"sos", b"sosno")
NOT_LINEAR = {
    "V": "nonlinear terms, or defined variables",
    "F": "imported functions",
    "L": "logical constraints",
}


def read_nl(
    path: Path,
    chunks: Iterator[bytes],
    target: NamedModel,
    scratch: Store,
    heartbeat: Callable[[], None],
) -> None:
    head = next(chunks)
    header = parse_header(head)
    body: Iterator[bytes] = chain([head[header.length :]], chunks)
    pieces = _with_heartbeat(body if header.is_binary else whole_lines(body), heartbeat)
    scanner = Scanner(pieces, header.is_binary, LINES + 1)
    reader = NlReader(header, scanner, target.model, scratch)
    try:
        reader.read_segments()
    except (ModelFault, TextFault) as fault:
        if header.is_binary:
            raise FileFault(str(fault)) from None
        raise located(ModelFault(str(fault)), path, scanner.line_number) from None
    reader.finish()
    read_names(path, target)
    messages = []
    if header.integers:
        messages.append(f"integer columns are relaxed to continuous ones ({header.integers})")
    if header.objectives > 1:
        messages.append(f"the first of the {header.objectives} objectives is used")
    for message in messages:
        warnings.warn(f"{label(path)}: {message}", OoclpWarning, stacklevel=2)


def _with_heartbeat(pieces: Iterator[bytes], heartbeat: Callable[[], None]) -> Iterator[bytes]:
    for piece in pieces:
        heartbeat()
        yield piece


@compiled
class NlReader:
    """Fills a model. It trusts none of the header's sizes until the file has borne them out."""

    _header: Header
    _scanner: Scanner
    _model: Model
    _rows: int
    _columns: int
    _objectives: int
    _terms: Matrix  # a line for each J segment ...
    _row_of: Ints  # ... and its row
    _costs: Matrix  # a line for each G segment of the first objective
    _constant_rows: Ints  # those that have one ...
    _constants: Doubles
    _is_seen: Bytes
    _nonzeros: int  # as the header counts them, with any zeros
    _cost_count: int
    _objectives_met: int

    def __init__(self, header: Header, scanner: Scanner, model: Model, scratch: Store) -> None:
        self._header = header
        self._scanner = scanner
        self._model = model
        self._rows, self._columns = header.rows, header.columns
        self._objectives = header.objectives
        self._terms = Matrix(scratch)
        self._row_of = Ints(scratch)
        self._costs = Matrix(scratch)
        self._constant_rows = Ints(scratch)
        self._constants = Doubles(scratch)
        self._is_seen = Bytes(scratch)

    @kernel
    def read_segments(self) -> None:
        letter = self._scanner.letter()
        while letter != END:
            if letter == ord("J"):
                self._row_of.append(self._index(self._rows))
                self._nonzeros += self._read_terms(self._terms, True)
            elif letter == ord("G"):
                is_first = self._index(self._objectives) == 0
                self._cost_count += self._read_terms(self._costs, is_first)
            elif letter == ord("C"):
                self._read_row_constant()
            elif letter == ord("O"):
                self._read_objective()
            elif letter == ord("r"):
                self._read_bounds(self._model.rows, self._rows)
            elif letter == ord("b"):
                self._read_bounds(self._model.columns, self._columns)
            else:
                with gil:
                    self._pass_over(chr(letter))
            letter = self._scanner.letter()

    def finish(self) -> None:
        header, model = self._header, self._model
        for what, found, stated in (
            ("bounds of variables", model.columns.lower.size, header.columns),
            ("bounds of constraints", model.rows.lower.size, header.rows),
            ("terms of constraints", self._nonzeros, header.nonzeros),
            ("terms of objectives", self._cost_count, header.costs),
            ("objectives", self._objectives_met, header.objectives),
        ):
            if found != stated:
                counts = f"it has {found} {what}, and its header says {stated}"
                raise FileFault(f"the file is cut short or damaged: {counts}")
        model.matrix.transpose(self._terms, header.columns)
        for array in self._terms.arrays():
            array.close()
        self._number_rows()
        self._set_costs_and_constants()

    def _pass_over(self, letter: str) -> None:
        if letter in NOT_LINEAR:
            raise ModelFault(
                f"ooclp solves linear programs only, and this has {NOT_LINEAR[letter]}"
            )
        if letter not in "kxdS":
            raise ModelFault(f"no segment opens with {letter!r}")
        scanner = self._scanner
        kind = scanner.integer() if letter == "S" else REAL_SUFFIX
        count = scanner.integer()
        if letter == "S" and scanner.word() in SOS_SUFFIXES and count > 0:
            raise ModelFault("ooclp solves linear programs only, and this has SOS constraints")
        scanner.end_line()
        self._skip_lines(count, letter != "k", bool(kind & REAL_SUFFIX))

    @kernel
    def _skip_lines(self, count: int, has_value: bool, is_real: bool) -> None:
        for _ in range(count):
            self._scanner.begin_line()
            self._scanner.integer()
            if has_value and is_real:
                self._scanner.real()
            elif has_value:
                self._scanner.integer()
            self._scanner.end_line()

    @kernel
    def _index(self, count: int) -> int:
        index = self._scanner.integer()
        if not 0 <= index < count:
            raise ModelFault(f"the number {index} is beyond the header's count of {count}")
        return index

    @kernel
    def _coefficient(self) -> float:
        value = self._scanner.real()
        if not isfinite(value):
            raise ModelFault("a coefficient is infinite")
        return value

    @kernel
    def _read_terms(self, target: Matrix, is_wanted: bool) -> int:
        """Returns their number."""
        count = self._index(self._columns + 1)
        self._scanner.end_line()
        for _ in range(count):
            self._scanner.begin_line()
            column = self._index(self._columns)
            value = self._coefficient()
            self._scanner.end_line()
            if is_wanted and value != 0.0:
                target.push(column, value)
        target.end_line()
        return count

    @kernel
    def _read_constant(self) -> float:
        """The expression that follows a segment's first line."""
        self._scanner.end_line()
        letter = self._scanner.letter()
        if letter == ord("n"):
            value = self._coefficient()
        elif letter == ord("s"):
            value = float(self._scanner.short_integer())
        elif letter == ord("l"):
            value = float(self._scanner.integer())
        elif letter == ord("o") or letter == ord("v") or letter == ord("f"):
            raise ModelFault("ooclp solves linear programs only, and this has nonlinear terms")
        else:
            raise ModelFault(
                "the file ends too soon" if letter == END else "a constant must follow"
            )
        self._scanner.end_line()
        return value

    @kernel
    def _read_row_constant(self) -> None:
        row = self._index(self._rows)
        constant = self._read_constant()
        if constant != 0.0:
            self._constant_rows.append(row)
            self._constants.append(constant)

    @kernel
    def _read_objective(self) -> None:
        is_first = self._index(self._objectives) == 0
        maximize = self._index(2) == 1
        constant = self._read_constant()
        self._objectives_met += 1
        if is_first:
            self._model.maximize = maximize
            self._model.offset = constant

    @kernel
    def _read_bounds(self, bounds: Bounds, count: int) -> None:
        """A digit tells which follow: 0 both, 1 the upper, 2 the lower, 3 none, 4 one for both."""
        self._scanner.end_line()
        for _ in range(count):
            code = self._scanner.letter() - ord("0")
            if code == 5:
                raise ModelFault("ooclp solves linear programs only, and this has complementarity")
            if not 0 <= code <= 4:
                raise ModelFault("a digit from 0 to 4, and its bounds, must come here")
            lower = self._scanner.real() if code % 2 == 0 else -INF
            upper = self._scanner.real() if code <= 1 else INF
            self._scanner.end_line()
            bounds.lower.append(0.0)
            bounds.upper.append(0.0)
            if not bounds.set(bounds.lower.size - 1, lower, lower if code == 4 else upper):
                raise ModelFault("a bound asks for an infinite value")

    @kernel
    def _number_rows(self) -> None:
        """The matrix has had the numbers of the segments, in ascending order in each column."""
        self._is_seen.reset(self._rows, False)
        for line in range(self._row_of.size):
            row = self._row_of[line]
            if self._is_seen[row]:
                raise FileFault(f"constraint {row} has two J segments")
            self._is_seen[row] = True
        for j in range(self._columns):
            last = -1
            for entry in range(self._model.matrix.start[j], self._model.matrix.start[j + 1]):
                row = self._row_of[self._model.matrix.index[entry]]
                if row == last:
                    raise FileFault(f"constraint {row} has two terms of variable {j}")
                self._model.matrix.index[entry] = last = row

    @kernel
    def _set_costs_and_constants(self) -> None:
        self._model.cost.reset(self._columns, 0.0)
        for line in range(self._costs.lines()):
            self._costs.add_to(line, 1.0, self._model.cost)
        for k in range(self._constants.size):
            row, constant = self._constant_rows[k], self._constants[k]
            if not abs(constant) < HUGE_BOUND:
                raise FileFault(f"constraint {row} has an infinite constant")
            self._model.rows.lower[row] -= constant
            self._model.rows.upper[row] -= constant
