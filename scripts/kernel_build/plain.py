"""The Python around the kernels, which Cython compiles too, and which must keep Python's rules."""

import ast
import copy

from kernel_build.c_types import NUMBERS, c_type, widened
from kernel_build.program import Module, Program, is_kernel

DIVISION = "cython.cdivision(False)"
RULES = (DIVISION, "cython.infer_types(False)")


def plain_text(program: Program, module: Module, owner: str, statement: ast.stmt) -> str:
    node = _Boxing(program, module, owner).visit(copy.deepcopy(statement))
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        node.decorator_list += map(ast.Name, RULES)
    elif any(isinstance(part, ast.Div | ast.FloorDiv | ast.Mod) for part in ast.walk(node)):
        node = ast.With([ast.withitem(ast.Name(DIVISION))], [node], lineno=0)
    return ast.unparse(node)


class _Boxing(ast.NodeTransformer):
    """A field is a C number. It is made a Python one where that could change the result: in a
    shift or a power, and beside a direct call of a kernel, after which C would read it."""

    def __init__(self, program: Program, module: Module, owner: str) -> None:
        self.program, self.module, self.owner = program, module, owner
        self.is_boxing = False

    def visit_BinOp(self, node: ast.BinOp | ast.Compare) -> ast.AST:
        before = self.is_boxing
        self.is_boxing |= self._differs_in_c(node)
        self.generic_visit(node)
        self.is_boxing = before
        return node

    visit_Compare = visit_BinOp

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not (self._is_field(node.target) and self._differs_in_c(node)):
            return self.generic_visit(node)
        value = self.visit(ast.BinOp(node.target, node.op, node.value))
        return ast.Assign([node.target], value, lineno=0)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if self.is_boxing and self._is_field(node):
            return ast.Name(f"(<object>{ast.unparse(node)})")
        return self.generic_visit(node)

    def _differs_in_c(self, node: ast.AST) -> bool:
        return any(
            isinstance(part, ast.LShift | ast.Pow)
            or (isinstance(part, ast.Call) and self._is_kernel(part.func))
            for part in ast.walk(node)
        )

    def _is_kernel(self, function: ast.expr) -> bool:
        if isinstance(function, ast.Name):
            found = self.program.find(self.module, function.id)
        else:
            found = self._member(function)
        return found is not None and is_kernel(found)

    def _is_field(self, node: ast.expr) -> bool:
        return widened(self._type_of(node)) in NUMBERS

    def _member(self, node: ast.expr) -> ast.stmt | None:
        if not isinstance(node, ast.Attribute):
            return None
        return self.program.member(self._type_of(node.value), node.attr)

    def _type_of(self, node: ast.expr) -> str:
        if isinstance(node, ast.Name) and node.id == "self":
            return self.owner
        field = self._member(node)
        if not isinstance(field, ast.AnnAssign):
            return ""
        return c_type(self.program, self.program.home_of(field), field.annotation)
