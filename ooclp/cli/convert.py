"""`ooclp convert`"""

import argparse
import sys

from ooclp.cli.session import loaded_model
from ooclp.control.console import Console
from ooclp.formats.output import check_writable
from ooclp.formats.stored import write_arrays
from ooclp.formats.writing import check_model_path, write_model


def convert_command(arguments: argparse.Namespace) -> None:
    out = arguments.out
    is_stored = out.suffix.lower() == ".h5"
    if is_stored:
        check_writable(out)
    else:
        check_model_path(out, ".mps, .lp or .h5")
    with (
        Console(sys.stderr).listening(quiet=True),
        loaded_model(arguments) as (named, _, workspace),
    ):
        store = named.store
        if is_stored:
            write_arrays(out, "problem", store.arrays.values(), store.attributes, store)
        else:
            write_model(out, named, workspace)
