"""What the readers of text raise, and how it becomes a message that names the file and the line."""

from pathlib import Path

from ooclp.errors import InputError

STANDARD_INPUT = Path("-")


class TextFault(Exception):
    """The line after the last one delivered cannot be read."""


class ModelFault(Exception):
    """The line last delivered, or the text up to it, describes nothing valid."""


class FileFault(Exception):
    """The file as a whole cannot be read."""


def too_many(what: str, most: int) -> ModelFault:
    return ModelFault(f"the model has more than {most} {what}, which ooclp numbers in 32 bits")


def label(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else printable(str(path))


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def located(fault: TextFault | ModelFault | FileFault, path: Path, last_line: int) -> InputError:
    line = last_line + 1 if isinstance(fault, TextFault) else last_line
    where = label(path) if isinstance(fault, FileFault) else f"{label(path)}, line {line}"
    return InputError(f"{where}: {printable(str(fault))}")
