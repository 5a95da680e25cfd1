"""Rewrite the statements of one kernel so that Cython turns them into plain C.

    array[i]        ->  (_1 := <double>(<double*>element(array, i, 8, False))[0])
    array[i] += v   ->  _1 = v; (<double*>element(array, i, 8, True))[0] += _1
    Status.BASIC    ->  0

An element's address holds only until the next page fault. Hence a load goes to a temporary at
once, and a store finds its address after its value is known.
"""

import ast
import itertools

from kernel_build.program import Module, Program, is_exposed

C_PREFIX = "c_"  # of a method's C function, where a Python wrapper has the plain name

# Array class: C type of an element, its size, and the C type that a load widens it to.
ELEMENTS = {
    "Doubles": ("double", 8, "double"),
    "Longs": ("long long", 8, "long long"),
    "Ints": ("int", 4, "long long"),
    "Bytes": ("unsigned char", 1, "long long"),
}


class Lowering(ast.NodeTransformer):
    def __init__(
        self, program: Program, module: Module, function: ast.FunctionDef, owner: str
    ) -> None:
        self.program = program
        self.module = module
        self.types = {
            argument.arg: ast.unparse(argument.annotation) if argument.annotation else owner
            for argument in function.args.args
        }
        self.temporaries = (f"_{number}" for number in itertools.count(1))

    def text(self, node: ast.AST) -> str:
        return ast.unparse(self.visit(node))

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        array = self._type_of(node.value)
        if array not in ELEMENTS:
            return self.generic_visit(node)
        stored, size, loaded = ELEMENTS[array]
        writing = isinstance(node.ctx, ast.Store)
        address = f"element({self.text(node.value)}, {self.text(node.slice)}, {size}, {writing})"
        place = f"(<{stored}*>{address})[0]"
        return _verbatim(place if writing else f"({next(self.temporaries)} := <{loaded}>{place})")

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """Help Cython's inference, which gives up on truth values and on tuples."""
        target, value = node.targets[0], node.value
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            names = [_verbatim(next(self.temporaries)) for _ in value.elts]
            pairs = zip([*names, *target.elts], [*value.elts, *names], strict=True)
            steps = (ast.Assign([left], right, lineno=0) for left, right in pairs)
            return ast.Expr(_verbatim("; ".join(map(self.text, steps))))
        self.generic_visit(node)
        if isinstance(value, ast.Compare | ast.BoolOp):
            node.value = _verbatim(f"<bint>({ast.unparse(node.value)})")
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not isinstance(node.target, ast.Subscript):
            return self.generic_visit(node)
        name, value = next(self.temporaries), self.text(node.value)
        update = ast.AugAssign(self.visit(node.target), node.op, _verbatim(name))
        return ast.Expr(_verbatim(f"{name} = {value}; {ast.unparse(update)}"))

    def visit_Return(self, node: ast.Return) -> ast.AST:
        """A kernel that returns None returns an error flag in C."""
        return self.generic_visit(node) if node.value else ast.Return(ast.Constant(0))

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return _literal(node.value) if isinstance(node.value, int | float) else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """In a kernel, `int` and `float` are C conversions."""
        cast = {"int": "long long", "float": "double"}.get(ast.unparse(node.func))
        if cast is None:
            return self.generic_visit(node)
        return _verbatim(f"(<{cast}>({self.text(node.args[0])}))")

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._fold(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if is_exposed(self.program.member(self._type_of(node.value), node.attr)):
            return ast.Attribute(node.value, C_PREFIX + node.attr)
        return self._fold(node)

    def _fold(self, node: ast.Name | ast.Attribute) -> ast.AST:
        value = self.program.constant(self.module, node)
        return self.generic_visit(node) if value is None else _literal(value)

    def _type_of(self, node: ast.expr) -> str:
        if isinstance(node, ast.Name):
            return self.types.get(node.id, "")
        if isinstance(node, ast.Attribute):
            field = self.program.member(self._type_of(node.value), node.attr)
            return ast.unparse(field.annotation) if isinstance(field, ast.AnnAssign) else ""
        return ""


def _literal(value: float) -> ast.expr:
    if isinstance(value, int) and abs(value) >= 2**31:
        return _verbatim(f"({value}ULL)" if value >= 2**63 else f"({value}LL)")
    return _verbatim({"inf": "INFINITY", "nan": "NAN"}.get(repr(value), f"({value!r})"))


def _verbatim(code: str) -> ast.expr:
    """Cython syntax inside a Python tree: a name is printed as it stands."""
    return ast.Name(code)
