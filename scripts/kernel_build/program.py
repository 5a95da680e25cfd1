"""What the source tree declares: compiled classes, kernels and constants, found by name."""

import ast
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

Definition = ast.ClassDef | ast.FunctionDef

C_TYPES = {
    "None": "int",  # an error flag
    "int": "long long",
    "float": "double",
    "bool": "bint",
    "cython.uchar": "unsigned char",
    "cython.ulonglong": "unsigned long long",
    "timespec": "timespec",
    "cython.p_char": "char*",
    "cython.p_uchar": "unsigned char*",
    "cython.p_double": "double*",
    "cython.p_int": "int*",
    "cython.p_longlong": "long long*",
    "cython.p_ulonglong": "unsigned long long*",
    "cython.pp_void": "void**",
}


def marked(node: ast.AST | None, *markers: str) -> bool:
    """Whether the node is a definition that carries one of these decorators."""
    return isinstance(node, Definition) and any(
        isinstance(decorator, ast.Name) and decorator.id in markers
        for decorator in node.decorator_list
    )


def is_kernel(node: ast.AST) -> bool:
    return marked(node, "kernel", "inline")


def is_exposed(node: ast.AST | None) -> bool:
    """Whether Python can call this kernel."""
    if not isinstance(node, ast.FunctionDef) or not marked(node, "kernel"):
        return False
    types = [node.returns, *(argument.annotation for argument in node.args.args)]
    pointers = any(ast.unparse(each).startswith("cython.p") for each in types if each)
    return not pointers and not node.name.startswith("_")


def is_enum(node: ast.AST | None) -> bool:
    return isinstance(node, ast.ClassDef) and "IntEnum" in map(ast.unparse, node.bases)


@dataclass(eq=False)
class Module:
    name: str
    text: str
    tree: ast.Module


@dataclass(frozen=True)
class Kernel:
    module: Module
    owner: str  # its class, or an empty string
    node: ast.FunctionDef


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
                self.modules[name] = Module(name, text, ast.parse(text, path))
        for module in self.modules.values():
            for node in module.tree.body:
                if isinstance(node, ast.ClassDef) and marked(node, "compiled"):
                    if node.name in self.classes:
                        raise SyntaxError(f"{module.name}: a second compiled class {node.name}")
                    self.classes[node.name] = node
                owner, members = (
                    (node.name, node.body) if isinstance(node, ast.ClassDef) else ("", [node])
                )
                for member in members:
                    if isinstance(member, ast.FunctionDef) and is_kernel(member):
                        self.kernels[member] = Kernel(module, owner, member)

    def kernel_modules(self) -> list[Module]:
        return [
            module
            for module in self.modules.values()
            if any(is_kernel(node) or marked(node, "compiled") for node in module.tree.body)
        ]

    @cache  # noqa: B019 (one Program lives as long as the build)
    def find(self, module: Module, name: str) -> ast.stmt | None:
        """The top-level statement that defines a name, followed through imports."""
        for node in module.tree.body:
            if (
                isinstance(node, ast.ImportFrom)
                and node.module in self.modules
                and any(alias.name == name for alias in node.names)
            ):
                return self.find(self.modules[node.module], name)
        return _definition_in(module.tree.body, name)

    def constant(self, module: Module, node: ast.Name | ast.Attribute) -> float | None:
        """The value of a `Final` number or an `IntEnum` member; None for anything else."""
        value = None
        if isinstance(node, ast.Name):
            if node.id == "CHECKED":
                return self.checked
            found = self.find(module, node.id)
            if isinstance(found, ast.AnnAssign) and ast.unparse(found.annotation) == "Final":
                value = found.value
        elif isinstance(node.value, ast.Name):
            found = self.find(module, node.value.id)
            if isinstance(found, ast.ClassDef) and is_enum(found):
                members = [member for member in found.body if isinstance(member, ast.Assign)]
                value = {ast.unparse(m.targets[0]): m.value for m in members}[node.attr]
        number = eval(ast.unparse(value), {"math": math}) if value else None
        return number if isinstance(number, int | float) else None

    def member(self, owner: str, name: str) -> ast.stmt | None:
        """A compiled class's field or method, inherited ones included."""
        definition = self.classes.get(owner)
        if definition is None:
            return None
        return _definition_in(definition.body, name) or self.inherited(owner, name)

    def inherited(self, owner: str, name: str) -> ast.stmt | None:
        bases = self.classes[owner].bases if owner else []
        return self.member(ast.unparse(bases[0]), name) if bases else None

    def c_type(self, module: Module, annotation: ast.expr) -> str:
        name = ast.unparse(annotation)
        if name in self.classes:
            return name
        return C_TYPES.get("int" if is_enum(self.find(module, name)) else name, "object")

    def type_of(self, kernel: Kernel, node: ast.expr) -> str:
        """The annotation of an argument, or of a field reached from one."""
        annotation = None
        if isinstance(node, ast.Name):
            if node.id == "self":
                return kernel.owner
            annotation = {a.arg: a.annotation for a in kernel.node.args.args}.get(node.id)
        elif isinstance(node, ast.Attribute):
            field = self.member(self.type_of(kernel, node.value), node.attr)
            annotation = field.annotation if isinstance(field, ast.AnnAssign) else None
        return ast.unparse(annotation) if annotation else ""

    def may_resize(self, kernel: Kernel, code: ast.AST) -> bool:
        """Whether some code of a kernel may move an array, which only Python can do."""
        for node in ast.walk(code):
            if isinstance(node, ast.With):
                return True
            if isinstance(node, ast.Call) and self._call_may_resize(kernel, node.func):
                return True
        return False

    def _call_may_resize(self, caller: Kernel, function: ast.expr) -> bool:
        if isinstance(function, ast.Attribute):
            owner = self.type_of(caller, function.value)
            callee = self.kernels.get(self.member(owner, function.attr) or function)
            if callee is None or (self.has_subclass(owner) and not marked(callee.node, "inline")):
                return True  # we cannot tell what runs
        else:
            callee = self.kernels.get(self.find(caller.module, ast.unparse(function)) or function)
        return callee is not None and self.may_resize(callee, callee.node)

    def has_subclass(self, name: str) -> bool:
        return any(name in map(ast.unparse, other.bases) for other in self.classes.values())


def _definition_in(body: list[ast.stmt], name: str) -> ast.stmt | None:
    for node in body:
        if isinstance(node, Definition) and node.name == name:
            return node
        if isinstance(node, ast.AnnAssign) and ast.unparse(node.target) == name:
            return node
    return None
