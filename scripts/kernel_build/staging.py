"""Turn one kernel module into a .pyx, edited line for line, and the .pxd that declares it."""

import ast
import copy
import itertools
from collections.abc import Iterator

from kernel_build.lowering import C_PREFIX, Lowering
from kernel_build.program import Definition, Module, Program, is_enum, is_exposed, is_kernel, marked

C_TYPES = {
    "int": "long long",
    "float": "double",
    "bool": "bint",
    "cython.ulonglong": "unsigned long long",
    "cython.p_char": "char*",
    "cython.p_uchar": "unsigned char*",
    "cython.p_int": "int*",
    "cython.p_longlong": "long long*",
    "cython.p_ulonglong": "unsigned long long*",
    "cython.pp_void": "void**",
}
# The value that makes a caller look for an exception. It is rare, as looking takes the GIL.
ERROR_VALUES = {
    "long long": "? -2147483647",
    "double": "? -1.2345e-300",
    "unsigned long long": "? 2147483647",
    "bint": " -1",
    "unsigned char*": " NULL",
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
MARKERS = "ooclp_storage.kernel"

Position = tuple[int, int]  # line from 1, byte in the line from 0


class Staging:
    def __init__(self, program: Program, module: Module) -> None:
        self.program = program
        self.module = module
        self.edits: list[tuple[Position, Position, str]] = []
        self.declarations = [PRELUDE]
        if not module.name.startswith("ooclp_storage."):
            self.declarations.append("from ooclp_storage.arrays cimport element")
        for node in module.tree.body:
            if isinstance(node, ast.ImportFrom):
                self._stage_import(node)
            elif isinstance(node, ast.ClassDef) and marked(node, "compiled"):
                self._stage_class(node)
            elif isinstance(node, ast.FunctionDef) and is_kernel(node):
                self._stage_kernel(node, owner="")

    def header(self) -> str:
        return "\n".join(self.declarations) + "\n"

    def source(self) -> str:
        """The module with the edits made. Each keeps its lines, so errors name the right one."""
        text = self.module.text.encode()
        offsets = [0, 0, *itertools.accumulate(map(len, text.splitlines(keepends=True)))]
        for start, end, code in sorted(self.edits, reverse=True):
            padding = "\n" * (end[0] - start[0])
            code = code.replace("\0", padding) if "\0" in code else code + padding
            before, after = offsets[start[0]] + start[1], offsets[end[0]] + end[1]
            text = text[:before] + code.encode() + text[after:]
        return text.decode()

    def _stage_import(self, node: ast.ImportFrom) -> None:
        """Compiled names move to the header as cimports."""
        origin = node.module or ""
        names = [alias.name for alias in node.names]
        if origin == MARKERS:
            self._replace(node, "cimport cython")
            return
        if origin == "math" or origin.startswith("cython.cimports."):
            origin = "libc.math" if origin == "math" else origin.removeprefix("cython.cimports.")
            compiled = names
        else:
            found = {name: self.program.find(self.module, name) or node for name in names}
            compiled = [n for n in names if marked(found[n], "compiled", "kernel", "inline")]
        if compiled:
            self.declarations.append(f"from {origin} cimport {', '.join(compiled)}")
            plain = ", ".join(name for name in names if name not in compiled)
            self._replace(node, f"from {origin} import {plain}" if plain else "")

    def _stage_class(self, node: ast.ClassDef) -> None:
        bases = "".join(f"({ast.unparse(base)})" for base in node.bases)
        final = "" if self.program.has_subclass(node.name) else "@cython.final"
        self.declarations += [final, f"cdef class {node.name}{bases}:", "    pass"]
        self.edits.append((_start(node), (node.lineno, 0), f"{final}\0cdef "))
        for member in node.body:
            if isinstance(member, ast.AnnAssign):
                name, c_type = ast.unparse(member.target), self._c_type(member.annotation)
                public = "" if name.startswith("_") or "*" in c_type else "public "
                self.declarations.append(f"    cdef {public}{c_type} {name}")
                self._replace(member, "")
            elif isinstance(member, ast.FunctionDef) and is_kernel(member):
                self._stage_kernel(member, owner=node.name)

    def _stage_kernel(self, node: ast.FunctionDef, owner: str) -> None:
        indent = " " * node.col_offset
        signature = self._signature(node, owner)
        lowering = Lowering(self.program, self.module, node, owner)
        if marked(node, "inline"):
            body = copy.deepcopy(node.body)
            lines = [line for part in body for line in lowering.text(part).splitlines()]
            self.declarations.append(f"{indent}{signature}:")
            self.declarations += [f"{indent}    {line}" for line in lines]
            self._replace(node, "")
            return
        if not self.program.inherited(owner, node.name):
            self.declarations.append(indent + signature)
        self._stage_head(node, owner, signature)
        for part in _parts(node.body):
            if isinstance(part, ast.AnnAssign) and part.value:
                declared = f"cdef {self._c_type(part.annotation)} {ast.unparse(part.target)}"
                self._replace(part, f"{declared} = {lowering.text(copy.deepcopy(part.value))}")
            else:
                code = lowering.text(copy.deepcopy(part))
                self._replace(part, f"({code}\0)" if isinstance(part, ast.expr) else code)

    def _stage_head(self, node: ast.FunctionDef, owner: str, signature: str) -> None:
        """A method's Python wrapper takes the line of the decorator."""
        wrapper = ""
        if owner and is_exposed(node):
            names = [argument.arg for argument in node.args.args]
            call = f"self.{C_PREFIX}{node.name}({', '.join(names[1:])})"
            result = "" if ast.unparse(_returns(node)) == "None" else "return "
            wrapper = f"def {node.name}({', '.join(names)}): {result}{call}"
        definition = (node.lineno, node.col_offset)
        self.edits.append((_start(node), (node.lineno, 0), wrapper))
        self.edits.append((definition, _end(_returns(node)), signature.replace("(", "(\0", 1)))

    def _signature(self, node: ast.FunctionDef, owner: str) -> str:
        arguments = ", ".join(
            f"{self._c_type(argument.annotation)} {argument.arg}" if argument.annotation else "self"
            for argument in node.args.args
        )
        if ast.unparse(_returns(node)) == "None":
            result, error = "int", " -1"
        else:
            result = self._c_type(_returns(node))
            error = ERROR_VALUES[result]
        kind, name = "cdef inline" if marked(node, "inline") else "cdef", node.name
        if is_exposed(node):
            kind, name = ("cdef", C_PREFIX + name) if owner else ("cpdef", name)
        return f"{kind} {result} {name}({arguments}) except{error} nogil"

    def _c_type(self, annotation: ast.expr) -> str:
        name = ast.unparse(annotation)
        if name in self.program.classes:
            return name
        if is_enum(self.program.find(self.module, name)):
            return C_TYPES["int"]
        return C_TYPES.get(name, "object")

    def _replace(self, node: ast.stmt | ast.expr, code: str) -> None:
        self.edits.append((_start(node), _end(node), code))


def _parts(body: list[ast.stmt]) -> Iterator[ast.stmt | ast.expr]:
    """The simple statements of a body, and the expressions that head its compound ones."""
    for node in body:
        if isinstance(node, ast.If | ast.While | ast.For):
            yield node.iter if isinstance(node, ast.For) else node.test
            yield from _parts(node.body + node.orelse)
        elif isinstance(node, ast.With):
            yield from _parts(node.body)
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            yield node


def _returns(node: ast.FunctionDef) -> ast.expr:
    if node.returns is None:
        raise SyntaxError(f"kernel {node.name} has no return annotation")
    return node.returns


def _start(node: ast.stmt | ast.expr) -> Position:
    decorated = isinstance(node, Definition) and node.decorator_list
    return decorated[0].lineno if decorated else node.lineno, node.col_offset


def _end(node: ast.stmt | ast.expr) -> Position:
    return node.end_lineno or 0, node.end_col_offset or 0
