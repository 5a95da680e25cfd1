"""Which modules make one extension: those of a folder.

Folders that import each other's kernels share the extension of the folder above both. Modules that
are marked `VECTORIZED` have one of their own, as they are compiled with other flags.
"""

import ast
import os
from dataclasses import dataclass
from graphlib import TopologicalSorter

from kernel_build.program import Module, Program, is_compiled


@dataclass(frozen=True)
class Unit:
    name: str
    modules: tuple[Module, ...]  # each after those that it imports

    @property
    def is_dense(self) -> bool:
        return _is_dense(self.modules[0])


def find_units(program: Program) -> list[Unit]:
    imports = {module: _imports(program, module) for module in program.kernel_modules()}
    folder_of = {module: module.name.rpartition(".")[0] for module in imports}
    while cycle := _mutual_imports(imports, folder_of):
        shared = os.path.commonpath([each.replace(".", "/") for each in cycle]).replace("/", ".")
        folder_of = {m: shared if folder in cycle else folder for m, folder in folder_of.items()}
    members: dict[str, list[Module]] = {}
    for module in TopologicalSorter(imports).static_order():
        stem = "_dense_kernels" if _is_dense(module) else "_kernels"
        members.setdefault(f"{folder_of[module]}.{stem}", []).append(module)
    return [Unit(name, tuple(modules)) for name, modules in members.items()]


def imported_definitions(program: Program, module: Module) -> list[tuple[Module, ast.stmt]]:
    """The compiled classes and kernels that a module imports, each with its home."""
    statements = (node for node in module.tree.body if isinstance(node, ast.ImportFrom))
    found = (program.trace(module, a.asname or a.name) for node in statements for a in node.names)
    return [each for each in found if each and is_compiled(each[1])]


def _imports(program: Program, module: Module) -> list[Module]:
    return [home for home, _ in imported_definitions(program, module)]


def _mutual_imports(imports: dict[Module, list[Module]], folder_of: dict[Module, str]) -> set[str]:
    """Two folders that import each other; or none."""
    edges = {
        (folder_of[module], folder_of[other]) for module in imports for other in imports[module]
    }
    return next(({a, b} for a, b in sorted(edges) if a != b and (b, a) in edges), set())


def _is_dense(module: Module) -> bool:
    return "\nVECTORIZED: Final = True" in module.text
