"""Turn one kernel module into a .pyx and the .pxd that declares it."""

import ast
from textwrap import indent

from kernel_build.lowering import C_PREFIX, Lowering
from kernel_build.program import Kernel, Module, Program, is_exposed, is_kernel, marked

# The value that makes a caller look for an exception. It is rare, as looking takes the GIL.
ERROR_VALUES = {
    "int": " -1",
    "bint": " -1",
    "long long": "? -2147483647",
    "unsigned long long": "? 2147483647",
    "double": "? -1.2345e-300",
    "unsigned char*": " NULL",
    "double*": " NULL",
}
PRELUDE = '''\
cimport cython
from libc.math cimport INFINITY, NAN
cdef extern from * nogil:
    """
    #define OOCLP_BIT(k) ((long long)(1ULL << (k)))
    #define OOCLP_HIGHEST_BIT(word) (63 - __builtin_clzll(word))
    """
    bint likely(bint)
    long long bit "OOCLP_BIT"(long long)
    int lowest_bit "__builtin_ctzll"(long long)
    int highest_bit "OOCLP_HIGHEST_BIT"(long long)
'''
PYTHON_RULES = ("cython.cdivision(False)", "cython.infer_types(False)")  # outside kernels
ARRAYS = "ooclp_storage.arrays"
MARKERS = "ooclp_storage.kernel"


class Staging:
    def __init__(self, program: Program, module: Module) -> None:
        self.program = program
        self.module = module
        self.source: list[str] = []
        self.header = [PRELUDE]
        if not module.name.startswith("ooclp_storage.") or f"from {ARRAYS} " in module.text:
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
        names = [alias.name for alias in node.names]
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
        for member in node.body:
            if isinstance(member, ast.AnnAssign):
                name = ast.unparse(member.target)
                c_type = self.program.c_type(self.module, member.annotation)
                public = "" if name.startswith("_") or "*" in c_type else "public "
                self.header.append(f"    cdef {public}{c_type} {name}")
            else:
                self._stage_statement(member, owner=node.name)

    def _stage_statement(self, node: ast.stmt, owner: str) -> None:
        margin = "    " if owner else ""
        if not (isinstance(node, ast.FunctionDef) and is_kernel(node)):
            if isinstance(node, ast.FunctionDef):
                node.decorator_list += map(ast.Name, PYTHON_RULES)
            self.source.append(indent(ast.unparse(node), margin))
            return
        signature = self._signature(node, owner)
        body = Lowering(self.program, Kernel(self.module, owner, node)).body()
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
        if node.returns is None:
            raise SyntaxError(f"{self.module.name}: kernel {node.name} has no return annotation")
        result = self.program.c_type(self.module, node.returns)
        kind, name = "cdef inline" if marked(node, "inline") else "cdef", node.name
        if is_exposed(node):
            kind, name = ("cdef", C_PREFIX + name) if owner else ("cpdef", name)
        return f"{kind} {result} {name}({arguments}) except{ERROR_VALUES[result]} nogil"

    def _wrapper(self, method: ast.FunctionDef) -> str:
        """Cython's `cpdef` would do, but not without the GIL in a class that has subclasses."""
        names = ", ".join(argument.arg for argument in method.args.args[1:])
        call = f"result = self.{C_PREFIX}{method.name}({names})"
        lines = ["with nogil:", f"    {call}"] if marked(method, "releasing_gil") else [call]
        if method.returns and ast.unparse(method.returns) != "None":
            lines.append("return result")
        return "\n    ".join([f"def {method.name}({self._parameters(method)}):", *lines])

    def _parameters(self, node: ast.FunctionDef) -> str:
        return ", ".join(
            f"{self.program.c_type(self.module, argument.annotation)} {argument.arg}"
            if argument.annotation
            else argument.arg
            for argument in node.args.args
        )
