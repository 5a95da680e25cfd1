"""What the commands that read a model have in common."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from ooclp.control.options import Options, size_in_bytes
from ooclp.driver import memory
from ooclp.driver.source import guess_data_bytes, load
from ooclp.model.named import NamedModel
from ooclp_storage.workspace import Workspace


def options_of(arguments: argparse.Namespace) -> Options:
    """From those arguments that the command has."""
    names = {field.name for field in fields(Options)}
    given = {name: value for name, value in vars(arguments).items() if name in names}
    for name in ("memory_limit", "cache_size"):
        given[name] = size_in_bytes(given.get(name))
    return Options(**given)


@contextmanager
def loaded_model(arguments: argparse.Namespace) -> Iterator[tuple[NamedModel, Options, Workspace]]:
    options = options_of(arguments)
    with (
        memory.open_workspace(options, guess_data_bytes(arguments.model)) as workspace,
        memory.own_errors(workspace, options),
    ):
        named = NamedModel(workspace.store("problem"))
        load(arguments.model, named, options.maximize, workspace, lambda: None)
        yield named, options, workspace
