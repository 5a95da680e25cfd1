"""Read an MPS file into a model. This module follows its sections; `mps_lines` reads their data."""

import io
import re
from functools import partial

from ooclp.formats.faults import ModelFault, TextFault, printable
from ooclp.formats.mps_builder import MpsBuilder
from ooclp.formats.mps_lines import MpsLines, Section
from ooclp.formats.mps_typography import mend_word
from ooclp.formats.typography import Typography, is_typographic
from ooclp.model.named import NamedModel
from ooclp.model.names import decode
from ooclp_storage.store import Store

SENSE_WORDS = {"MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE"}
NOT_LINEAR = {
    "QUADOBJ": "a quadratic objective",
    "QMATRIX": "a quadratic objective",
    "QSECTION": "quadratic terms",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
    "SCENARIOS": "several scenarios",
}
FREE_TEXT = re.compile(rb"^\*|^NAME\s|(^|\s)\$\s", re.IGNORECASE)
COMMENT = re.compile(rb"\s\$.*")


class MpsReader:
    """Fills a model from the text of an MPS file, which it is fed in runs of lines."""

    def __init__(self, target: NamedModel, scratch: Store) -> None:
        self.target = target
        self.builder = MpsBuilder(target, scratch)
        self.lines = MpsLines(self.builder, self._read_keywords)
        self.reached = Section.HEAD  # the furthest section so far
        self.awaits_sense = False
        self.has_sense = False
        self.has_sense_comment = False
        self.awaits_objective = False
        self.objective_name = b""
        self.typography = Typography()

    @property
    def line_number(self) -> int:
        return self.lines.line_number

    def feed(self, lines: bytes) -> None:
        if not is_typographic(lines):
            self.lines.feed(lines)
            return
        for line in io.BytesIO(lines):
            if self.lines.section != Section.END:
                self.lines.feed(self._mended(line) if is_typographic(line) else line)

    def finish(self) -> None:
        if self.lines.section != Section.END:
            raise TextFault("the file ends without ENDATA")

    def warning_messages(self) -> list[str]:
        """What the file may have meant otherwise."""
        counted = {
            "integer columns are relaxed to continuous ones": self.builder.integers,
            "columns with a negative upper bound and no lower bound get the lower bound -inf": (
                self.builder.negative_uppers
            ),
            "columns appear only in BOUNDS": self.lines.late_columns,
            "lines of a second RHS, RANGES or BOUNDS set are ignored": self.lines.ignored_lines,
        }
        messages = [f"{what} ({count})" for what, count in counted.items() if count]
        if self.has_sense_comment and not self.has_sense:
            messages.append(
                "the comment *SENSE:Maximize has no effect; use --maximize or an OBJSENSE section"
            )
        return messages + self.typography.warning_messages()

    def _mended(self, line: bytes) -> bytes:
        free_text = FREE_TEXT.search(line)
        end = free_text.start() if free_text else len(line)
        mend = partial(mend_word, self.builder, self.lines.section)
        return self.typography.mend(line[:end], mend) + line[end:]

    def _read_keywords(self, line: bytes) -> bool:
        words = [decode(word) for word in line.split()]
        keyword = words[0].upper() if words else "*"
        if keyword.startswith("*"):
            self.has_sense_comment |= keyword.startswith("*SENSE:MAX")
        elif self.awaits_objective and keyword != "$":
            self._name_objective(line)
        elif keyword.startswith("$") and (self.lines.section == Section.HEAD or len(words) == 1):
            pass  # a comment
        elif self.awaits_sense:
            self._set_sense(keyword)
        elif len(words) > 2 and words[-2].upper() == "'MARKER'":
            self._read_marker(words[-1].upper())
        elif len(words) > 2 and self.lines.section != Section.HEAD:
            return False
        elif keyword == "OBJNAME":
            self._begin_objective_name(line.strip()[len(keyword) :])
        else:
            return self._read_heading(keyword, words[1:])
        return True

    def _read_heading(self, keyword: str, rest: list[str]) -> bool:
        if keyword == "NAME":
            self.target.title = printable(" ".join(rest))
        elif keyword in ("OBJSENSE", "OBJSENS"):
            self.lines.enter(Section.HEAD)
            self.awaits_sense = True
            if rest and not rest[0].startswith("$"):
                self._set_sense(rest[0].upper())
        elif keyword in ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"):
            self._enter(Section.END if keyword == "ENDATA" else Section[keyword])
        elif keyword in NOT_LINEAR:
            raise ModelFault(f"{keyword} holds {NOT_LINEAR[keyword]}: ooclp solves linear programs")
        elif keyword in ("LAZYCONS", "USERCUTS"):
            if self.reached != Section.ROWS:
                raise ModelFault(f"{keyword} must come between ROWS and COLUMNS")
            self.lines.enter(Section.ROWS)
        elif self.lines.section == Section.HEAD or not rest:
            raise ModelFault(f"{keyword[:40]} is not a section of an MPS file")
        else:
            return False
        return True

    def _enter(self, section: Section) -> None:
        if section <= min(self.reached, Section.COLUMNS):
            raise ModelFault(f"{section.name} cannot come after {self.reached.name}")
        if self.reached == Section.HEAD and section != Section.ROWS:
            raise ModelFault("ROWS must be the first section with data")
        if self.reached == Section.ROWS:
            self.builder.end_rows()
            if self.objective_name:
                self.builder.choose_objective(self.objective_name)
        elif self.reached == Section.COLUMNS:
            self.builder.end_columns()
        if section == Section.END:
            self.builder.finish()
        self.reached = section
        self.lines.enter(section)

    def _begin_objective_name(self, rest: bytes) -> None:
        if self.reached > Section.ROWS:
            raise ModelFault("OBJNAME must come before COLUMNS")
        self.lines.enter(Section.HEAD)
        self.awaits_objective = True
        if rest.split()[:1] not in ([], [b"$"]):
            self._name_objective(rest)

    def _name_objective(self, text: bytes) -> None:
        if text.rstrip() in (b"ROWS", b"OBJSENSE"):
            raise ModelFault("OBJNAME names no row")
        name = COMMENT.sub(b"", text.strip()).strip()
        if self.objective_name not in (b"", name):
            raise ModelFault("OBJNAME names several objectives: ooclp takes one")
        self.objective_name = name
        self.awaits_objective = False

    def _set_sense(self, word: str) -> None:
        if word not in SENSE_WORDS:
            raise ModelFault(f"OBJSENSE must be MAX or MIN, not {word[:40]}")
        self.target.model.maximize = word.startswith("MAX")
        self.awaits_sense = False
        self.has_sense = True

    def _read_marker(self, kind: str) -> None:
        if kind not in ("'INTORG'", "'INTEND'"):
            raise ModelFault(f"the marker {kind} is not supported: ooclp solves linear programs")
        self.lines.in_integer_run = kind == "'INTORG'"
