"""Rewrite the body of one kernel so that Cython turns it into plain C that acts as Python would.

    array[i]        ->  (_1 := <double>(<double*>element(array, i, 8, False))[0])
    array[i] += v   ->  _1 = v; (<double*>element(array, i, 8, True))[0] += _1
    Status.BASIC    ->  0
    self.p + f()    ->  (_1 := self.p) + f(),  if f may change p

An element's address holds only until the next page fault. Hence a load goes to a temporary at
once, and a store finds its address after its value is known. Cython makes the calls of an
expression in order, but reads fields and pointers last; so those go to temporaries too, where a
later call could change them.

A loop that cannot resize an array is written twice. If all its arrays are whole when it starts,
they stay so, and a copy of it runs on bare pointers.
"""

import ast
import copy
import itertools
import math
import pickle
from functools import reduce
from typing import Any

from kernel_build.c_types import (
    BOOL,
    C_FUNCTIONS,
    ELEMENTS,
    FLOAT,
    INT,
    INTEGERS,
    NONE,
    NUMBERS,
    OBJECT,
    QUAD,
    is_pointer,
    is_scalar,
    widened,
)
from kernel_build.declarations import C_WORDS
from kernel_build.effects import Effects, effects_of
from kernel_build.program import ARRAYS, Refusal
from kernel_build.scope import CAST, Scope
from kernel_build.tracebacks import LINE_MARK

BITWISE = ast.BitAnd | ast.BitOr | ast.BitXor
ELEMENT = f"c_{ARRAYS.replace('.', '_')}__element"
CASTS = {"int": INT, "float": FLOAT}


