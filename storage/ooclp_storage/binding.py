"""Put compiled kernels in the place of their definitions.

A compiled class becomes a Python class with the plain methods, derived from an extension type with
the fields and kernels.
"""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

EXTENSIONS = ("_kernels", "_dense_kernels")
COMPILED_METHOD = object()

# By module and qualified name: the file, name and first line. Extensions read it for tracebacks.
SOURCES: dict[str, tuple[str, str, int]] = {}


def bind_kernel(definition: Callable[..., Any]) -> object:
    code, module, name = definition.__code__, definition.__module__, definition.__qualname__
    SOURCES[f"{module}:{name}"] = code.co_filename, code.co_name, code.co_firstlineno
    if "." in name:
        return COMPILED_METHOD
    return getattr(_extension_of(module), f"{module.replace('.', '_')}__{name}", _out_of_reach)


def bind_class(definition: type) -> type:
    name, module = definition.__name__, definition.__module__
    members = {
        key: member
        for key, member in vars(definition).items()
        if member is not COMPILED_METHOD and key not in ("__dict__", "__weakref__")
    }
    extension_type = getattr(_extension_of(module), name, None)
    if extension_type is None:
        raise ImportError(f"{name} of {module} is not compiled: install ooclp again")
    bases = extension_type, *definition.__bases__
    return type(name, bases, members | {"__slots__": ()})


@cache
def _extension_of(module: str) -> ModuleType:
    """It is in the module's own folder, or in one above."""
    package = module
    while package := package.rpartition(".")[0]:
        for extension in _extensions_in(package):
            if module in extension.MODULES:
                return extension
    raise ImportError(f"the kernels of {module} are not compiled: install ooclp with pip")


@cache
def _extensions_in(package: str) -> list[ModuleType]:
    folder = Path(sys.modules[package].__path__[0])
    found = [name for name in EXTENSIONS if (folder / f"{name}{EXTENSION_SUFFIXES[0]}").exists()]
    return [import_module(f"{package}.{name}") for name in found]


def _out_of_reach(*_: object) -> NoReturn:
    raise TypeError("only other kernels can call this one")
