"""What the source tree declares: compiled classes, kernels and constants, found by name."""

import ast
import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

Definition = ast.ClassDef | ast.FunctionDef

ARRAYS = "ooclp_storage.paged"  # the module of `element`
MARKERS = "ooclp_storage.kernel"
PRIMITIVES = (MARKERS, "ooclp_storage.libc", "ooclp_storage.simd")  # their names are C's own


class Refusal(SyntaxError):
    """Source that cannot be compiled to mean what it means in Python."""

    def __init__(self, module: "Module", node: ast.AST, reason: str) -> None:
        super().__init__(f"{module.path}:{getattr(node, 'lineno', 1)}: {reason}")


def marked(node: ast.AST | None, *markers: str) -> bool:
    """Whether the node is a definition that carries one of these decorators."""
    return isinstance(node, Definition) and any(
        isinstance(decorator, ast.Name) and decorator.id in markers
        for decorator in node.decorator_list
    )


def is_kernel(node: ast.AST) -> bool:
    return marked(node, "kernel", "inline")


def is_compiled(node: ast.AST | None) -> bool:
    return marked(node, "compiled", "kernel", "inline")


def is_enum(node: ast.AST | None) -> bool:
    return isinstance(node, ast.ClassDef) and "IntEnum" in map(ast.unparse, node.bases)


@dataclass(eq=False)
class Module:
    name: str
    path: Path
    text: str
    tree: ast.Module

    @cached_property
    def nodes(self) -> list[ast.AST]:
        """None, for speed, if it imports no marker."""
        return list(ast.walk(self.tree)) if MARKERS in self.text else []


@dataclass(frozen=True)
class Kernel:
    module: Module
    owner: str  # its class, or an empty string
    node: ast.FunctionDef

    @property
    def python_name(self) -> str:
        """In the extension, where the functions of several modules meet."""
        prefix = "" if self.owner else f"{self.module.name.replace('.', '_')}__"
        return prefix + self.node.name

    @property
    def c_name(self) -> str:
        return f"c_{self.python_name}"