class Lowering(ast.NodeTransformer):
    """Visiting a node changes it, so its type and its effects are asked for first."""

    def __init__(self, scope: Scope) -> None:
        self.scope = copy.copy(scope)
        self.scope.variables = dict(scope.variables)  # which `_variable` adds to
        self.temporaries = (f"_{number}" for number in itertools.count(1))
        self.pointers: dict[str, str] = {}  # array to bare pointer, inside a loop's fast copy

    def body(self) -> str:
        function = self.scope.kernel.node
        statements = function.body[1:] if ast.get_docstring(function) else function.body
        block = self.generic_visit(ast.Module(_copied(statements) or [ast.Pass()], []))
        declarations = [
            f"cdef {kind} {_c_name(name)}"
            for name, kind in self.scope.variables.items()
            if name not in self.scope.arguments
        ]
        assert isinstance(block, ast.Module)
        return "\n".join([*declarations, *map(ast.unparse, block.body)])

    def visit(self, node: ast.AST) -> Any:
        """A statement gets a comment with its line, for tracebacks."""
        lowered = super().visit(node)
        if not isinstance(node, ast.stmt) or not hasattr(node, "lineno"):
            return lowered
        return [self._line_mark(node), *(lowered if isinstance(lowered, list) else [lowered])]

    def _line_mark(self, node: ast.stmt) -> ast.stmt:
        first = self.scope.kernel.node.decorator_list[0].lineno
        return _statement(f"{LINE_MARK}{node.lineno - first}")

    # Loops

    def visit_For(self, node: ast.For) -> ast.AST | list[ast.AST]:
        """Cython finds the end of a range before its start."""
        assert isinstance(node.iter, ast.Call)
        bounds = node.iter.args
        if self._commute(bounds):
            return self.visit_While(node)
        start, bounds[0] = bounds[0], self._variable(INT)
        return [self._assign(bounds[0], start), self.visit_While(node)]

    def visit_While(self, node: ast.For | ast.While) -> ast.AST:
        arrays = {
            ast.unparse(part.value): kind
            for part in ast.walk(node)
            if isinstance(part, ast.Subscript) and (kind := self._type_of(part.value)) in ELEMENTS
        }
        is_wanted = arrays and not self.pointers and not self.scope.program.checked
        if not is_wanted or self._effects(node).may_move_arrays:
            return self.generic_visit(node)
        self.pointers = {array: next(self.temporaries) for array in arrays}
        fast = [
            _statement(f"{self.pointers[array]} = <{ELEMENTS[kind][0]}*>{array}.whole")
            for array, kind in arrays.items()
        ]
        fast.append(_copied(node))
        self.generic_visit(fast[-1])
        self.pointers = {}
        self.generic_visit(node)
        all_whole = " and ".join(f"likely({array}.whole != NULL)" for array in arrays)
        return ast.If(_verbatim(all_whole), fast, [self._line_mark(node), node])

    # Other statements

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """All values are found first, and then stored from left to right."""
        if len(node.targets) == 1 and not isinstance(node.value, ast.Tuple):
            return self._assign(node.targets[0], node.value)
        values = _elements(node.value)
        names = [self._variable(self._type_of(value)) for value in values]
        pairs: list[tuple[ast.expr, ast.expr]] = [*zip(names, values, strict=True)]
        for target in node.targets:
            pairs += zip(_elements(target), names, strict=True)
        return _sequence([self._assign(target, value) for target, value in pairs])

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        assert node.value is not None
        return self._assign(node.target, node.value)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        target = node.target
        is_direct = not isinstance(node.op, ast.FloorDiv | ast.Mod) and (
            isinstance(target, ast.Name) or not isinstance(node.op, ast.LShift | ast.RShift)
        )
        if is_direct and self._effects(node.value).commutes_with(self._effects(_loaded(target))):
            if not isinstance(target, ast.Subscript):
                return self.generic_visit(node)
            change = self._variable(self._type_of(node.value))
            first = self._assign(change, node.value)
            return _sequence([first, ast.AugAssign(self.visit(target), node.op, change)])
        steps = []
        if isinstance(target, ast.Subscript):
            if is_pointer(kind := self._type_of(target.value)):
                pointer, target.value = target.value, self._variable(kind)
                steps.append(self._assign(target.value, pointer))
            index, target.slice = target.slice, self._variable(self._type_of(target.slice))
            steps.append(self._assign(target.slice, index))
        result = ast.BinOp(_loaded(target), node.op, node.value)
        return _sequence([*steps, self._assign(target, result)])

    def visit_Return(self, node: ast.Return) -> ast.AST:
        """A kernel that returns None returns an error flag in C."""
        if self.scope.result == NONE:
            return ast.Return(ast.Constant(0))
        return self.generic_visit(node)

    def _assign(self, target: ast.expr, value: ast.expr) -> ast.stmt:
        is_local = isinstance(target, ast.Name)
        value = self.visit(value) if is_local else self._before(value, [_address_of(target)])
        return ast.Assign([self.visit(target)], value, lineno=0)

    # Expressions

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        kind, array = self._type_of(node.value), ast.unparse(node.value)
        if kind not in ELEMENTS:
            node.value, node.slice = self._in_order([node.value, node.slice])
            return node
        stored, size = ELEMENTS[kind]
        loaded = widened(stored)
        index, writing = self._text(node.slice), isinstance(node.ctx, ast.Store)
        if self.pointers:
            place = f"{self.pointers[array]}[{index}]"
            return _verbatim(place if writing else f"(<{loaded}>{place})")
        place = f"(<{stored}*>{ELEMENT}({array}, {index}, {size}, {writing}))[0]"
        return _verbatim(place if writing else f"({next(self.temporaries)} := <{loaded}>{place})")

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        value, divisor = self.scope.constant(node), self.scope.constant(node.right)
        if value is not None:
            return self._literal(node, value)
        if self._type_of(node) == OBJECT:  # Cython would take `len(text)` for a C integer
            left, right = self._in_order([node.left, node.right])
            return ast.BinOp(_cast(OBJECT, left), node.op, right)
        on_integers = {self._type_of(node.left), self._type_of(node.right)} <= set(INTEGERS)
        is_signed = on_integers and self._type_of(node) == INT
        may_overflow = self._is_narrow(node.left) and (
            isinstance(node.op, ast.LShift | ast.RShift)
            or (self._is_narrow(node.right) and not isinstance(node.op, BITWISE))
        )
        left, right = self._in_order([node.left, node.right])
        if on_integers and isinstance(node.op, ast.Div):
            left = _cast(FLOAT, left)
        elif is_signed and isinstance(node.op, ast.FloorDiv | ast.Mod):
            return _floored(left, node.op, right, divisor)
        elif is_signed and may_overflow:
            left = _cast(INT, left)
        return ast.BinOp(left, node.op, right)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """Cython would infer a Python `bool`."""
        node.left, *node.comparators = self._in_order([node.left, *node.comparators])
        return _cast(BOOL, node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = self.scope.primitive(node)
        if name == CAST:
            return _cast(self.scope.annotated(node.args[0]), self.visit(node.args[1]))
        if name in CASTS and self._type_of(node.args[0]) in NUMBERS:
            return _cast(CASTS[name], self.visit(node.args[0]))
        if name in ("min", "max") and not self._commute(node.args):
            if self._type_of(node) not in NUMBERS:
                raise Refusal(self.scope.module, node, f"give {name} its arguments in locals")
            return self.visit(reduce(lambda a, b: self._choice(name, a, b), node.args))
        if not name:
            node.func = self._callee(node)
        node.args = self._in_order(node.args)
        for keyword in node.keywords:
            self.generic_visit(keyword)
        if name == "isinf":  # which is -1 for one of the infinities
            return _verbatim(f"(<bint>(<int>{ast.unparse(node)} != 0))")
        return node

    def _choice(self, name: str, first: ast.expr, second: ast.expr) -> ast.expr:
        """`min` or `max`, of which Cython's own finds the second argument first."""
        a, b = (self._variable(self._type_of(each)) for each in (first, second))
        order = ast.Lt() if name == "max" else ast.Gt()
        test = ast.Compare(ast.NamedExpr(a, first), [order], [ast.NamedExpr(b, second)])
        return ast.IfExp(test, b, a)

    def _callee(self, call: ast.Call) -> ast.expr:
        if not (callees := self.scope.callees(call)):
            return self.visit(call.func)
        if isinstance(call.func, ast.Attribute):
            return ast.Attribute(self.visit(call.func.value), callees[0].c_name)
        return _verbatim(callees[0].c_name)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return _verbatim("NULL") if ast.unparse(node) == "raw.NULL" else self.visit_Name(node)

    def visit_Name(self, node: ast.Name | ast.Attribute | ast.Constant) -> ast.AST:
        if isinstance(node, ast.Name) and node.id in self.scope.variables:
            return _verbatim(_c_name(node.id))
        if (value := self.scope.constant(node)) is not None:
            return self._literal(node, value)
        program, module = self.scope.program, self.scope.module
        if isinstance(node, ast.Name) and node.id != "gil" and program.find(module, node.id):
            return _verbatim(f'ooclp_module(b"{module.name}").{node.id}')
        return self.generic_visit(node)

    visit_Constant = visit_Name

    def _literal(self, node: ast.expr, value: float) -> ast.expr:
        if isinstance(value, float) and not math.isfinite(value):
            return _verbatim({"inf": "INFINITY", "-inf": "(-INFINITY)", "nan": "NAN"}[repr(value)])
        if isinstance(value, float) or abs(value) < 2**31:
            return _verbatim(f"({value!r})")
        if not -(2**63) < value < 2**64:
            raise Refusal(self.scope.module, node, f"{value} does not fit in 64 bits")
        return _verbatim(f"({value}ULL)" if value >= 2**63 else f"({value}LL)")

    def _is_narrow(self, node: ast.expr) -> bool:
        """Whether C may hold an integer in 32 bits or fewer, and compute with it so."""
        if self._type_of(node) == BOOL or self.scope.constant(node) is not None:
            return True
        match node:
            case ast.Name(name):
                return self.scope.variables.get(name) != INT
            case ast.Attribute(owner, name):
                field = self.scope.program.member(self._type_of(owner), name)
                return isinstance(field, ast.AnnAssign) and "uchar" in ast.unparse(field.annotation)
            case ast.Subscript(array):
                return self._type_of(array) not in (*ELEMENTS, "long long*")
            case ast.Call() if callees := self.scope.callees(node):
                return "uchar" in ast.unparse(callees[0].node.returns or node)
            case ast.Call(args=choices) if self.scope.primitive(node) in ("min", "max"):
                return all(map(self._is_narrow, choices))
            case ast.Call():
                return self.scope.primitive(node) not in ("int", "bit")
            case ast.UnaryOp(operand=operand):
                return self._is_narrow(operand)
            case ast.BinOp(left, operator, right):
                return isinstance(operator, BITWISE) and all(map(self._is_narrow, (left, right)))
        return True

    # The order of evaluation

    def _in_order(self, operands: list[ast.expr]) -> list[ast.expr]:
        return [self._before(operand, operands[k + 1 :]) for k, operand in enumerate(operands)]

    def _before(self, operand: ast.expr, later: list[ast.expr]) -> ast.expr:
        """Lower an operand so that it has its value before the later ones run."""
        if self._is_found_at_once(operand) or not later:
            return self.visit(operand)
        own, others = self._effects(operand), self._effects(ast.Tuple(later))
        calls_c = any(
            isinstance(part, ast.Call) and self.scope.primitive(part) in C_FUNCTIONS
            for part in ast.walk(operand)
        )
        if not others.disturbs(own) and not (calls_c and own.disturbs(others)):
            return self.visit(operand)
        kind = self._type_of(operand)
        if kind in self.scope.program.classes:
            raise Refusal(self.scope.module, operand, "a later call may change this object")
        if not is_scalar(kind) and kind != QUAD:
            return self.visit(operand)  # Python finds its values in order
        return ast.NamedExpr(self._variable(kind), self.visit(operand))

    def _is_found_at_once(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Subscript):
            return self._type_of(node.value) in ELEMENTS and not self.pointers
        if isinstance(node, ast.Call):
            return bool(self.scope.callees(node))
        return isinstance(node, ast.Constant | ast.NamedExpr)

    def _commute(self, operands: list[ast.expr]) -> bool:
        pairs = itertools.combinations(map(self._effects, operands), 2)
        return all(first.commutes_with(second) for first, second in pairs)

    def _variable(self, kind: str) -> ast.Name:
        name = next(self.temporaries)
        self.scope.variables[name] = kind
        return ast.Name(name, ast.Load())

    def _effects(self, node: ast.AST) -> Effects:
        return effects_of(self.scope, node)

    def _type_of(self, node: ast.expr) -> str:
        return self.scope.type_of(node)

    def _text(self, node: ast.AST) -> str:
        return ast.unparse(self.visit(node))


def _floored(left: ast.expr, operator: ast.operator, right: ast.expr, divisor: object) -> ast.expr:
    """`//` or `%`, rounded down as in Python. C rounds toward zero."""
    is_quotient = isinstance(operator, ast.FloorDiv)
    if type(divisor) is int and 0 < divisor < 2**31 and divisor.bit_count() == 1:
        if is_quotient:
            return ast.BinOp(_cast(INT, left), ast.RShift(), ast.Constant(divisor.bit_length() - 1))
        return ast.BinOp(_cast(INT, left), ast.BitAnd(), ast.Constant(divisor - 1))
    return ast.Call(
        _verbatim(f"ooclp_{'quotient' if is_quotient else 'remainder'}"), [left, right], []
    )


def _copied(tree: Any) -> Any:
    """Several times as quick as `copy.deepcopy`."""
    return pickle.loads(pickle.dumps(tree))


def _c_name(variable: str) -> str:
    return f"ooclp_{variable}" if variable in C_WORDS else variable


def _elements(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple) else [node]


def _loaded(target: ast.Name | ast.Attribute | ast.Subscript) -> ast.expr:
    load = _copied(target)
    load.ctx = ast.Load()
    return load


def _address_of(target: ast.expr) -> ast.expr:
    """What is evaluated to find where a value goes."""
    return ast.Tuple([part for part in ast.iter_child_nodes(target) if isinstance(part, ast.expr)])


def _cast(kind: str, node: ast.expr) -> ast.expr:
    return _verbatim(f"(<{kind}>({ast.unparse(node)}))")


def _verbatim(code: str) -> ast.expr:
    """Cython syntax inside a Python tree: a name is printed as it stands."""
    return ast.Name(code, ast.Load())


def _statement(code: str) -> ast.stmt:
    return ast.Expr(_verbatim(code))


def _sequence(statements: list[ast.stmt]) -> ast.stmt:
    return _statement("; ".join(map(ast.unparse, statements)))
