"""The types of values in a kernel. Each is named as in C, or by its compiled class."""

import ast
from collections.abc import Iterable
from functools import cache

from kernel_build.program import Module, Program, is_enum

BOOL, INT, UNSIGNED, FLOAT = "bint", "long long", "unsigned long long", "double"
NUMBERS = [BOOL, INT, UNSIGNED, FLOAT]  # each can be stored in those after it
INTEGERS = [BOOL, INT, UNSIGNED]
QUAD = "ooclp_quad"  # four doubles in a vector register; only a local may be one
NONE = "None"
OBJECT = "object"  # anything that needs Python
TRUTH = "truth value"  # of `flag and count`, whose type depends on the data
UNKNOWN = ""  # of a local, until its assignments have been seen

ANNOTATIONS = {
    "None": NONE,
    "int": INT,
    "float": FLOAT,
    "bool": BOOL,
    "raw.uchar": "unsigned char",
    "raw.longlong": INT,
    "raw.ulonglong": UNSIGNED,
    "raw.p_char": "char*",
    "raw.p_uchar": "unsigned char*",
    "raw.p_float": "float*",
    "raw.p_double": "double*",
    "raw.p_int": "int*",
    "raw.p_longlong": "long long*",
    "raw.p_ulonglong": "unsigned long long*",
    "raw.p_void": "void*",
    "raw.pp_void": "void**",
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
# Each is declared in prelude.pxi, and has its Python twin in `math`, `kernel`, `libc` or `simd`.
PURE_FUNCTIONS = (
    MATH
    | dict.fromkeys(("floor", "fma", "rint", "sum_quad", "whole_strtod"), FLOAT)
    | dict.fromkeys(("load_quad", "zero_quad"), QUAD)
    | dict.fromkeys(("bit", "highest_bit", "lowest_bit", "memcmp", "strncasecmp"), INT)
    | {"fletcher": UNSIGNED, "likely": BOOL}
)
C_FUNCTIONS = (
    PURE_FUNCTIONS
    | dict.fromkeys(("pread", "preadv", "pwrite", "pwritev", "read", "write"), INT)
    | dict.fromkeys(("last_error", "lock", "nanoseconds", "snprintf", "unlock", "will_need"), INT)
    | dict.fromkeys(("prefetch", "store_quad", "subtract_product"), NONE)
    | {"flush_subnormals": BOOL}
    | dict.fromkeys(("memcpy", "memset"), "void*")
)


@cache
def c_type(program: Program, module: Module, annotation: ast.expr | None) -> str:
    name = ast.unparse(annotation) if annotation else ""
    if name in program.classes:
        return name
    return INT if is_enum(program.find(module, name)) else ANNOTATIONS.get(name, OBJECT)


def widened(stored: str) -> str:
    """The type that a stored value has once it is loaded."""
    if stored == "float":
        return FLOAT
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
