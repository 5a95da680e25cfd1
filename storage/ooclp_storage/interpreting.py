"""Run kernels as Python, for a debugger or a measure of coverage. They give what C would give.

For that, a kernel is compiled again from its source, with the same line numbers and two changes:
its arguments take their annotated types, and `/` by zero gives infinity or NaN.
"""

import ast
import copy
import linecache
import math
from collections.abc import Callable
from functools import cache
from types import CodeType
from typing import Any

from ooclp_storage import raw

NUMBERS = {"int": 0, "float": 0.0, "bool": False}


def bind_kernel(definition: Callable[..., Any]) -> object:
    code = definition.__code__
    function = copy.deepcopy(_definitions(code.co_filename)[code.co_firstlineno])
    function.body[:0] = _conversions(function)
    tree = ast.fix_missing_locations(_Division().visit(ast.Module([function], [])))
    found = compile(tree, code.co_filename, "exec").co_consts
    changed = next(each for each in found if isinstance(each, CodeType))
    definition.__code__ = changed.replace(co_qualname=code.co_qualname)
    definition.__globals__.update(ooclp_Zero=_Zero, ooclp_raw=raw)
    return definition


def bind_class(definition: type) -> type:
    for name, annotation in definition.__annotations__.items():
        kind = annotation if isinstance(annotation, str) else getattr(annotation, "__name__", "")
        is_pointer = kind.removeprefix("raw.").startswith(("p_", "pp_"))
        is_enum = isinstance(annotation, type) and issubclass(annotation, int)
        zero = raw.NULL if is_pointer else NUMBERS.get(kind, 0 if is_enum else None)
        setattr(definition, name, zero)
    return definition


class _Zero:
    """A divisor as C has it."""

    __array_ufunc__ = None  # so that NumPy's numbers leave the division to it too

    def __init__(self, zero: float) -> None:
        self._inverse = math.copysign(math.inf, zero)

    def __rtruediv__(self, dividend: float) -> float:
        return float(dividend) * self._inverse


@cache
def _definitions(path: str) -> dict[int, ast.FunctionDef]:
    """By the line of the first decorator."""
    nodes = ast.walk(ast.parse("".join(linecache.getlines(path))))
    functions = (node for node in nodes if isinstance(node, ast.FunctionDef))
    return {each.decorator_list[0].lineno: each for each in functions if each.decorator_list}


def _conversions(function: ast.FunctionDef) -> list[ast.stmt]:
    statements = []
    for argument in function.args.args:
        name, kind = argument.arg, ast.unparse(argument.annotation or ast.Constant(None))
        if kind in NUMBERS:
            statements += ast.parse(f"{name} = {kind}({name})").body
        elif kind.startswith("raw."):
            statements += ast.parse(f"{name} = ooclp_raw.cast(ooclp_{kind}, {name})").body
    for statement in statements:
        for node in ast.walk(statement):
            ast.copy_location(node, function.decorator_list[0])
    return statements


class _Division(ast.NodeTransformer):
    """Rewrites each `/` so that a zero divisor gives what it gives in C."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            node.right = _as_divisor(node.right)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            node.value = _as_divisor(node.value)
        return node


def _as_divisor(node: ast.expr) -> ast.expr:
    """`node or Zero(node)`, with the node found once."""
    found = ast.NamedExpr(ast.Name("ooclp_divisor", ast.Store()), node)
    zero = ast.parse("ooclp_Zero(ooclp_divisor)", mode="eval").body
    for part in ast.walk(zero):
        ast.copy_location(part, node)
    return ast.BoolOp(ast.Or(), [found, zero])
