"""Write the kernels and fields of one unit as a .pyx, and the .pxd that declares them."""

import ast
from pathlib import Path
from textwrap import indent

from kernel_build.c_types import BOOL, FLOAT, INT, NONE, UNSIGNED, c_type, is_pointer
from kernel_build.declarations import check_declarations
from kernel_build.exposure import check_python, has_wrapper
from kernel_build.lowering import Lowering
from kernel_build.program import ARRAYS, Kernel, Module, Program, is_kernel, marked
from kernel_build.rules import Rules
from kernel_build.scope import scope_of
from kernel_build.tracebacks import kernel_mark
from kernel_build.units import Unit, imported_definitions

PRELUDE = Path(__file__).with_name("prelude.pxi")

# The value that makes a caller look for an exception. It is rare, as looking takes the GIL.
ERROR_VALUES = {
    "int": " -1",
    "bint": " -1",
    "long long": "? -2147483647",
    "unsigned long long": "? 2147483647",
    "double": "? -1.2345e-300",
    "unsigned char": "? 255",
}
FIELD_KINDS = {INT: "q", UNSIGNED: "Q", "unsigned char": "B", FLOAT: "d", BOOL: "?"}
FIELD_TABLE = """\
cdef extern from *:
    '''
    #define ooclp_fields_of_{name} ((OoclpField[]){{{rows}{{NULL}}}})
    '''
    void* ooclp_fields_of_{name}
ooclp_open_type({name}, ooclp_fields_of_{name})"""


class Staging:
    def __init__(self, program: Program, unit: Unit, units: list[Unit]) -> None:
        self.program, self.unit, self.units = program, unit, units
        self.source = ["cimport cython", f"MODULES = {[m.name for m in unit.modules]}"]
        self.header = [PRELUDE.read_text(encoding="utf-8"), *self._cimports()]
        for module in unit.modules:
            check_declarations(program, module)
            check_python(program, module)
            for node in module.tree.body:
                if isinstance(node, ast.ClassDef) and marked(node, "compiled"):
                    self._stage_class(module, node)
                elif is_kernel(node):
                    self._stage_kernel(program.kernels[node])

    def _cimports(self) -> list[str]:
        program, unit, lines = self.program, self.unit, set()
        found = [each for module in unit.modules for each in imported_definitions(program, module)]
        if ARRAYS in program.modules:
            found += filter(None, [program.trace(program.modules[ARRAYS], "element")])
        for home, node in found:
            other = self._unit_of(home)
            name = node.name if isinstance(node, ast.ClassDef) else program.kernels[node].c_name
            if other is not unit:
                lines.add(f"from {other.name} cimport {name}")
        return sorted(lines)

    def _stage_class(self, module: Module, node: ast.ClassDef) -> None:
        bases = "".join(f"({ast.unparse(base)})" for base in node.bases)
        final = "" if self.program.has_subclass(node.name) else "@cython.final\n"
        heading = f"{final}cdef class {node.name}{bases}:\n    pass"
        self.source.append(heading)
        self.header.append(heading)
        rows = []
        for member in node.body:
            if isinstance(member, ast.AnnAssign):
                name = ast.unparse(member.target)
                stored = c_type(self.program, module, member.annotation)
                self.header.append(f'    cdef {stored} {name} "field_{name}"')
                if not is_pointer(stored):
                    rows.append(self._field_row(node.name, name, stored))
            elif is_kernel(member):
                self._stage_kernel(self.program.kernels[member])
        self.source.append(FIELD_TABLE.format(name=node.name, rows="".join(rows)))

    def _field_row(self, owner: str, name: str, stored: str) -> str:
        """For fields.h. Cython names a class's struct after each part of its module's name."""
        parts = "".join(f"{len(part)}{part}_" for part in self.unit.name.split("."))
        offset = f"offsetof(struct __pyx_obj_{parts}{owner}, field_{name})"
        required = "NULL"
        if stored in self.program.classes:
            home = self.program.module_of(self.program.classes[stored])
            required = f'"{self._unit_of(home).name}.{stored}"'
        return f'{{"{name}", {offset}, {FIELD_KINDS.get(stored, "O")!r}, {required}}}, '

    def _unit_of(self, module: Module) -> Unit:
        return next(unit for unit in self.units if module in unit.modules)

    def _stage_kernel(self, kernel: Kernel) -> None:
        margin = "    " if kernel.owner else ""
        scope = scope_of(self.program, kernel)
        Rules(scope).check()
        signature, body = self._signature(kernel), indent(Lowering(scope).body(), "    ")
        definition = indent(f"{kernel_mark(kernel)}\n{signature}:\n{body}", margin)
        overrides = self.program.inherited(kernel.owner, kernel.node.name)
        if marked(kernel.node, "inline"):
            self.header.append(definition)
        else:
            self.source.append(definition)
            if not overrides:
                self.header.append(margin + signature)
        if has_wrapper(self.program, kernel):
            self.source.append(indent(self._wrapper(kernel), margin))

    def _signature(self, kernel: Kernel) -> str:
        result = scope_of(self.program, kernel).result
        result = "int" if result == NONE else result  # an error flag
        error = " NULL" if is_pointer(result) else ERROR_VALUES[result]
        kind = "cdef inline" if marked(kernel.node, "inline") else "cdef"
        arguments = ", ".join(self._parameters(kernel))
        return f"{kind} {result} {kernel.c_name}({arguments}) except{error} nogil"

    def _wrapper(self, kernel: Kernel) -> str:
        """For Python to call."""
        names = [argument.arg for argument in kernel.node.args.args]
        callee = f"{names.pop(0)}.{kernel.c_name}" if kernel.owner else kernel.c_name
        call = f"_0 = {callee}({', '.join(names)})"
        lines = ["with nogil:", f"    {call}"] if marked(kernel.node, "releasing_gil") else [call]
        if scope_of(self.program, kernel).result != NONE:
            lines.append("return _0")
        parameters = ", ".join(self._parameters(kernel)) + (", /" if names else "")
        return "\n    ".join([f"def {kernel.python_name}({parameters}):", *lines])

    def _parameters(self, kernel: Kernel) -> list[str]:
        return [
            f"{c_type(self.program, kernel.module, argument.annotation)} {argument.arg}"
            if argument.annotation
            else argument.arg
            for argument in kernel.node.args.args
        ]
