"""Turn one kernel module into a .pyx and the .pxd that declares it."""

import ast
from textwrap import indent

from kernel_build.c_types import NONE, c_type
from kernel_build.declarations import check_declarations
from kernel_build.lowering import C_PREFIX, Lowering
from kernel_build.plain import plain_text
from kernel_build.program import ARRAYS, MARKERS, Module, Program, is_exposed, is_kernel, marked
from kernel_build.rules import Rules
from kernel_build.scope import scope_of

# The value that makes a caller look for an exception. It is rare, as looking takes the GIL.
ERROR_VALUES = {
    "int": " -1",
    "bint": " -1",
    "long long": "? -2147483647",
    "unsigned long long": "? 2147483647",
    "double": "? -1.2345e-300",
    "unsigned char": "? 255",
}
PRELUDE = '''\
cimport cython
from libc.math cimport INFINITY, NAN
cdef extern from * nogil:
    """
    #ifndef OOCLP_BIT
    #define OOCLP_BIT(k) ((long long)(1ULL << (k)))
    #define OOCLP_HIGHEST_BIT(word) (63 - __builtin_clzll(word))
    static long long ooclp_zero_division(void) {
        PyGILState_STATE state = PyGILState_Ensure();
        PyErr_SetString(PyExc_ZeroDivisionError, "integer division or modulo by zero");
        PyGILState_Release(state);
        return -2147483647;
    }
    static CYTHON_INLINE long long ooclp_quotient(long long a, long long b) {
        if (b == 0) return ooclp_zero_division();
        return a / b - ((a ^ b) < 0 && a % b != 0);
    }
    static CYTHON_INLINE long long ooclp_remainder(long long a, long long b) {
        if (b == 0) return ooclp_zero_division();
        return a % b + ((a ^ b) < 0 && a % b != 0 ? b : 0);
    }
    #endif
    """
    bint likely(bint)
    long long bit "OOCLP_BIT"(long long)
    int lowest_bit "__builtin_ctzll"(long long)
    int highest_bit "OOCLP_HIGHEST_BIT"(long long)
    long long ooclp_quotient(long long, long long) except? -2147483647
    long long ooclp_remainder(long long, long long) except? -2147483647
'''


class Staging:
    def __init__(self, program: Program, module: Module) -> None:
        check_declarations(program, module)
        self.program = program
        self.module = module
        self.source: list[str] = []
        self.header = [PRELUDE]
        is_below = module.name.startswith("ooclp_storage.") and f"from {ARRAYS} " not in module.text
        if ARRAYS in program.modules and not is_below:
            self.header.append(f"from {ARRAYS} cimport element")
        for node in module.tree.body:
            if isinstance(node, ast.ImportFrom):
                self._stage_import(node)
            elif isinstance(node, ast.ClassDef) and marked(node, "compiled"):
                self._stage_class(node)
            else:
                self._stage_statement(node, owner="")

    def _stage_import(self, node: ast.ImportFrom) -> None:
        """Compiled names move to the header as cimports."""
        origin = node.module or ""
        names = [ast.unparse(alias) for alias in node.names]
        if origin == MARKERS:
            self.source.append("cimport cython")
            return
        if origin == "math" or origin.startswith("cython.cimports."):
            origin = "libc.math" if origin == "math" else origin.removeprefix("cython.cimports.")
            compiled = names
        else:
            found = {name: self.program.find(self.module, name) for name in names}
            compiled = [n for n in names if marked(found[n], "compiled", "kernel", "inline")]
        if compiled:
            self.header.append(f"from {origin} cimport {', '.join(compiled)}")
        if plain := [name for name in names if name not in compiled]:
            self.source.append(f"from {origin} import {', '.join(plain)}")

    def _stage_class(self, node: ast.ClassDef) -> None:
        bases = "".join(f"({ast.unparse(base)})" for base in node.bases)
        final = "" if self.program.has_subclass(node.name) else "@cython.final\n"
        self.source.append(f"{final}cdef class {node.name}{bases}:")
        self.header += [self.source[-1], "    pass"]
        length = len(self.source)
        for member in node.body:
            if isinstance(member, ast.AnnAssign):
                name = ast.unparse(member.target)
                stored = c_type(self.program, self.module, member.annotation)
                public = "" if name.startswith("_") or "*" in stored else "public "
                self.header.append(f"    cdef {public}{stored} {name}")
            else:
                self._stage_statement(member, owner=node.name)
        if len(self.source) == length:  # all its methods are in the header
            self.source.append("    pass")

    def _stage_statement(self, node: ast.stmt, owner: str) -> None:
        margin = "    " if owner else ""
        if not (isinstance(node, ast.FunctionDef) and is_kernel(node)):
            self.source.append(indent(plain_text(self.program, self.module, owner, node), margin))
            return
        scope = scope_of(self.program, self.program.kernels[node])
        Rules(scope).check()
        signature, body = self._signature(node, owner), Lowering(scope).body()
        definition = indent(f"{signature}:\n{indent(body, '    ')}", margin)
        if marked(node, "inline"):
            self.header.append(definition)
            return
        self.source.append(definition)
        if not self.program.inherited(owner, node.name):
            self.header.append(margin + signature)
            if owner and is_exposed(node):
                self.source.append(indent(self._wrapper(node), margin))

    def _signature(self, node: ast.FunctionDef, owner: str) -> str:
        arguments = self._parameters(node)
        result = scope_of(self.program, self.program.kernels[node]).result
        result = "int" if result == NONE else result  # an error flag
        error = " NULL" if result.endswith("*") else ERROR_VALUES[result]
        kind, name = "cdef inline" if marked(node, "inline") else "cdef", node.name
        if is_exposed(node):
            kind, name = ("cdef", C_PREFIX + name) if owner else ("cpdef", name)
        return f"{kind} {result} {name}({arguments}) except{error} nogil"

    def _wrapper(self, method: ast.FunctionDef) -> str:
        """Cython's `cpdef` would do, but not without the GIL in a class that has subclasses."""
        names = ", ".join(argument.arg for argument in method.args.args[1:])
        call = f"_0 = self.{C_PREFIX}{method.name}({names})"
        lines = ["with nogil:", f"    {call}"] if marked(method, "releasing_gil") else [call]
        if method.returns and ast.unparse(method.returns) != "None":
            lines.append("return _0")
        return "\n    ".join([f"def {method.name}({self._parameters(method)}):", *lines])

    def _parameters(self, node: ast.FunctionDef) -> str:
        return ", ".join(
            f"{c_type(self.program, self.module, argument.annotation)} {argument.arg}"
            if argument.annotation
            else argument.arg
            for argument in node.args.args
        )
