"""The characters that word processors and web pages put in place of blanks, minus signs and <=.

They look like syntax but would be read as part of a name. Each format decides, a word at a time,
which of them are syntax; the rest stay in their names, and either way there is a warning.

Text is decoded as UTF-8, and a byte that is no UTF-8 becomes a lone surrogate. So the A0 within
"à" is not taken for the no-break space of Latin-1, and encoding gives back every byte.
"""

import re
from collections.abc import Callable


def _span(first: int, last: int) -> str:
    return "".join(map(chr, range(first, last + 1)))


SPACES = "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000\udca0" + _span(0x2000, 0x200A)
INVISIBLE = (
    "\xad\u180e\ufeff\udcad" + _span(0x200B, 0x200F) + _span(0x202A, 0x202E) + _span(0x2060, 0x2069)
)
DASHES = "\ufe58\udc96\udc97" + _span(0x2010, 0x2015)  # 96 and 97 are those of Windows-1252
SIGNS = {
    "-": "\u02d7\u2212\u2796\ufe63\uff0d",
    "+": "\u2795\ufe62\uff0b",
    "<=": "\u2264\u2266\u2a7d",
    ">=": "\u2265\u2267\u2a7e",
    "<": "\uff1c",
    "=": "\uff1d",
    ">": "\uff1e",
}
MEANINGS = {" ": SPACES, "": INVISIBLE} | SIGNS | {"-": SIGNS["-"] + DASHES}
PLAIN = {ord(letter): meaning for meaning, letters in MEANINGS.items() for letter in letters}
VISIBLE = dict.fromkeys(map(ord, INVISIBLE))
TYPOGRAPHIC = re.compile(f"[{''.join(MEANINGS.values())}]")
FIRST_BYTES = {chr(code).encode(errors="surrogateescape")[0] for code in PLAIN}
ASCII = bytes(range(128))
SPACE_RUN = re.compile(f"([{SPACES}]+)")
NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity)", re.IGNORECASE)
WORD = re.compile(r"(\s*)(\S*)", re.ASCII)
# Bytes that no Western word has. In Shift JIS, GBK or Cyrillic code pages, A0 is within letters.
OTHER_CODE_PAGE = re.compile("[\udc81-\udc89\udc8d-\udc90\udc98\udc99]|([\udca1-\udcff]\udca0*){3}")


def as_text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def is_typographic(data: bytes) -> bool:
    if data.isascii() or not any(byte in data for byte in FIRST_BYTES):
        return False
    try:
        data.decode()
    except UnicodeDecodeError:
        return bool(TYPOGRAPHIC.search(as_text(data)))
    return bool(TYPOGRAPHIC.search(data.translate(None, ASCII).decode()))  # far less to search


def plain(data: bytes) -> bytes:
    """With every such character taken for syntax."""
    return as_bytes(as_text(data).translate(PLAIN)) if is_typographic(data) else data


def with_underscores(name: bytes) -> bytes:
    text = as_text(name)
    return name if OTHER_CODE_PAGE.search(text) else as_bytes(TYPOGRAPHIC.sub("_", text))


class Typography:
    """Mends the lines of one file, and keeps count."""

    def __init__(self) -> None:
        self.replaced = 0  # words
        self.kept = 0
        self._first_kept = ""

    def mend(self, line: bytes, mend_word: Callable[[str, int], str]) -> bytes:
        """`mend_word` gets each word that holds such a character, and how many came before."""
        mended = bytearray()
        position = 0
        for match in WORD.finditer(as_text(line)):
            blanks, word = match.groups()
            if TYPOGRAPHIC.search(word) and not OTHER_CODE_PAGE.search(word):
                word = self._count(word, mend_word(word, position))
            data = as_bytes(blanks + word)
            mended += data
            position += len(data.split())
        return bytes(mended)

    def warning_messages(self) -> list[str]:
        messages = []
        if self.replaced:
            messages.append(f"Unicode spaces, dashes or signs are read as ASCII ({self.replaced})")
        if self.kept:
            messages.append(
                f"a Unicode space, dash or sign is read as part of a name, as in"
                f" {self._first_kept} ({self.kept})"
            )
        return messages

    def _count(self, word: str, mended: str) -> str:
        if mended != word:
            self.replaced += 1
        if TYPOGRAPHIC.search(mended):
            self.kept += 1
            self._first_kept = self._first_kept or TYPOGRAPHIC.sub(_code, mended.strip()[:80])
        return mended


def _code(match: re.Match[str]) -> str:
    data = as_bytes(match[0])
    return f"<{data[0]:02X}>" if len(data) == 1 else f"<U+{ord(match[0]):04X}>"
