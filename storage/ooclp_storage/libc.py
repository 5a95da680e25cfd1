"""The C functions that kernels may call. Compiled kernels call them directly, and not these."""

import ctypes
import os
import time
from collections.abc import Callable
from ctypes import c_double, c_int, c_ssize_t, c_void_p
from functools import cache
from typing import Any

from ooclp_storage.raw import Pointer


@cache
def _loaded(name: str, result: Any) -> Callable[..., Any]:
    function = ctypes.CDLL(None, use_errno=True)[name]
    function.restype = result
    return function


def _converted(value: object) -> object:
    if isinstance(value, Pointer):
        return c_void_p(value.address)
    if isinstance(value, bytes):
        return value
    return c_double(value) if isinstance(value, float) else c_ssize_t(value)  # type: ignore[arg-type]


def _function(name: str, result: Any) -> Callable[..., Any]:
    return lambda *arguments: _loaded(name, result)(*map(_converted, arguments))


def _arithmetic(name: str) -> Callable[..., float]:
    return lambda *arguments: _loaded(name, c_double)(*map(c_double, arguments))


floor, fma, rint = map(_arithmetic, ("floor", "fma", "rint"))
memcpy, memset = (_function(name, c_void_p) for name in ("memcpy", "memset"))
memcmp, snprintf, strncasecmp = (
    _function(name, c_int) for name in ("memcmp", "snprintf", "strncasecmp")
)
pread, preadv, pwrite, pwritev, read, write = (
    _function(name, c_ssize_t) for name in ("pread", "preadv", "pwrite", "pwritev", "read", "write")
)
lock, unlock = (_function(f"pthread_mutex_{name}", c_int) for name in ("lock", "unlock"))
last_error = ctypes.get_errno
nanoseconds = time.monotonic_ns


def will_need(descriptor: int, address: int, size: int) -> int:
    """Have the system start to fetch these bytes from the disk."""
    return _function("posix_fadvise", c_int)(descriptor, address, size, os.POSIX_FADV_WILLNEED)


def whole_strtod(text: Pointer, length: int) -> float:
    """NaN, unless `strtod` takes exactly this many bytes."""
    end = c_void_p()
    value = _loaded("strtod", c_double)(c_void_p(text.address), ctypes.byref(end))
    return value if end.value == text.address + length else float("nan")
