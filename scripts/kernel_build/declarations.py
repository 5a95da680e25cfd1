"""Refuse imports, classes and signatures of which staging would lose a part."""

import ast
import re

from kernel_build.c_types import MATH, NONE, OBJECT, c_type, is_scalar, widened
from kernel_build.program import (
    ARRAYS,
    MARKERS,
    PRIMITIVES,
    Module,
    Program,
    Refusal,
    is_compiled,
    is_kernel,
    marked,
)
from kernel_build.scope import BUILTINS

# Names that the translation writes, or that Cython reads as its own.
_LOWERED = (
    "element",
    "likely",
    "INFINITY",
    "NAN",
    "NULL",
    "cython",
    "gil",
    "math",
    "raw",
    "sizeof",
)
_INTRINSICS = ("bit", "highest_bit", "lowest_bit")
C_WORDS = ("bint", "char", "double", "long", "object", "short", "signed", "unsigned", "void")
_KEYWORDS = ("cdef", "cimport", "cpdef", "ctypedef", "include", "DEF", "IF", "ELIF", "ELSE")


def is_reserved(name: str) -> bool:
    is_generated = re.fullmatch(r"_\d+|c?_?ooclp_\w+", name) is not None
    return is_generated or name in BUILTINS + _LOWERED + C_WORDS + _KEYWORDS


def check_declarations(program: Program, module: Module) -> None:
    for name in BUILTINS + _LOWERED + _INTRINSICS:
        home, found = program.trace(module, name) or (module, None)
        is_ours = home.name == ARRAYS or program.origin(module, name) == MARKERS
        is_module = isinstance(found, ast.Import) or program.origin(module, name) == "ooclp_storage"
        if found and not is_ours and not is_module:
            raise Refusal(home, found, f"the name {name} is reserved in a module with kernels")
    members: list[ast.stmt] = []
    for node in module.tree.body:
        if isinstance(node, ast.ImportFrom):
            _check_import(program, module, node)
        elif isinstance(node, ast.ClassDef) and marked(node, "compiled"):
            _check_class(program, module, node)
            members += node.body
    for part in module.nodes:
        if marked(part, "compiled") and part not in program.classes.values():
            raise Refusal(module, part, "@compiled is for a class at the top of a module")
        if is_kernel(part):
            if not isinstance(part, ast.FunctionDef) or part not in module.tree.body + members:
                raise Refusal(module, part, "a kernel is a method of a compiled class, or global")
            _check_signature(program, module, part, is_method=part in members)
        if isinstance(part, ast.Global):
            for name in part.names:
                if program.constant(module, ast.Name(name)) is not None:
                    raise Refusal(module, part, f"{name} is a constant, and cannot change")


def check_overrides(program: Program) -> None:
    """Kernels call each other in C, where they would not see a method written in Python."""
    for module in program.modules.values():
        for node in ast.walk(module.tree) if "class " in module.text else ():
            if isinstance(node, ast.ClassDef):
                _check_overrides_in(program, module, node)


def _check_overrides_in(program: Program, module: Module, node: ast.ClassDef) -> None:
    for base in map(ast.unparse, node.bases):
        if base not in program.classes or program.find(module, base) is not program.classes[base]:
            continue
        for member in node.body:
            if not isinstance(member, ast.FunctionDef):
                continue
            inherited = program.member(base, member.name)
            if marked(inherited, "inline"):
                raise Refusal(module, member, "an inline kernel cannot be overridden")
            if inherited and marked(inherited, "kernel") != marked(member, "kernel"):
                raise Refusal(module, member, "a kernel and a Python method override each other")


def _check_import(program: Program, module: Module, node: ast.ImportFrom) -> None:
    origin = node.module or ""
    if node.level or node.names[0].name == "*":
        raise Refusal(module, node, "a module with kernels imports by absolute names, each listed")
    for alias in node.names:
        found = program.find(module, alias.asname or alias.name)
        if alias.asname and (origin in ("math", *PRIMITIVES) or is_compiled(found)):
            raise Refusal(module, node, f"{alias.name} is compiled, and cannot be renamed")
        if origin == "math" and alias.name not in MATH:
            raise Refusal(module, node, f"C has no {alias.name} like Python's: import math itself")


def _check_class(program: Program, module: Module, node: ast.ClassDef) -> None:
    bases = [ast.unparse(base) for base in node.bases]
    if len(node.decorator_list) > 1 or node.keywords:
        raise Refusal(module, node, "a compiled class takes no other decorator, and no keyword")
    if len(bases) > 1 or not set(bases) <= program.classes.keys():
        raise Refusal(module, node, "a compiled class has at most one base, which is compiled")
    _check_overrides_in(program, module, node)
    seen = set()
    for member in node.body:
        if isinstance(member, ast.Assign) or (isinstance(member, ast.AnnAssign) and member.value):
            raise Refusal(module, member, "a field gets its value in __init__")
        if isinstance(member, ast.AnnAssign):
            if program.inherited(node.name, ast.unparse(member.target)):
                raise Refusal(module, member, "the base class has a member of this name")
            seen.add(ast.unparse(member.target))
        elif isinstance(member, ast.FunctionDef):
            if member.name in seen or (is_kernel(member) and member.name.startswith("__")):
                raise Refusal(module, member, f"the name {member.name} is taken")
            if is_kernel(member):
                seen.add(member.name)


def _check_signature(
    program: Program, module: Module, node: ast.FunctionDef, is_method: bool
) -> None:
    allowed = [["inline"], ["kernel"]] + ([["kernel", "releasing_gil"]] if is_method else [])
    if sorted(map(ast.unparse, node.decorator_list)) not in allowed:
        raise Refusal(module, node, f"kernel {node.name} cannot have these decorators")
    given = node.args
    if given.defaults or given.kwonlyargs or given.posonlyargs or given.vararg or given.kwarg:
        raise Refusal(module, node, "a kernel has plain arguments only, without defaults")
    if is_method and [argument.arg for argument in given.args[:1]] != ["self"]:
        raise Refusal(module, node, "the first argument of a method is self")
    for argument in given.args[1:] if is_method else given.args:
        if c_type(program, module, argument.annotation) in (OBJECT, NONE):
            raise Refusal(module, argument, f"{argument.arg} needs a type that C has")
    result = c_type(program, module, node.returns)
    if result != NONE and not is_scalar(widened(result)):
        raise Refusal(module, node, "a kernel is annotated to return a number, a pointer or None")
