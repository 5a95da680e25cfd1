"""Read a file in CPLEX's LP format. This module follows its sections."""

import re

from ooclp.formats.lp_builder import LpBuilder
from ooclp.formats.lp_grammar import Grammar, Part
from ooclp.formats.lp_lexer import Lexer
from ooclp.formats.text import TextFault
from ooclp.model.named import NamedModel
from ooclp_storage.store import Store

HEADING = re.compile(
    rb"""(?: (?P<OBJECTIVE> (?:min|max)(?:imi[sz]e|imum)? )
           | (?P<ROWS> subject\s+to | such\s+that | s\.t\. | st\.? )
           | (?P<BOUNDS> bounds? )
           | (?P<other> lazy\s+constraints | user\s+cuts | general\s+constraints )
           | (?P<GENERALS> generals? | gen | integers? )
           | (?P<BINARIES> binary | binaries | bin )
           | (?P<END> end )
           | (?P<semi> semi-continuous | semis? )
           | (?P<sos> sos )
         ) (?=[\s:]|$) (?P<rest>.*)""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
NOT_LINEAR = {
    "semi": "semi-continuous variables",
    "sos": "SOS constraints",
    "other": "this section",
}


class LpReader:
    def __init__(self, target: NamedModel, scratch: Store) -> None:
        self.builder = LpBuilder(target, scratch)
        self.grammar = Grammar(self.builder)
        self.lexer = Lexer(self.grammar, self._read_heading)

    @property
    def line_number(self) -> int:
        return self.lexer.line_number

    def feed(self, text: bytes) -> None:
        self.lexer.feed(text)

    def finish(self) -> None:
        if self.grammar.part != Part.END:
            raise TextFault("the file ends without END")
        self.builder.finish()

    def doubts(self) -> list[str]:
        counted = {
            "integer columns are relaxed to continuous ones": self.builder.integers,
            "rows have the name of an earlier row": self.builder.repeated_labels,
            "columns appear in no row and not in the objective": self.builder.late_columns,
        }
        return [f"{what} ({count})" for what, count in counted.items() if count]

    def _read_heading(self, line: bytes, indented: bool) -> int:
        """Returns the length of the heading that the line starts with, or 0."""
        match = HEADING.match(line)
        if match is None:
            return 0
        kind = next(name for name, text in match.groupdict().items() if text)
        rest, part = match["rest"].strip(), self.grammar.part
        if kind == "OBJECTIVE":
            if part != Part.HEAD:
                return 0
            self.builder.model.maximize = line.lower().startswith(b"max")
            self.grammar.enter(Part.OBJECTIVE)
            return len(line) - len(match["rest"].lstrip().removeprefix(b":"))
        is_phrase = kind == "ROWS" and len(match[kind]) > 3
        may_be_name = indented or rest[:1] in b":<>=+-" or rest.lower() == b"free"
        if part == Part.HEAD or (rest and may_be_name and not is_phrase):
            return 0
        if kind == "ROWS" and part != Part.OBJECTIVE:
            return 0
        self.grammar.enter(Part.FORBIDDEN if kind in NOT_LINEAR else Part[kind])
        self.lexer.forbidden = NOT_LINEAR.get(kind, "")
        return len(line) - len(match["rest"].lstrip().removeprefix(b":"))
