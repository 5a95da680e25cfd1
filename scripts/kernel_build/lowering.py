"""Rewrite the body of one kernel so that Cython turns it into plain C.

    array[i]        ->  (_1 := <double>(<double*>element(array, i, 8, False))[0])
    array[i] += v   ->  _1 = v; (<double*>element(array, i, 8, True))[0] += _1
    Status.BASIC    ->  0

An element's address holds only until the next page fault. Hence a load goes to a temporary at
once, and a store finds its address after its value is known.

A loop that cannot resize an array is written twice. If all its arrays are whole when it starts,
they stay so, and a copy of it runs on bare pointers.
"""

import ast
import copy
import itertools

from kernel_build.program import Kernel, Program, is_exposed

C_PREFIX = "c_"  # of a method's C function, where a Python wrapper has the plain name

# Array class: C type of an element, its size, and the C type that a load widens it to.
ELEMENTS = {
    "Doubles": ("double", 8, "double"),
    "Longs": ("long long", 8, "long long"),
    "Ints": ("int", 4, "long long"),
    "Bytes": ("unsigned char", 1, "long long"),
}
CASTS = {"int": "long long", "float": "double"}


class Lowering(ast.NodeTransformer):
    def __init__(self, program: Program, kernel: Kernel) -> None:
        self.program = program
        self.kernel = kernel
        self.temporaries = (f"_{number}" for number in itertools.count(1))
        self.pointers: dict[str, str] = {}  # array to bare pointer, inside a loop's fast copy

    def body(self) -> str:
        statements = copy.deepcopy(self.kernel.node.body)
        return "\n".join(self._text(statement) for statement in statements)

    def visit_For(self, node: ast.For | ast.While) -> ast.AST:
        arrays = {
            ast.unparse(part.value): kind
            for part in ast.walk(node)
            if isinstance(part, ast.Subscript) and (kind := self._type_of(part.value)) in ELEMENTS
        }
        bare = not self.program.checked and not self.program.may_resize(self.kernel, node)
        if self.pointers or not (arrays and bare):
            return self.generic_visit(node)
        self.pointers = {array: next(self.temporaries) for array in arrays}
        fast = [
            _statement(f"{self.pointers[array]} = <{ELEMENTS[kind][0]}*>{array}.whole")
            for array, kind in arrays.items()
        ]
        fast.append(copy.deepcopy(node))
        self.generic_visit(fast[-1])
        self.pointers = {}
        self.generic_visit(node)
        all_whole = " and ".join(f"likely({array}.whole != NULL)" for array in arrays)
        return ast.If(_verbatim(all_whole), fast, [node])

    visit_While = visit_For

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        kind, array = self._type_of(node.value), ast.unparse(node.value)
        if kind not in ELEMENTS:
            return self.generic_visit(node)
        stored, size, loaded = ELEMENTS[kind]
        index, writing = self._text(node.slice), isinstance(node.ctx, ast.Store)
        if self.pointers:
            place = f"{self.pointers[array]}[{index}]"
            return _verbatim(place if writing else f"(<{loaded}>{place})")
        place = f"(<{stored}*>element({array}, {index}, {size}, {writing}))[0]"
        return _verbatim(place if writing else f"({next(self.temporaries)} := <{loaded}>{place})")

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """Cython infers no C types through a tuple."""
        target, value = node.targets[0], node.value
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            names = [_verbatim(next(self.temporaries)) for _ in value.elts]
            pairs = zip([*names, *target.elts], [*value.elts, *names], strict=True)
            steps = (ast.Assign([left], right, lineno=0) for left, right in pairs)
            return _statement("; ".join(map(self._text, steps)))
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """Cython would infer a Python `bool`."""
        return _verbatim(f"(<bint>({ast.unparse(self.generic_visit(node))}))")

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        c_type = self.program.c_type(self.kernel.module, node.annotation)
        assert node.value is not None
        return _statement(f"cdef {c_type} {ast.unparse(node.target)} = {self._text(node.value)}")

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not isinstance(node.target, ast.Subscript):
            return self.generic_visit(node)
        name, value = next(self.temporaries), self._text(node.value)
        update = ast.AugAssign(self.visit(node.target), node.op, _verbatim(name))
        return _statement(f"{name} = {value}; {ast.unparse(update)}")

    def visit_Return(self, node: ast.Return) -> ast.AST:
        """A kernel that returns None returns an error flag in C."""
        return self.generic_visit(node) if node.value else ast.Return(ast.Constant(0))

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return _literal(node.value) if isinstance(node.value, int | float) else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        cast = CASTS.get(ast.unparse(node.func))
        if cast is None:
            return self.generic_visit(node)
        return _verbatim(f"(<{cast}>({self._text(node.args[0])}))")

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._fold(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if is_exposed(self.program.member(self._type_of(node.value), node.attr)):
            return ast.Attribute(node.value, C_PREFIX + node.attr)
        return self._fold(node)

    def _fold(self, node: ast.Name | ast.Attribute) -> ast.AST:
        value = self.program.constant(self.kernel.module, node)
        return self.generic_visit(node) if value is None else _literal(value)

    def _type_of(self, node: ast.expr) -> str:
        return self.program.type_of(self.kernel, node)

    def _text(self, node: ast.AST) -> str:
        return ast.unparse(self.visit(node))


def _literal(value: float) -> ast.expr:
    if isinstance(value, int) and abs(value) >= 2**31:
        return _verbatim(f"({value}ULL)" if value >= 2**63 else f"({value}LL)")
    return _verbatim({"inf": "INFINITY", "nan": "NAN"}.get(repr(value), f"({value!r})"))


def _verbatim(code: str) -> ast.expr:
    """Cython syntax inside a Python tree: a name is printed as it stands."""
    return ast.Name(code)


def _statement(code: str) -> ast.stmt:
    return ast.Expr(_verbatim(code))
