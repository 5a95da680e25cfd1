"""Progress, log lines and warnings, on a terminal or in a file."""

import logging
import os
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from ooclp.errors import InputError, OoclpWarning
from ooclp_storage import system
from ooclp_storage.sizes import format_size

SECONDS_PER_LOG_LINE = 5.0
ERASE_LINE = "\r\x1b[K"


class Console:
    """On a terminal, progress rewrites one live line. Elsewhere it is logged now and then."""

    def __init__(self, stream: TextIO) -> None:
        """The stream need only have `write` and `flush`."""
        self.stream = stream
        self.is_live = _is_terminal(stream)
        self._started = self._last_line = time.monotonic()

    def show(self, record: logging.LogRecord) -> None:
        now = time.monotonic()
        text = f"{now - self._started:6.1f} s  {record.getMessage()}"
        if record.name != "ooclp.progress":
            self.say(text)
        elif self.is_live or now - self._last_line >= SECONDS_PER_LOG_LINE:
            text += f", {format_size(system.resident_bytes())} in memory"
            if self.is_live:
                width = os.get_terminal_size(self.stream.fileno()).columns or 80
                self._write(text[: width - 1])
            else:
                self.say(text)

    def say(self, text: str) -> None:
        self._write(text + "\n")
        self._last_line = time.monotonic()

    @contextmanager
    def listening(self, quiet: bool) -> Iterator[None]:
        """Show ooclp's warnings, which go nowhere else, and its log unless `quiet`."""
        with warnings.catch_warnings(action="always", category=OoclpWarning), ExitStack() as stack:
            warnings.showwarning = lambda message, *_, **__: self.say(f"warning: {message}")
            stack.callback(self._write, "")
            if not quiet:
                stack.enter_context(_RELAY.to(self, with_warnings=False))
            yield

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed terminal or pipe is no reason to lose a solve
            if line := ERASE_LINE + text if self.is_live else text:
                self.stream.write(line)
                self.stream.flush()


@contextmanager
def log_file(path: Path) -> Iterator[Console]:
    """Add the log and the warnings to a file, and the error if there is one."""
    try:
        file = path.open("a", encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    console = Console(file)
    try:
        with _RELAY.to(console, with_warnings=True):
            yield console
    except Exception as error:
        console.say(f"error: {error}")
        raise
    finally:
        with suppress(OSError):
            file.close()


class _Relay(logging.Handler):
    """Passes each thread's log to its own consoles, so that solves side by side do not mix.

    While there are any, the logger has its lowest level, and so keeps its records from the root's
    handlers, which have not asked for them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._consoles: list[tuple[int, Console, bool]] = []  # as the arguments of `to`
        self._attachment = ExitStack()
        self._changing = threading.Lock()

    def emit(self, record: logging.LogRecord) -> None:
        for thread, console, _ in list(self._consoles):
            if thread == threading.get_ident():
                console.show(record)

    @contextmanager
    def to(self, console: Console, with_warnings: bool) -> Iterator[None]:
        entry = (threading.get_ident(), console, with_warnings)
        with self._changing:
            if not self._consoles:
                self._attach()
            self._consoles.append(entry)
        try:
            yield
        finally:
            with self._changing:
                self._consoles.remove(entry)
                if not self._consoles:
                    self._attachment.close()

    def _attach(self) -> None:
        logger, show_warning = logging.getLogger("ooclp"), warnings.showwarning
        self._attachment.callback(logger.setLevel, logger.level)
        self._attachment.callback(setattr, logger, "propagate", logger.propagate)
        self._attachment.callback(logger.removeHandler, self)
        self._attachment.callback(setattr, warnings, "showwarning", show_warning)
        logger.setLevel(logging.DEBUG)
        logger.propagate = False
        logger.addHandler(self)

        def copy_warning(message: Warning | str, *others: Any, **keywords: Any) -> None:
            for thread, console, with_warnings in list(self._consoles):
                if with_warnings and thread == threading.get_ident():
                    console.say(f"warning: {message}")
            show_warning(message, *others, **keywords)

        warnings.showwarning = copy_warning


_RELAY = _Relay()


def _is_terminal(stream: TextIO) -> bool:
    """A notebook's stream may claim to be one, and have no size."""
    try:
        if stream.isatty() and os.environ.get("TERM") != "dumb":
            os.get_terminal_size(stream.fileno())
            return True
    except (AttributeError, OSError, ValueError):
        pass
    return False
