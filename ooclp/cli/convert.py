"""`ooclp convert`"""

import argparse
import sys

from ooclp.cli.console import Console
from ooclp.cli.session import loaded_model
from ooclp.errors import InputError
from ooclp.formats.lp_writer import LpWriter
from ooclp.formats.mps_writer import MpsWriter
from ooclp.formats.output import check_writable, compression_of, text_file
from ooclp.formats.stored import write_arrays

COMPRESSOR_BYTES = 10 * 1024**2


def convert_command(arguments: argparse.Namespace) -> None:
    out = arguments.out
    check_writable(out, compresses=True)
    compression = compression_of(out)
    kind = (out.with_suffix("") if compression else out).suffix.lower()
    if kind not in (".mps", ".lp", ".h5") or (compression and kind == ".h5"):
        raise InputError(f"cannot write {out}: the name must end in .mps, .lp or .h5")
    with (
        Console(sys.stderr).listening(quiet=True),
        loaded_model(arguments) as (named, _, workspace),
    ):
        store = named.store
        if kind == ".h5":
            write_arrays(out, "problem", store.arrays.values(), store.attributes, store)
            return
        memory = COMPRESSOR_BYTES if compression and compression != ".gz" else 0
        with workspace.cache.budget.lend(memory, "compressing a file"), text_file(out) as file:
            writer_class = LpWriter if kind == ".lp" else MpsWriter
            writer_class(named, file, workspace.store()).write()
