"""Progress, log lines and warnings on standard error."""

import logging
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from ooclp.errors import OoclpWarning
from ooclp_storage import system
from ooclp_storage.sizes import format_size

SECONDS_PER_LOG_LINE = 5.0
ERASE_LINE = "\r\x1b[K"


class Console(logging.Handler):
    """On a terminal, progress rewrites one live line. Elsewhere it is logged now and then."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.stream = stream
        self.is_live = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._started = self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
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
        """Show ooclp's warnings, and its log unless `quiet`."""
        logger = logging.getLogger("ooclp")
        level = logger.level
        logger.setLevel(logging.WARNING if quiet else logging.DEBUG)
        logger.addHandler(self)
        try:
            with warnings.catch_warnings(action="always", category=OoclpWarning):
                warnings.showwarning = lambda message, *_, **__: self.say(f"warning: {message}")
                yield
        finally:
            logger.removeHandler(self)
            logger.setLevel(level)
            self._write("")

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed terminal or pipe is no reason to lose a solve
            self.stream.write(ERASE_LINE + text if self.is_live else text)
            self.stream.flush()
