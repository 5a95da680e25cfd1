"""The types of values in a kernel. Each is named as in C, or by its compiled class."""

import ast
from collections.abc import Iterable

from kernel_build.program import Module, Program, is_enum

BOOL, INT, UNSIGNED, FLOAT = "bint", "long long", "unsigned long long", "double"
NUMBERS = [BOOL, INT, UNSIGNED, FLOAT]  # each can be stored in those after it
INTEGERS = [BOOL, INT, UNSIGNED]
NONE = "None"
OBJECT = "object"  # anything that needs Python
TRUTH = "truth value"  # of `flag and count`, whose type depends on the data
UNKNOWN = ""  # of a local, until its assignments have been seen

ANNOTATIONS = {
    "None": NONE,
    "int": INT,
    "float": FLOAT,
    "bool": BOOL,
    "timespec": "timespec",
    "cython.uchar": "unsigned char",
    "cython.longlong": INT,
    "cython.ulonglong": UNSIGNED,
    "cython.p_char": "char*",
    "cython.p_uchar": "unsigned char*",
    "cython.p_double": "double*",
    "cython.p_int": "int*",
    "cython.p_longlong": "long long*",
    "cython.p_ulonglong": "unsigned long long*",
    "cython.p_void": "void*",
    "cython.pp_void": "void**",
    "cython.pointer(iovec)": "iovec*",
}

# Array class: the C type of an element, and its size.
ELEMENTS = {
    "Doubles": (FLOAT, 8),
    "Longs": (INT, 8),
    "Ints": ("int", 4),
    "Bytes": ("unsigned char", 1),
}

# The functions that mean the same in `math` and in C. C's `floor`, for one, returns a double.
MATH = dict.fromkeys(("isfinite", "isinf", "isnan"), BOOL) | dict.fromkeys(
    ("copysign", "exp", "exp2", "fabs", "fmod", "hypot", "log", "log10", "log2", "pow", "sqrt"),
    FLOAT,
)
# The results of the C functions that a kernel may call: those that only compute, and the others.
PURE_FUNCTIONS = (
    MATH
    | dict.fromkeys(("ceil", "floor", "fma", "ldexp", "nextafter", "rint"), FLOAT)
    | dict.fromkeys(("bit", "highest_bit", "lowest_bit", "memcmp", "strncasecmp"), INT)
    | {"likely": BOOL, "timespec": "timespec"}
)
C_FUNCTIONS = (
    PURE_FUNCTIONS
    | dict.fromkeys(("pread", "preadv", "pwrite", "pwritev", "read", "write"), INT)
    | dict.fromkeys(("memcpy", "memmove", "memset"), "void*")
    | {"clock_gettime": INT, "snprintf": INT, "strtod": FLOAT}
)
C_INTEGERS = ("CLOCK_MONOTONIC", "EINTR", "errno")


def c_type(program: Program, module: Module, annotation: ast.expr | None) -> str:
    name = ast.unparse(annotation) if annotation else ""
    if name in program.classes:
        return name
    return INT if is_enum(program.find(module, name)) else ANNOTATIONS.get(name, OBJECT)


def widened(stored: str) -> str:
    """The type that a stored value has once it is loaded."""
    return INT if stored in ("char", "unsigned char", "int") else stored


def is_pointer(kind: str) -> bool:
    return kind.endswith("*")


def is_scalar(kind: str) -> bool:
    return kind in NUMBERS or is_pointer(kind)


def common_type(kinds: Iterable[str]) -> str:
    """The type that holds values of all these types."""
    known = set(kinds) - {UNKNOWN}
    if known and known <= set(NUMBERS):
        return max(known, key=NUMBERS.index)
    if len(known) > 1 and all(map(is_pointer, known)):
        known.discard("void*")
    if len(known) > 1:
        return OBJECT
    return known.pop() if known else UNKNOWN
