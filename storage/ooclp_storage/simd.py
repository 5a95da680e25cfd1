"""Vector arithmetic for kernels. Compiled kernels use the processor's, and not what is here.

A *quad* is four doubles side by side. Only a local may hold one. It takes `+`, `-` and `*`, with
another quad or with a float.
"""

import ctypes
from collections.abc import Callable
from operator import add, mul, sub

from ooclp_storage.raw import Pointer


class Quad:
    """Four doubles."""

    def __init__(self, *lanes: float) -> None:
        self.lanes = lanes

    def _with(self, operation: Callable[[float, float], float], other: "Quad | float") -> "Quad":
        others = other.lanes if isinstance(other, Quad) else 4 * (other,)
        return Quad(*map(operation, self.lanes, others))

    def __add__(self, other: "Quad | float") -> "Quad":
        return self._with(add, other)

    def __sub__(self, other: "Quad | float") -> "Quad":
        return self._with(sub, other)

    def __rsub__(self, other: float) -> "Quad":
        return self * -1.0 + other

    def __mul__(self, other: "Quad | float") -> "Quad":
        return self._with(mul, other)

    __radd__ = __add__
    __rmul__ = __mul__


def load_quad(at: Pointer) -> Quad:
    """From any address of a double."""
    return Quad(at[0], at[1], at[2], at[3])


def store_quad(at: Pointer, quad: Quad) -> None:
    for k, lane in enumerate(quad.lanes):
        at[k] = lane


def zero_quad() -> Quad:
    return Quad(0.0, 0.0, 0.0, 0.0)


def sum_quad(quad: Quad) -> float:
    first, second, third, fourth = quad.lanes
    return (first + third) + (second + fourth)


def prefetch(at: Pointer) -> None:
    """Start to bring 64 bytes into the processor's cache. Any address will do."""


def fletcher(data: Pointer, size: int, seed: int, multiplier: int) -> int:
    """Two running sums of the folded 64-bit words, joined in one. The size is a multiple of 32."""
    first, second = seed, 0
    for word in memoryview(data[:size]).cast("Q"):
        first += word ^ (word >> 32)
        second += first
    return (first * multiplier + second) % 2**64


def flush_subnormals(is_on: bool) -> bool:
    """Whether this thread's subnormal results become zero, where they would be slow.

    Returns what it was before.
    """
    return False


def subtract_product(
    dgemm: int, m: int, n: int, k: int, a: Pointer, lda: int, b: Pointer, ldb: int, c: Pointer
) -> None:
    """C −= A Bᵀ, by the BLAS routine at this address. The columns of C are as far apart as A's."""

    def integer(value: int) -> object:
        return ctypes.byref(ctypes.c_longlong(value))

    def real(value: float) -> object:
        return ctypes.byref(ctypes.c_double(value))

    def matrix(at: Pointer, stride: int) -> tuple[object, object]:
        return ctypes.c_void_p(at.address), integer(stride)

    shape = map(integer, (m, n, k))
    operands = real(-1.0), *matrix(a, lda), *matrix(b, ldb), real(1.0), *matrix(c, lda)
    ctypes.CFUNCTYPE(None)(dgemm)(b"N", b"T", *shape, *operands, 1, 1)
