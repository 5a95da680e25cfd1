"""What the Python around the kernels can reach: the fields and kernels that have no pointers."""

import ast
from collections.abc import Iterator
from functools import cache

from kernel_build.c_types import c_type, is_pointer
from kernel_build.program import Kernel, Module, Program, Refusal, is_kernel, marked
from kernel_build.scope import scope_of

BYTE_POINTERS = {"char*", "unsigned char*"}  # for which Python passes bytes or a bytearray


def has_wrapper(program: Program, kernel: Kernel) -> bool:
    """If it is private or inline, or takes bytes: only if the Python of its module names it."""
    name = kernel.node.name
    is_public = marked(kernel.node, "kernel") and not name.startswith("_")
    is_named = name in _names_in_python(kernel.module)
    scope = scope_of(program, kernel)
    pointers = set(filter(is_pointer, scope.arguments.values()))
    if is_pointer(scope.result) or pointers - BYTE_POINTERS:
        return False
    return is_named or (is_public and not pointers)


def check_python(program: Program, module: Module) -> None:
    """As far as can be seen from `self`, since Python would only fail when it got there."""
    for top in module.tree.body:
        owner = top.name if isinstance(top, ast.ClassDef) and marked(top, "compiled") else ""
        for node in _python_nodes(top):
            if isinstance(node, ast.Name) and node.id == "super" and owner:
                raise Refusal(module, node, "a compiled class names its base, and has no super()")
            if isinstance(node, ast.Name):
                found = program.find(module, node.id)
            else:
                found = _member(program, owner, node)
            if found in program.kernels and not has_wrapper(program, program.kernels[found]):
                raise Refusal(module, node, f"only kernels can call {ast.unparse(node)}")
            if isinstance(node, ast.Attribute) and is_pointer(_type_of(program, owner, node)):
                raise Refusal(module, node, f"only kernels can use the pointer {node.attr}")


@cache
def _names_in_python(module: Module) -> set[str]:
    nodes = list(_python_nodes(module.tree))
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    return names | {node.attr for node in nodes if isinstance(node, ast.Attribute)}


def _python_nodes(node: ast.AST) -> Iterator[ast.AST]:
    if not is_kernel(node):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _python_nodes(child)


def _member(program: Program, owner: str, node: ast.AST) -> ast.stmt | None:
    if not isinstance(node, ast.Attribute):
        return None
    return program.member(_type_of(program, owner, node.value), node.attr)


def _type_of(program: Program, owner: str, node: ast.expr) -> str:
    if isinstance(node, ast.Name) and node.id == "self":
        return owner
    field = _member(program, owner, node)
    if not isinstance(field, ast.AnnAssign):
        return ""
    return c_type(program, program.home_of(field), field.annotation)
