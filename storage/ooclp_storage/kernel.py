"""Markers for compiled code. scripts/kernel_build reads them, and compiles what they mark.

`@kernel` makes a function or method C code that needs no GIL. Python can call it too: from its own
module, unless it deals in pointers other than to bytes; from others, if it is public and has none.
`@inline` is a small kernel that is copied into its callers, and counts as private. A kernel method
that runs for long is also marked `@releasing_gil`, so that other threads go on while Python calls
it. `@compiled` marks a class with kernels: its annotated fields are C fields, and start as zero or
None.

All else in a module is ordinary Python. As it runs, each marker puts the compiled code, from the
folder's extension `_kernels`, in the place of the definition. With OOCLP_INTERPRET=1 in the
environment, the definitions stay, and no extension is needed.

A kernel means what it means in Python, and is evaluated in the same order. Whatever the build
cannot translate so, it refuses with the file and line. A kernel may have:

- Plain, annotated arguments, passed by position. It returns a number, a pointer or None.
- `int`, `float` and `bool`: 64-bit integers, doubles and C truth values. A bool may be stored in an
  int and an int in a float, but not the reverse. A local has one type, for all its values.
- Objects, reached through `self` and arguments. No local holds one. None of them is None, or is
  replaced while an expression uses it.
- `array[i]` on a paged array, which is an inlined load or store. Indices do not wrap around.
  A loop that resizes no array, and so has no `append`, runs on bare pointers while they are whole.
- `Final` numbers and `IntEnum` members, which are compile-time constants.
- Assignments of every form, `if`, `while`, `for` over a `range` with a constant step, `raise`, and
  `try` with only a `finally`.
- The operators of numbers. `//` and `%` are for integers, and `**` for constants.
- Calls of kernels, of `abs`, `min`, `max`, `int`, `float` and `ord`, of most of `math`, and of the
  functions here, in `libc` and in `simd`. Anything else that needs Python goes under `with gil:`.
- The pointers of `raw`, which the Python around it cannot use. That passes bytes instead.

For the sake of speed, these differences remain:

- An integer must fit its place: 64 bits, an array's element, or the 53 bits of a float that it
  meets. A shift is by 0 to 63. To let a hash wrap around, cast it to `raw.ulonglong`.
- Where Python would raise, C may not. `/` by zero and `sqrt(-1.0)` give infinity or NaN. `int` of
  those, a local with no value yet, and an index out of bounds are undefined; see `CHECKED`.
- In a module with `VECTORIZED: Final = True`, floating-point sums may be taken in any order, and
  products fused with them. On x86-64 its kernels are compiled twice: with AVX and FMA, for the
  processors that have them, and without.
"""

import os
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Final, TypeVar, cast

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED: Final = os.environ.get("OOCLP_INTERPRET") == "1"
CHECKED: Final = INTERPRETED  # subscripts check their bounds; also in a build with OOCLP_CHECKED=1

if INTERPRETED:
    from ooclp_storage.interpreting import bind_class, bind_kernel
else:
    from ooclp_storage.binding import bind_class, bind_kernel

gil = nullcontext()


def compiled(definition: type[T]) -> type[T]:
    return bind_class(definition)


def kernel(definition: Function) -> Function:
    return cast(Function, bind_kernel(definition))


inline = kernel


def releasing_gil(definition: Function) -> Function:
    return definition


def likely(condition: object) -> bool:
    """Tell the C compiler which way a branch usually goes."""
    return bool(condition)


def bit(position: int) -> int:
    """The 64-bit word with one bit set. The last is the sign."""
    return -(1 << 63) if position == 63 else 1 << position


def lowest_bit(word: int) -> int:
    return (word & -word).bit_length() - 1


def highest_bit(word: int) -> int:
    return (word % 2**64).bit_length() - 1
