"""Imports point down the table of layers in docs/architecture.md, and never in a circle."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOP = {"__init__", "__main__", "errors"}


def module_name(path, root):
    return ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path, ROOT): path for path in (ROOT / "ooclp").rglob("*.py")} | {
    module_name(path, ROOT / "storage"): path for path in (ROOT / "storage").rglob("*.py")
}


def imports_of(module):
    """Those inside functions, and those for type checking, too."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {name if name in MODULES else node.module for name in inner}
    return names


@pytest.fixture(scope="module")
def imports():
    return {module: imports_of(module) for module in MODULES}


@pytest.fixture(scope="module")
def depth():
    """By folder: its row in the table."""
    lines = (ROOT / "docs" / "architecture.md").read_text().splitlines()
    rows = [line.split("|")[1] for line in lines if re.match(r"\| `(ooclp|storage)/", line)]
    folders = (re.findall(r"`(?:storage/)?([\w/]+)/`", row) for row in rows)
    return {name.replace("/", "."): k for k, row in enumerate(folders) for name in row}


def folder_of(module):
    return (
        "ooclp_storage" if module.startswith("ooclp_storage") else ".".join(module.split(".")[:2])
    )


def test_nothing_else_lies_loose_at_the_top():
    assert {path.stem for path in (ROOT / "ooclp").glob("*.py")} == TOP


def test_imports_point_down(imports, depth):
    depth = depth | {"ooclp.__main__": -1, "ooclp": 0, "ooclp.errors": depth["ooclp_storage"] - 0.5}
    upward = [
        (module, other)
        for module, others in imports.items()
        for other in others & MODULES.keys()
        if depth[folder_of(other)] < depth[folder_of(module)]
    ]
    assert upward == []


def test_no_imports_go_round(imports):
    """The package itself is left out: it loads its public names only when they are used."""
    graph = {module: others & MODULES.keys() - {"ooclp"} for module, others in imports.items()}
    assert set(TopologicalSorter(graph).static_order()) == MODULES.keys()


def test_only_storage_imports_h5py(imports):
    users = {folder_of(module) for module, others in imports.items() if "h5py" in others}
    assert users == {"ooclp_storage"}
