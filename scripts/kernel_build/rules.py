"""Refuse a kernel's body unless every part of it is known to mean in C what it does in Python."""

import ast
from typing import NoReturn

from kernel_build.c_types import (
    C_FUNCTIONS,
    ELEMENTS,
    FLOAT,
    INT,
    INTEGERS,
    MATH,
    NONE,
    NUMBERS,
    OBJECT,
    QUAD,
    TRUTH,
    UNKNOWN,
    UNSIGNED,
    is_pointer,
    is_scalar,
    widened,
)
from kernel_build.declarations import C_WORDS, is_reserved
from kernel_build.effects import effects_of
from kernel_build.program import Refusal
from kernel_build.scope import Scope, assignments, scope_of

OPERATIONS = ast.BinOp | ast.BoolOp | ast.Call | ast.Compare | ast.IfExp | ast.UnaryOp
OPERANDS = ast.Attribute | ast.Constant | ast.Name | ast.Subscript
PYTHON_ONLY = ast.Dict | ast.FormattedValue | ast.JoinedStr | ast.List | ast.Slice | ast.Tuple


class Rules:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.in_python = False  # under `with gil` or in a `raise`, where objects may be used

    def check(self) -> None:
        function = self.scope.kernel.node
        for argument in function.args.args:
            self._check_name(argument, argument.arg)
        self._check_block(function.body)
        if self.scope.result != NONE and _may_end(function.body):
            self._refuse(function, f"{function.name} may end without returning a value")

    # Statements

    def _check_block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._check_statement(statement)

    def _check_statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Break() | ast.Continue() | ast.Expr(ast.Constant(str())):
                pass
            case ast.Expr(ast.Call() as call):
                self._checked_type(call)
            case ast.Assign() | ast.AugAssign() | ast.AnnAssign(ast.Name(), value=ast.expr()):
                self._check_assignment(node)
            case ast.Return(None | ast.Constant(None)) if self.scope.result == NONE:
                pass
            case ast.Return(value):
                if value is None or self.scope.result == NONE or _is_null(value):
                    self._refuse(node, "this is not what the kernel is annotated to return")
                self._check_store(self.scope.result, value)
            case ast.If(test, body, other) | ast.While(test, body, other):
                self._check_condition(test)
                self._check_block(body + other)
            case ast.For(body=body, orelse=other):
                self._check_range(node)
                self._check_block(body + other)
            case ast.Try(body, [], [], final):
                self._check_block(body + final)
            case ast.With([ast.withitem(ast.Name("gil"), None)], body) if not self.in_python:
                self.in_python = True
                self._check_block(body)
                self.in_python = False
            case ast.Raise(ast.expr() as error, None):
                before, self.in_python = self.in_python, True
                self._checked_type(error)
                self.in_python = before
            case _:
                self._refuse(node, "a kernel cannot have this statement")

    def _check_assignment(self, node: ast.Assign | ast.AugAssign | ast.AnnAssign) -> None:
        if isinstance(node, ast.AnnAssign):
            declared = self.scope.variables[ast.unparse(node.target)]
            if self.scope.annotated(node.annotation) != declared:
                self._refuse(node, "a variable has one type")
        for target in node.targets if isinstance(node, ast.Assign) else []:
            count = len(node.value.elts) if isinstance(node.value, ast.Tuple) else None
            if isinstance(target, ast.Tuple) and len(target.elts) != count:
                self._refuse(node, "a tuple is assigned from a tuple of the same length")
        for target, value in assignments(node):
            kind = self._checked_type(value)
            is_simple = isinstance(node, ast.Assign) and node.targets == [target]
            if not (is_simple or _is_value(kind) or isinstance(node, ast.AnnAssign)):
                self._refuse(value, "only numbers and pointers can be assigned in this way")
            self._check_store(self._target_type(target), value)

    def _target_type(self, target: ast.expr) -> str:
        if not isinstance(target, ast.Name | ast.Attribute | ast.Subscript):
            self._refuse(target, "a kernel cannot assign to this")
        if isinstance(target, ast.Name) and target.id not in C_WORDS:  # those are renamed
            self._check_name(target, target.id)
        kind = self._checked_type(target)
        is_python_member = kind == OBJECT and not isinstance(target, ast.Name)
        if not (_is_value(kind) or is_python_member):
            self._refuse(target, "only a number or a pointer can be assigned, and of one type")
        return kind

    def _check_store(self, target: str, value: ast.expr) -> None:
        if target == "char*" and _is_bytes(value):
            return
        kind, target = self._checked_type(value), widened(target)
        if target in NUMBERS and kind in NUMBERS:
            fits = NUMBERS.index(kind) <= NUMBERS.index(target) or (kind, target) == (UNSIGNED, INT)
        elif target in self.scope.program.classes:
            fits = self.scope.program.is_subclass(kind, target)
        else:
            fits = target in (kind, OBJECT) or (is_pointer(kind) and is_pointer(target))
        if not fits and not (kind == OBJECT and self.in_python):
            self._refuse(value, f"a {kind} cannot be stored in a {target}")

    def _check_range(self, loop: ast.For) -> None:
        call = loop.iter
        if not (isinstance(call, ast.Call) and self.scope.primitive(call) == "range"):
            self._refuse(loop, "a loop runs over a range")
        if call.keywords or not 1 <= len(call.args) <= 3:
            self._refuse(call, "range takes one to three plain arguments")
        if not isinstance(loop.target, ast.Name) or self._target_type(loop.target) != INT:
            self._refuse(loop, "the variable of a loop is a local that holds integers only")
        for argument in call.args:
            self._require(argument, [INT])
        if len(call.args) == 3 and not self.scope.constant(call.args[2]):
            self._refuse(call, "the step of a range is a constant other than 0")

    def _check_name(self, node: ast.AST, name: str) -> None:
        if is_reserved(name) or name in self.scope.program.classes:
            self._refuse(node, f"the name {name} is reserved")

    # Expressions

    def _check_condition(self, test: ast.expr) -> None:
        kind = self._checked_type(test)
        if not (is_scalar(kind) or kind == TRUTH or self.in_python):
            self._refuse(test, "a condition is a number or a pointer")

    def _require(self, node: ast.expr, kinds: list[str]) -> None:
        if (kind := self._checked_type(node)) not in kinds:
            self._refuse(node, f"a {kind} cannot be used here")

    def _checked_type(self, node: ast.expr) -> str:
        kind = self.scope.type_of(node)
        if isinstance(node, ast.Name | ast.Attribute) and self.scope.constant(node) is not None:
            pass
        elif not isinstance(node, OPERATIONS | OPERANDS | PYTHON_ONLY):
            self._refuse(node, "a kernel cannot have this expression")
        elif isinstance(node, ast.Call):
            self._check_call(node)
        elif not _is_null(node):
            self._check_parts(node, kind)
        if kind == UNKNOWN:
            self._refuse(node, "this has no value yet")
        if kind == OBJECT and not self.in_python:
            self._refuse(node, "this needs Python, or has no one type in C")
        return kind

    def _check_parts(self, node: ast.expr, kind: str) -> None:
        match node:
            case ast.BinOp() if kind != OBJECT:
                self._check_arithmetic(node, kind)
            case ast.UnaryOp(ast.Not(), operand):
                self._check_condition(operand)
            case ast.UnaryOp(operator, operand) if kind != OBJECT:
                self._require(operand, INTEGERS if isinstance(operator, ast.Invert) else NUMBERS)
            case ast.Compare(left, operators, others):
                for each in zip([left, *others], operators, others, strict=False):
                    self._check_comparison(*each)
            case ast.IfExp(test, body, other):
                self._check_condition(test)
                self._checked_type(body)
                self._checked_type(other)
            case ast.Subscript(array, index) if kind != OBJECT:
                self._require(index, INTEGERS)
                if self._checked_type(array) in ELEMENTS:
                    self._check_object(array)
                    if (self.scope.constant(index) or 0) < 0:
                        self._refuse(node, "indices do not wrap around")
            case _:
                for part in ast.iter_child_nodes(node):
                    if isinstance(part, ast.expr):
                        self._checked_type(part)

    def _check_arithmetic(self, node: ast.BinOp, kind: str) -> None:
        if isinstance(node.op, ast.Pow) and self.scope.constant(node) is not None:
            return
        if isinstance(node.op, ast.Pow | ast.MatMult):
            self._refuse(node, "this operator is not C's: multiply, or call pow")
        if is_pointer(kind):
            self._require(node.right, INTEGERS)
        left, right = self._checked_type(node.left), self._checked_type(node.right)
        if FLOAT in (left, right) and not isinstance(
            node.op, ast.Add | ast.Sub | ast.Mult | ast.Div
        ):
            self._refuse(node, "this operator is for integers")
        if isinstance(node.op, ast.FloorDiv | ast.Mod):
            self._check_signs(node.left, node.right)

    def _check_comparison(self, left: ast.expr, operator: ast.cmpop, right: ast.expr) -> None:
        kinds = {self._checked_type(left), self._checked_type(right)}
        if isinstance(operator, ast.Is | ast.IsNot):
            is_plain = not any(is_scalar(kind) or kind == TRUTH for kind in kinds)
        elif isinstance(operator, ast.In | ast.NotIn):
            is_plain = False
        else:
            is_plain = kinds <= set(NUMBERS) or all(map(is_pointer, kinds))
        if not is_plain and not (self.in_python and OBJECT in kinds):
            self._refuse(left, "C cannot make this comparison")
        self._check_signs(left, right)

    def _check_signs(self, *operands: ast.expr) -> None:
        """C would take a negative number for a large one."""
        if {self.scope.type_of(operand) for operand in operands} >= {INT, UNSIGNED}:
            for operand in operands:
                value = self.scope.constant(operand)
                if self.scope.type_of(operand) == INT and (value is None or value < 0):
                    self._refuse(operand, "cast this, since it meets an unsigned number")

    def _check_call(self, call: ast.Call) -> None:
        callees, primitive = self.scope.callees(call), self.scope.primitive(call)
        if not callees and not primitive:
            if not self.in_python:
                self._refuse(call, "only kernels and known C functions can be called without gil")
            for part in [call.func, *call.args, *(keyword.value for keyword in call.keywords)]:
                self._checked_type(part)
        elif call.keywords:
            self._refuse(call, "a kernel passes its arguments by position")
        elif callees:
            kinds = list(scope_of(self.scope.program, callees[0]).arguments.values())
            arguments = call.args
            if isinstance(call.func, ast.Attribute):
                arguments = [call.func.value, *arguments]
            if len(arguments) != len(kinds):
                self._refuse(call, "the number of arguments is wrong")
            for kind, argument in zip(kinds, arguments, strict=True):
                self._check_store(kind, argument)
        else:
            self._check_primitive(call, primitive)

    def _check_primitive(self, call: ast.Call, name: str) -> None:
        match name, call.args:
            case "ord", [ast.Constant(str(letter))] if len(letter) == 1:
                pass
            case "raw.cast", [kind, value] if ast.unparse(kind) not in ("bool", "float", "int"):
                self._checked_type(value)
            case "likely", [condition]:
                self._check_condition(condition)
            case ("abs" | "float" | "int", [_]) | ("max" | "min", [_, _, *_]):
                for argument in call.args:
                    self._require(argument, [*NUMBERS, OBJECT])
                self._check_signs(*call.args)
            case _, arguments if name in MATH:
                for argument in arguments:
                    self._require(argument, NUMBERS)
            case _, arguments if name in C_FUNCTIONS:
                for argument in arguments:
                    if not _is_bytes(argument):
                        self._checked_type(argument)
            case _:
                self._refuse(call, f"a kernel cannot call {name} in this way")

    def _check_object(self, node: ast.expr) -> None:
        """The translation may name an array twice, or before a loop."""
        if effects_of(self.scope, node).reads:
            self._refuse(node, "an array is reached through self or an argument")

    def _refuse(self, node: ast.AST, reason: str) -> NoReturn:
        code = ast.unparse(node).splitlines()[0]
        raise Refusal(self.scope.module, node, f"{reason}: {code}")


def _is_value(kind: str) -> bool:
    return is_scalar(kind) or kind == QUAD


def _is_bytes(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, bytes)


def _is_null(node: ast.expr) -> bool:
    return isinstance(node, ast.Attribute) and ast.unparse(node) == "raw.NULL"


def _may_end(block: list[ast.stmt]) -> bool:
    """Whether control can pass the last statement."""
    match block[-1] if block else None:
        case ast.Return() | ast.Raise():
            return False
        case ast.If(_, body, other):
            return _may_end(body) or _may_end(other)
        case ast.With(_, body) | ast.Try(body):
            return _may_end(body)
        case ast.While(ast.Constant(True), body):
            return any(map(_breaks, body))
        case ast.While(body=body, orelse=other) | ast.For(body=body, orelse=other):
            return any(map(_breaks, body)) or _may_end(other)
    return True


def _breaks(node: ast.AST) -> bool:
    """Whether a statement may leave the loop around it."""
    parts = node.orelse if isinstance(node, ast.For | ast.While) else ast.iter_child_nodes(node)
    return isinstance(node, ast.Break) or any(map(_breaks, parts))
