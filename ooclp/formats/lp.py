"""Read a file in CPLEX's LP format, or in Gurobi's dialect. This module follows its sections."""

import io
import re

from ooclp.formats.faults import FileFault, ModelFault, TextFault
from ooclp.formats.lp_builder import LpBuilder
from ooclp.formats.lp_grammar import Grammar, Part
from ooclp.formats.lp_lexer import Lexer
from ooclp.formats.lp_sums import first_sum
from ooclp.formats.lp_typography import mend_gurobi_word, mend_word
from ooclp.formats.typography import Typography, is_typographic, plain
from ooclp.model.named import NamedModel
from ooclp_storage.store import Store

HEADING = re.compile(
    rb"""(?: (?P<OBJECTIVE> (?:min|max)(?:imi[sz]e|imum)? )
           | (?P<ROWS> subject\s+to | such\s+that | s\.t\. | st\.? )
           | (?P<more_rows> (?:lazy\s+constraints | user\s+cuts) (?:\s+-?\d\s*$)? )
           | (?P<BOUNDS> bounds? )
           | (?P<general> general\s+constraints )
           | (?P<GENERALS> generals? | gen | integers? )
           | (?P<BINARIES> binary | binaries | bin )
           | (?P<END> end )
           | (?P<semi> semi-continuous | semis? )
           | (?P<sos> sos )
           | (?P<piecewise> pwlobj )
           | (?P<scenario> scenario )
         ) (?=[\s:]|$) (?P<rest>.*)""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
NOT_LINEAR = {
    "semi": "semi-continuous variables",
    "sos": "SOS constraints",
    "general": "general constraints",
    "piecewise": "a piecewise-linear objective",
}
GUROBI_MARK = re.compile(rb"\\\s*LP\s+format\s*-\s*for\s+model\s+browsing", re.IGNORECASE)
FIRST_STATEMENT = re.compile(rb"^[ \t]*[^\\\s]|\Z", re.MULTILINE)
MULTI_OBJECTIVE = re.compile(rb"multi-?objectives?\s*$", re.IGNORECASE)
SEVERAL_OBJECTIVES = "several objectives: ooclp solves a model with one"


class LpReader:
    """Fills a model from the text of an LP file, which it is fed in pieces."""

    def __init__(self, target: NamedModel, scratch: Store) -> None:
        self.builder = LpBuilder(target, scratch)
        self.grammar = Grammar(self.builder)
        self.lexer = Lexer(self.grammar, self._read_heading)
        self.typography = Typography()
        self._columns = target.column_names
        self._scratch = scratch
        self._indents_headings = False
        self._possible_sum = ""  # a name in Gurobi's dialect

    @property
    def line_number(self) -> int:
        return self.lexer.line_number

    def feed(self, text: bytes) -> None:
        self.builder.make_room()
        if self.grammar.part == Part.HEAD and _has_gurobi_mark(plain(text)):
            self.grammar.is_gurobi = True
        if not is_typographic(text):
            self.lexer.feed(text)
            return
        for line in io.BytesIO(text):
            if self.grammar.part != Part.END:
                self.lexer.feed(self._mended(line) if is_typographic(line) else line)

    def finish(self) -> None:
        if self.grammar.part != Part.END:
            raise TextFault("the file ends without END")
        self.builder.finish()
        if self.lexer.has_signs_in_names:
            self._possible_sum = first_sum(self._columns, self._scratch, all, dashes_only=False)
        if self.typography.kept and not self.grammar.is_gurobi:
            self._check_dashes()

    def _check_dashes(self) -> None:
        if name := first_sum(self._columns, self._scratch, any, dashes_only=True):
            raise FileFault(
                f"{name} holds a Unicode dash, and may be a name or a difference:"
                " write - for a minus, or _ in a name"
            )

    def warning_messages(self) -> list[str]:
        counted = {
            "integer columns are relaxed to continuous ones": self.builder.integers,
            "rows have the name of an earlier row": self.builder.repeated_labels,
            "columns appear in no row and not in the objective": self.builder.late_columns,
        }
        messages = [f"{what} ({count})" for what, count in counted.items() if count]
        if self.lexer.glued_signs and self.lexer.has_spaced_signs:
            messages.append(
                f"{self.lexer.first_glued} is read as a sum, not as one name, though other signs"
                f" have blanks around them ({self.lexer.glued_signs})"
            )
        if self._possible_sum:
            messages.append(
                f"{self._possible_sum} is read as one name, not as a sum:"
                " the file has Gurobi's header, and there names end only at blanks"
            )
        return messages + self.typography.warning_messages()

    def _mended(self, line: bytes) -> bytes:
        is_gurobi = self.grammar.is_gurobi
        comment = re.search(rb"(?<![!-~])\\" if is_gurobi else rb"\\", line)
        end = comment.start() if comment else len(line)
        mended = self.typography.mend(line[:end], mend_gurobi_word if is_gurobi else mend_word)
        return mended + line[end:]

    def _read_heading(self, line: bytes, indented: bool) -> int:
        """Returns the length of the heading that the line starts with, or 0."""
        match = HEADING.match(line)
        if match is None:
            return 0
        kind = next(name for name, text in match.groupdict().items() if text)
        rest = match["rest"].strip()
        if self.grammar.part == Part.HEAD:
            if kind != "OBJECTIVE":
                return 0
            self._begin_objective(line.lower().startswith(b"max"), rest)
            self._indents_headings = indented
        elif self._is_heading(kind, match[kind], rest, indented):
            self._enter(kind)
        else:
            return 0
        return len(line) - len(match["rest"].lstrip().removeprefix(b":"))

    def _is_heading(self, kind: str, words: bytes, rest: bytes, indented: bool) -> bool:
        """Most keywords are good names too."""
        in_objective = self.grammar.part == Part.OBJECTIVE
        if kind == "more_rows" or (kind == "ROWS" and len(words) > 3 and in_objective):
            return not (self.grammar.is_gurobi and indented and len(words.split()) == 1)
        if indented and self.grammar.is_gurobi and not self._indents_headings:
            return False
        if kind == "OBJECTIVE":
            return in_objective and self.grammar.needs_sign
        if kind == "scenario":
            return self.grammar.is_gurobi and not indented and rest[:1] not in (b":", b"<", b">")
        if rest and (indented or rest[:1] in b":<>=+-" or rest.lower() == b"free"):
            return False
        return kind != "ROWS" or in_objective

    def _begin_objective(self, maximize: bool, rest: bytes) -> None:
        if MULTI_OBJECTIVE.match(rest):
            raise ModelFault(SEVERAL_OBJECTIVES)
        self.builder.model.maximize = maximize
        self.grammar.enter(Part.OBJECTIVE)

    def _enter(self, kind: str) -> None:
        if kind == "OBJECTIVE":
            raise ModelFault(SEVERAL_OBJECTIVES)
        if kind == "scenario":
            raise ModelFault("several scenarios: ooclp solves one model")
        if kind in NOT_LINEAR:
            self.grammar.enter(Part.FORBIDDEN)
            self.lexer.forbidden = NOT_LINEAR[kind]
        else:
            self.grammar.enter(Part.ROWS if kind == "more_rows" else Part[kind])


def _has_gurobi_mark(text: bytes) -> bool:
    """Among the comments that the text opens with."""
    statement = FIRST_STATEMENT.search(text)
    return statement is not None and GUROBI_MARK.search(text, 0, statement.start()) is not None
