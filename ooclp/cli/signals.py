"""Signals that stop a command, by a `KeyboardInterrupt` that unwinds it and removes its drafts.

There are two places where that must not be raised. In an import, libraries turn it into an
`ImportError`, or are left half loaded. In a finalizer, Python prints it and goes on. A signal that
arrives in either is tried again a moment later.
"""

from __future__ import annotations

import signal
import sys
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
SECONDS_TO_RETRY = 0.001


def catch() -> None:
    sys.unraisablehook = _on_unraisable
    for number in STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # under nohup
            signal.signal(number, _interrupt)


def ignore() -> bool:
    """From now on. True if a signal was still waiting for its moment."""
    was_waiting = signal.setitimer(signal.ITIMER_REAL, 0)[0] > 0
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    return was_waiting


def _interrupt(_: int, frame: FrameType | None) -> None:
    if _must_wait(frame):
        _retry()
        return
    ignore()  # a second signal must not cut the unwinding short
    raise KeyboardInterrupt


def _must_wait(frame: FrameType | None) -> bool:
    """An import counts if the command began it, and not if it is what runs the command."""
    is_importing = False
    while frame:
        if frame.f_code is _on_unraisable.__code__:
            return True
        if is_importing and frame.f_globals.get("__package__") in ("ooclp", "ooclp.cli"):
            return True
        is_importing |= frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return False


def _retry() -> None:
    signal.signal(signal.SIGALRM, _interrupt)
    signal.setitimer(signal.ITIMER_REAL, SECONDS_TO_RETRY)


def _on_unraisable(unraisable: sys.UnraisableHookArgs) -> None:
    if unraisable.exc_type is KeyboardInterrupt:
        _retry()
    else:
        sys.__unraisablehook__(unraisable)
