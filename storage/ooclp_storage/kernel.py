"""Markers for compiled code. scripts/kernel_build reads them and hands the module to Cython.

`@compiled` makes a class an extension type; its annotated fields are its C fields. `@kernel`
makes a function or method C code that needs no GIL. Python can call it too, unless its name
begins with an underscore or it deals in pointers. `@inline` is a small kernel that is copied
into every module that calls it, and is not visible from Python. A kernel method that runs for long
is also marked `@releasing_gil`, so that other threads go on while Python calls it.

Inside a kernel:

- `int`, `float` and `bool` are 64-bit integers, doubles and C truth values. Locals are inferred.
  Write `a // b` and `a % b` only where neither is negative.
- Objects are reached through `self` and arguments. No local may hold one.
- `array[i]` on a paged array is an inlined load or store. Indices do not wrap around.
  A loop that resizes no array, and so has no `append`, runs on bare pointers while they are whole.
- `Final` numbers and `IntEnum` members are compile-time constants.
- Exceptions propagate as usual. Anything else that needs Python goes under `with gil:`.
"""

from contextlib import nullcontext
from typing import Final, TypeVar

T = TypeVar("T")

CHECKED: Final = False  # true in a build with OOCLP_CHECKED=1: subscripts check their bounds

gil = nullcontext()


def compiled(definition: T) -> T:
    raise ImportError("ooclp's kernels are not compiled: install the package with pip")


kernel = inline = releasing_gil = compiled


def likely(condition: bool) -> bool:
    """Tell the C compiler which way a branch usually goes."""
    return condition


def bit(position: int) -> int:
    """The 64-bit word with one bit set."""
    return 1 << position


def lowest_bit(word: int) -> int:
    return (word & -word).bit_length() - 1


def highest_bit(word: int) -> int:
    return word.bit_length() - 1