class Program:
    """All modules of the packages. Compiled classes share one name space."""

    def __init__(self, packages: list[Path], checked: bool) -> None:
        self.checked = checked
        self.kernels: dict[ast.AST, Kernel] = {}
        self.modules: dict[str, Module] = {}
        self.classes: dict[str, ast.ClassDef] = {}
        for package in packages:
            for path in sorted(package.rglob("*.py")):
                name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
                text = path.read_text(encoding="utf-8")
                self.modules[name] = Module(name, path, text, ast.parse(text, path))
        for module in self.modules.values():
            for node in module.tree.body:
                if isinstance(node, ast.ClassDef) and marked(node, "compiled"):
                    if node.name in self.classes:
                        raise Refusal(module, node, f"a second compiled class {node.name}")
                    self.classes[node.name] = node
                owner, members = (
                    (node.name, node.body) if isinstance(node, ast.ClassDef) else ("", [node])
                )
                for member in members:
                    if isinstance(member, ast.FunctionDef) and is_kernel(member):
                        self.kernels[member] = Kernel(module, owner, member)

    def kernel_modules(self) -> list[Module]:
        return [each for each in self.modules.values() if any(map(is_compiled, each.nodes))]

    @cache  # noqa: B019 (one Program lives as long as the build)
    def trace(self, module: Module, name: str) -> tuple[Module, ast.stmt] | None:
        """The top-level statement that binds a name, followed through imports, and its module."""
        statements = [node for node in module.tree.body if name in _bound_names(node)]
        if not statements:
            return None
        node = statements[0]
        if len(statements) > 1 and not isinstance(node, ast.Assign | ast.Import):
            raise Refusal(module, statements[1], f"{name} is defined a second time")
        if isinstance(node, ast.ImportFrom) and node.module in self.modules and not node.level:
            original = next(each.name for each in node.names if (each.asname or each.name) == name)
            if node.module not in PRIMITIVES:
                return self.trace(self.modules[node.module], original)
        return module, node

    def find(self, module: Module, name: str) -> ast.stmt | None:
        found = self.trace(module, name)
        return found[1] if found else None

    def origin(self, module: Module, name: str) -> str:
        """Where a marker, a C function or an outside name is imported from; else empty."""
        found = self.trace(module, name)
        if found and found[0] is module and isinstance(found[1], ast.ImportFrom):
            return found[1].module or ""
        return ""

    def constant(self, module: Module, node: ast.expr) -> float | None:
        """The value of a number, a `Final` one or an `IntEnum` member; else None."""
        match node:
            case ast.Constant(int() | float() as value):
                return value
            case ast.Name("CHECKED") if self.origin(module, "CHECKED") == MARKERS:
                return self.checked
            case ast.Name(name):
                match self.trace(module, name):
                    case home, ast.AnnAssign(annotation=annotation, value=ast.expr() as formula):
                        is_final = ast.unparse(annotation).partition("[")[0] == "Final"
                        return self.evaluate(home, formula) if is_final else None
            case ast.Attribute(ast.Name("math"), "inf" | "nan" | "pi" | "e" as name):
                return float(getattr(math, name))
            case ast.Attribute(ast.Name(owner), name):
                match self.trace(module, owner):
                    case home, ast.ClassDef(body=members) as enum if is_enum(enum):
                        return self._enum_value(home, members, name)
        return None

    def evaluate(self, module: Module, formula: ast.expr) -> float | None:
        """The value of arithmetic on constants; None for anything else."""
        if isinstance(formula, ast.BinOp):
            left, right = self.evaluate(module, formula.left), self.evaluate(module, formula.right)
            if left is None or right is None:
                return None
            formula = ast.BinOp(ast.Constant(left), formula.op, ast.Constant(right))
        elif isinstance(formula, ast.UnaryOp):
            if (operand := self.evaluate(module, formula.operand)) is None:
                return None
            formula = ast.UnaryOp(formula.op, ast.Constant(operand))
        else:
            return self.constant(module, formula)
        try:
            value = eval(compile(ast.fix_missing_locations(ast.Expression(formula)), "", "eval"))
        except (ArithmeticError, TypeError, ValueError):
            return None
        return value if isinstance(value, int | float) else None

    def _enum_value(self, module: Module, members: list[ast.stmt], name: str) -> float | None:
        for member in members:
            if isinstance(member, ast.Assign) and ast.unparse(member.targets[0]) == name:
                names = {node.id for node in ast.walk(member.value) if isinstance(node, ast.Name)}
                if any(names & _bound_names(other) for other in members):
                    return None  # it is made from other members, and not from the module's names
                return self.evaluate(module, member.value)
        return None

    @cache  # noqa: B019
    def member(self, owner: str, name: str) -> ast.stmt | None:
        """A compiled class's field or method, inherited ones included."""
        definition = self.classes.get(owner)
        if definition is None:
            return None
        return _definition_in(definition.body, name) or self.inherited(owner, name)

    def inherited(self, owner: str, name: str) -> ast.stmt | None:
        bases = self.classes[owner].bases if owner else []
        return self.member(ast.unparse(bases[0]), name) if bases else None

    @cache  # noqa: B019
    def versions(self, owner: str, name: str) -> list[Kernel]:
        """The kernels that a call of this method may run: its own, and those that override it."""
        method = self.member(owner, name)
        found = [self.kernels[method]] if method in self.kernels else []
        for other in self.classes.values():
            if owner in map(ast.unparse, other.bases):
                found += self.versions(other.name, name)
        return found

    @cache  # noqa: B019
    def home_of(self, member: ast.stmt) -> Module:
        """The module of a compiled class's member."""
        return self.module_of(next(each for each in self.classes.values() if member in each.body))

    def module_of(self, definition: ast.stmt) -> Module:
        return next(module for module in self.modules.values() if definition in module.tree.body)

    def is_subclass(self, name: str, base: str) -> bool:
        bases = self.classes[name].bases if name in self.classes else []
        return name == base or any(self.is_subclass(ast.unparse(each), base) for each in bases)

    @cache  # noqa: B019
    def has_subclass(self, name: str) -> bool:
        return any(name in map(ast.unparse, other.bases) for other in self.classes.values())


def _definition_in(body: list[ast.stmt], name: str) -> ast.stmt | None:
    for node in body:
        if isinstance(node, Definition) and node.name == name:
            return node
        if isinstance(node, ast.AnnAssign) and ast.unparse(node.target) == name:
            return node
    return None


@cache
def _bound_names(node: ast.AST) -> frozenset[str]:
    """The names that a statement binds in the scope where it stands."""
    match node:
        case ast.ClassDef(name) | ast.FunctionDef(name) | ast.Name(name, ast.Store()):
            return frozenset([name])
        case ast.alias(name, alias):
            return frozenset([alias or name])
        case ast.comprehension():
            return frozenset()
    return frozenset().union(*map(_bound_names, ast.iter_child_nodes(node)))
