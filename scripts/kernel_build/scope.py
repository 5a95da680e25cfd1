"""The names in one kernel, and the type of each of its expressions."""

import ast
from collections.abc import Iterator
from functools import cache

from kernel_build.c_types import (
    BOOL,
    C_FUNCTIONS,
    ELEMENTS,
    FLOAT,
    INT,
    NONE,
    NUMBERS,
    OBJECT,
    QUAD,
    TRUTH,
    UNKNOWN,
    UNSIGNED,
    c_type,
    common_type,
    is_pointer,
    is_scalar,
    widened,
)
from kernel_build.program import PRIMITIVES, Kernel, Program

BUILTINS = ("abs", "float", "int", "max", "min", "ord", "range")
CAST = "raw.cast"


class Scope:
    """A local has one type throughout: its annotation, or else one that holds all its values."""

    def __init__(self, program: Program, kernel: Kernel) -> None:
        self.program, self.kernel, self.module = program, kernel, kernel.module
        self.result = self.annotated(kernel.node.returns)
        self.arguments = {a.arg: self.annotated(a.annotation) for a in kernel.node.args.args}
        if kernel.owner:
            self.arguments["self"] = kernel.owner
        self.variables = dict(self.arguments)
        nodes = list(ast.walk(kernel.node))
        for node in nodes:
            if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                self.variables.setdefault(node.target.id, self.annotated(node.annotation))
        self._infer([pair for node in nodes for pair in assignments(node)])

    def _infer(self, pairs: list[tuple[ast.expr, ast.expr]]) -> None:
        values = [
            (target.id, value)
            for target, value in pairs
            if isinstance(target, ast.Name) and target.id not in self.variables
        ]
        self.variables |= {name: UNKNOWN for name, _ in values}
        before = None
        while self.variables != before:
            before = dict(self.variables)
            for name, value in values:
                self.variables[name] = common_type([self.variables[name], self.type_of(value)])

    def annotated(self, annotation: ast.expr | None) -> str:
        return c_type(self.program, self.module, annotation)

    def constant(self, node: ast.expr) -> float | None:
        """The value of arithmetic on constants, unless a variable has the name of one."""
        if (value := self.program.evaluate(self.module, node)) is None:
            return None
        names = (part.id for part in ast.walk(node) if isinstance(part, ast.Name))
        return value if self.variables.keys().isdisjoint(names) else None

    def callees(self, call: ast.Call) -> list[Kernel]:
        """The kernels that a call may run. The first gives the signature."""
        match call.func:
            case ast.Attribute(owner, name):
                return self.program.versions(self.type_of(owner), name)
            case ast.Name(name) if name not in self.variables:
                found = self.program.find(self.module, name)
                return [self.program.kernels[found]] if found in self.program.kernels else []
        return []

    def primitive(self, call: ast.Call) -> str:
        """The name of the built-in or C function that is called, or an empty string."""
        name = ast.unparse(call.func)
        is_known = name in (*BUILTINS, CAST) or (name in C_FUNCTIONS and self._is_c(name))
        return name if is_known and name not in self.variables else ""

    def _is_c(self, name: str) -> bool:
        return self.program.origin(self.module, name) in ("math", *PRIMITIVES)

    def type_of(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name) if name in self.variables:
                return widened(self.variables[name])
            case ast.Constant(None):
                return NONE
            case ast.Attribute(ast.Name("raw"), "NULL"):
                return "void*"
            case ast.Name() | ast.Attribute() | ast.Constant() | ast.BinOp(op=ast.Pow()) if (
                value := self.constant(node)
            ) is not None:
                return _type_of_number(value)
            case ast.Attribute(owner, name):
                return self._field_type(self.type_of(owner), name)
            case ast.Subscript(array, index) if not isinstance(index, ast.Slice):
                return _element_type(self.type_of(array))
            case ast.Compare() | ast.UnaryOp(ast.Not()):
                return BOOL
            case ast.UnaryOp(operand=operand):
                return _arithmetic_type(self.type_of(operand), ast.Add(), INT)
            case ast.BinOp(left, operator, right):
                return _arithmetic_type(self.type_of(left), operator, self.type_of(right))
            case ast.BoolOp(values=values):
                return self._type_of_any(values)
            case ast.IfExp(body=body, orelse=other):
                return self._type_of_any([body, other])
            case ast.NamedExpr(target):
                return self.type_of(target)
            case ast.Call():
                return self._result_type(node)
        return OBJECT

    def _field_type(self, owner: str, name: str) -> str:
        field = self.program.member(owner, name)
        if not isinstance(field, ast.AnnAssign):
            return OBJECT
        return widened(c_type(self.program, self.program.home_of(field), field.annotation))

    def _type_of_any(self, choices: list[ast.expr]) -> str:
        kinds = {self.type_of(choice) for choice in choices}
        if UNKNOWN in kinds:
            return common_type(kinds)
        if not all(kind == TRUTH or is_scalar(kind) for kind in kinds):
            return OBJECT
        is_mixed = common_type(kinds) == OBJECT or (BOOL in kinds and len(kinds) > 1)
        return TRUTH if is_mixed else common_type(kinds)

    def _result_type(self, call: ast.Call) -> str:
        if callees := self.callees(call):
            return widened(c_type(self.program, callees[0].module, callees[0].node.returns))
        match self.primitive(call), call.args:
            case "int" | "ord", [_]:
                return INT
            case "float", [_]:
                return FLOAT
            case "abs", [number]:
                return _arithmetic_type(self.type_of(number), ast.Add(), INT)
            case "min" | "max", [_, _, *_]:
                return self._type_of_any(call.args)
            case "raw.cast", [annotation, _]:
                return widened(self.annotated(annotation))
        return C_FUNCTIONS.get(self.primitive(call), OBJECT)


@cache
def scope_of(program: Program, kernel: Kernel) -> Scope:
    return Scope(program, kernel)


def assignments(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Each target of a statement, with the value that it gets. A loop's is its first."""
    match node:
        case ast.Assign(targets, value):
            for target in targets:
                if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
                    yield from zip(target.elts, value.elts, strict=False)
                else:
                    yield target, value
        case ast.AnnAssign(target, _, ast.expr() as value):
            yield target, value
        case ast.AugAssign(target, operator, value):
            yield target, ast.copy_location(ast.BinOp(target, operator, value), node)
        case ast.For(target):
            yield target, ast.Constant(0)


def _type_of_number(value: float) -> str:
    if isinstance(value, bool):
        return BOOL
    if isinstance(value, float):
        return FLOAT
    if not -(2**63) < value < 2**64:
        return OBJECT
    return INT if value < 2**63 else UNSIGNED


def _element_type(array: str) -> str:
    if array in ELEMENTS:
        return widened(ELEMENTS[array][0])
    if array == UNKNOWN:
        return UNKNOWN
    return widened(array[:-1]) if is_pointer(array) else OBJECT


def _arithmetic_type(left: str, operator: ast.operator, right: str) -> str:
    if UNKNOWN in (left, right):
        return UNKNOWN
    if is_pointer(left) and isinstance(operator, ast.Add | ast.Sub):
        return INT if is_pointer(right) else left
    if QUAD in (left, right) and {left, right} <= {QUAD, FLOAT}:
        return QUAD if isinstance(operator, ast.Add | ast.Sub | ast.Mult) else OBJECT
    if left not in NUMBERS or right not in NUMBERS:
        return OBJECT
    if isinstance(operator, ast.Div):
        return FLOAT
    if isinstance(operator, ast.BitAnd | ast.BitOr | ast.BitXor):
        return common_type([left, right])
    return common_type([left, right, INT])
