"""Keep signal handlers and finalizers out of the Python code that HDF5 calls back.

An exception raised there would reach HDF5 as a failed read or write, and a finalizer might call
HDF5 while it is in the middle of something.
"""

import gc
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

DEFERRED_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM)

Handler = Callable[[int, FrameType | None], object]

_thread = threading.local()


@contextmanager
def undisturbed() -> Iterator[None]:
    """Signals that arrive inside are handled on leaving, and so is garbage."""
    if getattr(_thread, "is_inside", False):
        yield
        return
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # where all handlers run
            for number in DEFERRED_SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    deferral = _Deferral(number, handler)
                    stack.callback(deferral.end)
                    signal.signal(number, deferral)
        if gc.isenabled():
            stack.callback(gc.enable)
            gc.disable()
        stack.callback(setattr, _thread, "is_inside", False)
        _thread.is_inside = True
        yield


class _Deferral:
    """Stands in for the handler of one signal."""

    def __init__(self, number: int, handler: Handler) -> None:
        self._number = number
        self._handler = handler
        self._frames: list[FrameType | None] = []  # one for each time that it arrived

    def __call__(self, _: int, frame: FrameType | None) -> None:
        self._frames.append(frame)

    def end(self) -> None:
        if isinstance(signal.getsignal(self._number), _Deferral):  # else a handler has set another
            signal.signal(self._number, self._handler)
        for frame in self._frames:
            if callable(handler := signal.getsignal(self._number)):
                handler(self._number, frame)
