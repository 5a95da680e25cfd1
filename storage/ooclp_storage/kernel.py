"""Markers for compiled code. scripts/kernel_build reads them and hands the module to Cython.

`@compiled` makes a class an extension type; its annotated fields are its C fields. `@kernel`
makes a function or method C code that needs no GIL. Python can call it too, unless its name
begins with an underscore or it deals in pointers. `@inline` is a small kernel that is copied
into every module that calls it, and is not visible from Python. A kernel method that runs for long
is also marked `@releasing_gil`, so that other threads go on while Python calls it.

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
- Calls of kernels, of `abs`, `min`, `max`, `int`, `float` and `ord`, and of the C functions in
  scripts/kernel_build/c_types.py. Anything else that needs Python goes under `with gil:`.

For the sake of speed, these differences remain:

- An integer must fit its place: 64 bits, an array's element, or the 53 bits of a float that it
  meets. A shift is by 0 to 63. The types named `cython.*` are C's, and unsigned ones wrap around.
- Where Python would raise, C may not. `/` by zero and `sqrt(-1.0)` give infinity or NaN. `int` of
  those, a local with no value yet, and an index out of bounds are undefined; see `CHECKED`.
- In a module that names `cython.p_double`, floating-point sums may be taken in any order.
- Python gets 0 for None from a kernel that is private or not a method.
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
